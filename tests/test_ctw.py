import copy
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from marstates_nb import ContextTree, InputError
from marstates_nb.papers import ctw


def grown(symbols, *settings):
    tree = ContextTree(*settings)
    tree.update(symbols)
    return tree


def summary(tree):
    return tree.log_probability, tree.predict().tolist(), tree.map_tree()


def sticky(n, m, seed=0):
    return np.cumsum(np.random.default_rng(seed).random(n) < 0.3) % m


@pytest.mark.parametrize("depth", [0, 1, 7])
@pytest.mark.parametrize("size", [1, 3, 100])
def test_splitting_over_calls_changes_nothing(depth, size):
    symbols, tree = sticky(400, 3), ContextTree(3, depth)
    for start in range(0, 400, size):
        tree.update(symbols[start : start + size])
        tree.update([])
    assert summary(tree) == summary(grown(symbols, 3, depth))


def test_predictions_multiply_to_the_probability():
    tree, total = ContextTree(4, 3, 0.3), 0.0
    for t, symbol in enumerate(sticky(200, 4)):
        total += np.log(tree.predict()[symbol]) if t >= 3 else 0.0
        tree.update(symbol)
    assert_allclose(tree.log_probability, total)


@pytest.mark.parametrize("given", [[], [1], [1, 0, 2]])
def test_a_tree_that_has_only_context_knows_nothing(given):
    tree = grown(given, 3, 3)
    assert tree.log_probability == 0
    assert_allclose(tree.predict(), 1 / 3)
    assert tree.map_tree() == ([()], 0.5)


@pytest.mark.parametrize("depth", [0, 1, 5])
def test_one_symbol(depth):
    tree = grown([0] * 20, 1, depth)
    assert tree.log_probability == 0
    assert_allclose(tree.predict(), [1])
    assert tree.map_tree().leaves == [()]
    plt.close(tree.plot().figure)


def test_beta_of_one_ignores_the_past():
    symbols = sticky(100, 3)
    tree = grown(symbols, 3, 4, 1)
    assert_allclose(tree.log_probability, grown(symbols[4:], 3, 0).log_probability)
    assert tree.map_tree() == ([()], pytest.approx(1))


def test_separate_sequences_count_the_same_in_either_order():
    a, b = sticky(80, 3), sticky(50, 3, seed=1)
    forward, backward = grown(a, 3, 3), grown(b, 3, 3)
    forward.update(b, restart=True)
    backward.update(a, restart=True)
    assert_allclose(forward.log_probability, backward.log_probability)
    assert forward.map_tree().leaves == backward.map_tree().leaves
    forward.update([1], restart=True)
    assert_allclose(forward.predict().sum(), 1)


@pytest.mark.parametrize("form", [tuple, pd.Series, np.float32, np.uint8, np.bool_, lambda s: np.c_[s]])
def test_forms_of_symbols(form):
    symbols = sticky(50, 2).tolist()
    assert summary(grown(form(symbols), 2, 2)) == summary(grown(symbols, 2, 2))


@pytest.mark.parametrize(
    "bad", [[0, 3], [0, -1], [1, 0.5], [0, np.nan], [np.inf], [0, None], "012", [[0, 1]], None, [10**400]]
)
def test_a_refused_update_changes_nothing(bad):
    tree = grown(sticky(50, 3), 3, 2)
    before = summary(tree)
    with pytest.raises(InputError, match="symbol"):
        tree.update(bad, restart=True)
    assert summary(tree) == before


def test_running_out_of_rows_changes_nothing(monkeypatch):
    monkeypatch.setattr(ctw, "MAX_STRINGS", 1000)
    tree = grown(sticky(30, 4), 4, 8)
    before = summary(tree)
    with pytest.raises(InputError, match="limit of 1,000"):
        tree.update(np.random.default_rng(0).integers(4, size=1000))
    assert summary(tree) == before


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ((2, 1000), "limit is 100"),
        ((2, -1), "depth"),
        ((2, 1.5), "depth"),
        ((0, 2), "n_symbols"),
        ((10**12, 2), "limit"),
        ((2, 2, 0), "beta"),
        ((2, 2, 1.5), "beta"),
        ((2, 2, np.nan), "beta"),
    ],
)
def test_bad_settings(settings, cause):
    with pytest.raises(InputError, match=cause):
        ContextTree(*settings)


def test_trees_too_large_to_list_or_draw():
    with pytest.raises(InputError, match="leaves"):
        ContextTree(10**6, 1, 0.1).map_tree()
    with pytest.raises(InputError, match="drawing"):
        ContextTree(2, 8, 1e-9).plot()


def test_memory_follows_the_contexts_seen():
    tree = grown(np.tile([5, 999_999, 70_000], 1000), 10**6, 100)
    assert len(pickle.dumps(tree)) < 100_000
    assert tree.predict().argmax() == 5


def test_a_million_symbols_reach_the_entropy_of_their_source():
    tree = grown(sticky(10**6, 3), 3, 10)
    assert_allclose(tree.log_probability / 10**6, 0.3 * np.log(0.3) + 0.7 * np.log(0.7), atol=2e-3)
    assert tree.map_tree().leaves == [(0,), (1,), (2,)]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda tree: pickle.loads(pickle.dumps(tree))])
def test_a_copy_carries_on_by_itself(clone):
    symbols = sticky(300, 3)
    tree = grown(symbols[:100], 3, 4)
    before, other = tree.predict(), clone(tree)
    other.update(symbols[100:])
    assert summary(other) == summary(grown(symbols, 3, 4))
    assert_array_equal(tree.predict(), before)
