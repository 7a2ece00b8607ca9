"""The three-step method and its parts, on awkward input."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from labellings import fitting_errors
from numpy.testing import assert_allclose, assert_equal
from scipy.signal import lfilter

import marstates_nb as ms
from marstates_nb.data.regression import make_design
from marstates_nb.data.series import as_recordings, change_points
from marstates_nb.data.tables import as_table
from marstates_nb.segmentation.changes import noise_dispersion, plain_design
from marstates_nb.segmentation.clustering import merge_segments
from marstates_nb.segmentation.pelt import block_moments, paper_example

X, STATES = paper_example(1600, seed=3, n_segments=8)
CHANGES = change_points(STATES)
PATTERN = np.resize([0, 1, 2, 1], 8)
searches = pytest.mark.parametrize("method", ["pelt", "multiwindow"])
groupings = pytest.mark.parametrize("method", ["likelihood", "kmeans", "test"])
recipes = pytest.mark.parametrize("method", ["likelihood", "paper"])


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def filtered(coef, shocks):
    return lfilter([1], np.r_[1, -np.array(coef)], shocks)


def unpruned(x, order, penalty, min_size):
    """Dynamic programming on the raw values, with NumPy's least squares."""
    lags = [x[order - lag : len(x) - lag] for lag in range(1, order + 1)]
    rows = np.column_stack([np.ones(len(x) - order), *lags, x[order:]])
    steps = order + np.flatnonzero(np.isfinite(rows).all(axis=1))
    rows, best = rows[steps - order], {0: (0.0, [])}
    for t in range(min_size, len(rows) + 1):
        options = []
        for s in (s for s in best if t - s >= min_size):
            squares = np.linalg.lstsq(rows[s:t, :-1], rows[s:t, -1])[1][0]
            total = best[s][0] + (t - s) * np.log(squares / (t - s)) + penalty
            options.append((total, [*best[s][1], steps[s]]))
        best[t] = min(options)
    return best[len(rows)][1][1:]


@pytest.mark.parametrize(
    ("order", "penalty", "min_size"), [(0, 2, 2), (0, 1, 9), (1, 5, 4), (2, 2, 15), (3, 9, 7)]
)
@pytest.mark.parametrize("seed", range(3))
def test_pelt_equals_unpruned_search(order, penalty, min_size, seed):
    x = paper_example(110, seed, n_segments=4)[0]
    found = ms.find_changes(x, order, penalty=penalty, min_size=min_size)
    assert found.tolist() == unpruned(x, order, penalty, min_size)


@searches
@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0), (1e8, 0), (1, 1e6)])
def test_units_do_not_move_changes(method, scale, shift):
    expected = ms.find_changes(X, 2, method=method)
    assert len(expected) == 7
    assert_equal(ms.find_changes(scale * X + shift, 2, method=method), expected)


@recipes
def test_units_change_only_the_parameters(method):
    one, other = ms.three_step(X, 2, method=method), ms.three_step(1e-8 * (X + 1e4), 2, method=method)
    assert_equal(one.states.to_numpy(), other.states.to_numpy())
    assert_allclose(other.model.sigma, 1e-8 * one.model.sigma)
    assert pd.Series(X).groupby(one.states).mean().is_monotonic_increasing


@searches
@pytest.mark.parametrize("n", [200, 6000])
@pytest.mark.parametrize(
    "coef", [(0, 0, 0), (0.5, -0.3, 0.2), (1, -0.6, -0.1), (0.4, 0.3, 0.15), (-0.9, 0, 0)]
)
def test_a_jump_is_placed_exactly(method, n, coef):
    jump = 20 * (np.arange(n) >= 103)
    for x in (filtered(coef, noise(n)) + jump, filtered(coef, noise(n) + jump)):
        assert ms.find_changes(x, 3, method=method).tolist() == [103]
        assert ms.three_step(x, 3).changes.tolist() == [103]


@searches
@pytest.mark.parametrize("n", [1000, 8000])
def test_changes_of_variance_are_seen_under_heavy_tails(method, n):
    x = np.random.default_rng(0).standard_t(4, n) * np.repeat([1, 3, 1, 3], n // 4)
    assert_allclose(ms.find_changes(x, 1, method=method), np.arange(1, 4) * n // 4, atol=30)


@searches
@pytest.mark.parametrize("size", [12, 1000, 1e12])
@pytest.mark.parametrize("position", [0, 1, 250, 498, 499])
def test_an_outlier_is_not_a_change(method, size, position):
    x = filtered([0.9, -0.2], noise(500))
    x[position] += size
    assert len(ms.find_changes(x, 2, method=method)) == 0


def test_an_outlier_is_not_a_state():
    x = X.copy()
    x[500] = 1000
    assert fitting_errors(PATTERN, ms.three_step(x, 2).segment_states) == (0, 0)
    assert fitting_errors(PATTERN, ms.identify_states(x, CHANGES, 2)) == (0, 0)


@searches
@pytest.mark.parametrize("order", [0, 1, 4])
@pytest.mark.parametrize(("n", "stop"), [(1000, 600), (40_000, 30_000)])
def test_a_flat_stretch_is_one_segment(method, order, n, stop):
    x = noise(n)
    x[400:stop] = 3.0
    assert ms.find_changes(x, order, method=method).tolist() == [400, stop]


@recipes
@pytest.mark.parametrize("order", [2, 8])
@pytest.mark.parametrize("n", [600, 20_000])
def test_exact_series_have_one_state(method, order, n):
    for x in (np.sin(0.3 * np.arange(n)), np.arange(n), np.resize([0, 1], n), np.arange(n) == 77):
        assert ms.three_step(x, order, method=method).n_states == 1


@searches
def test_counts_and_steps(method):
    rng = np.random.default_rng(0)
    assert len(ms.find_changes(rng.poisson(0.3, 2000), 1, method=method)) == 0
    assert_allclose(ms.find_changes(rng.poisson(np.repeat([0.3, 3], 300)), 0, method=method), [300], atol=5)
    assert ms.find_changes(np.repeat([0, 1, 0], 60), 0, method=method).tolist() == [60, 120]


@searches
def test_a_change_in_a_gap_is_at_its_end(method):
    x = noise(600) + 6 * (np.arange(600) >= 310)
    x[:5] = x[300:330] = x[-4:] = np.nan
    assert ms.find_changes(x, 2, method=method).tolist() == [330]


def test_scattered_gaps_and_the_index():
    x = pd.Series(X, pd.bdate_range("2001-01-01", periods=len(X))).mask(noise(len(X)) > 1.645)
    before, result = x.copy(), ms.three_step(x, 2)
    assert result.states.index.equals(x.index) and x.equals(before)
    assert_allclose(result.changes, CHANGES, atol=25)
    assert_equal(change_points(result.states.to_numpy()), result.changes)


@recipes
def test_recordings(method):
    parts = [X[:50], X[50:1000], X[:1], [np.nan] * 3, X[1000:]]
    result = ms.three_step(parts, 2, method=method)
    assert result.n_states == 3 and [len(each) for each in result.states] == [len(part) for part in parts]
    assert [len(each) + 1 for each in result.changes] == [len(each) for each in result.segment_states]
    changes = ms.find_changes(parts, 2)
    assert_equal(ms.find_changes(parts[::-1], 2)[::-1], changes)
    assert [len(each) - 1 for each in ms.identify_states(parts, changes, 2)] == [
        len(each) for each in changes
    ]
    assert "3 states" in repr(result)


def test_a_seam_is_not_a_change():
    parts = [noise(200), 9 + noise(200, 1)]
    result = ms.three_step(parts, 1)
    assert_equal(result.changes, [[], []])
    assert_equal(result.segment_states, [[0], [1]])


@recipes
@pytest.mark.parametrize("n", [6, 19, 30, 1000])
def test_one_state(method, n):
    result = ms.three_step(noise(n), 1, method=method)
    assert result.n_states == 1 and result.changes.dtype == np.int64 and len(result.changes) == 0
    assert result.tree.predict().tolist() == [1.0]


def test_the_result_pickles_and_starts_em():
    result = pickle.loads(pickle.dumps(ms.three_step(X, 2)))
    assert ms.fit(X, 3, 2, start=result.model).loglik >= result.model.loglik(X)


@groupings
def test_superfluous_changes_and_limits(method):
    x, states = paper_example(8000, seed=0, n_segments=8)
    changes = np.union1d(change_points(states), [change_points(states)[0] // 2])
    assert fitting_errors(states[np.r_[0, changes]], ms.identify_states(x, changes, 2, method=method)) == (
        0,
        0,
    )
    assert ms.identify_states(x, changes, 2, method=method, max_states=2).max() == 1
    assert ms.identify_states(x, [], 2, method=method).tolist() == [0]


def test_the_shortest_segments_found_no_state_by_chance():
    assert ms.identify_states(noise(400), np.arange(6, 397, 4), 2).max() == 0


def test_merge_history_accounts_for_every_count():
    moments = block_moments(make_design(as_recordings(X), 2), np.arange(0, 1601, 40))
    narrow, wide = merge_segments(moments, width=5), merge_segments(moments)
    assert [narrow.labels(k).max() + 1 for k in range(1, 41)] == list(range(1, 41))
    assert_allclose(narrow.costs.sum(), wide.costs.sum())


def test_memory_is_linear():
    x = paper_example(200_000, seed=0)[0]
    ms.three_step(X, 2)
    tracemalloc.start()
    result = ms.three_step(x, 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(result.changes) == 19 and peak < 500 * len(x)


def test_same_state_test_against_least_squares():
    def squares(*parts):
        rows = np.vstack([np.c_[part[1:-1], part[:-2], part[2:]] for part in parts])
        return np.linalg.lstsq(rows[:, :2], rows[:, 2])[1][0]

    a, b, c = X[:60], X[300:400], X[900:950]
    test = ms.same_state_test(a, b, 2, intercept=False, others=[c])
    assert test.df == 4
    assert_allclose(test.statistic, 204 * np.log(squares(a, b, c) / (squares(a) + squares(b) + squares(c))))
    assert ms.same_state_test(a, a, 2).pvalue == pytest.approx(1)
    assert ms.same_state_test(np.zeros(20), np.ones(20), 0).pvalue < 1e-10


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ([500, 300], "sorted"),
        ([300, 300], "sorted"),
        ([0, 300], "out of range"),
        ([-5], "out of range"),
        ([1600], "out of range"),
        ([np.inf], "out of range"),
        ([300, 303], "too close"),
        ([5], "too close"),
        ([1598], "too close"),
        ([300.5], "whole numbers"),
        ([np.nan], "whole numbers"),
        ([[300]], "whole numbers"),
        ([True], "whole numbers"),
        (300, "whole numbers"),
        (None, "whole numbers"),
        (["300"], "text"),
    ],
)
def test_bad_changes(changes, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.identify_states(X, changes, 2)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ms.find_changes(X, 2, method="PELT"), "method"),
        (lambda: ms.find_changes(X, 2, penalty=-1), "penalty"),
        (lambda: ms.find_changes(X, 2, penalty=np.nan), "penalty"),
        (lambda: ms.find_changes(X, 2, min_size=3), "min_size"),
        (lambda: ms.find_changes(X, 10**6), "limit"),
        (lambda: ms.find_changes(np.ones(99), 1), "constant"),
        (lambda: ms.find_changes([1, 2, 4], 2), "too short"),
        (lambda: ms.identify_states([X, X], [300], 2), "2 recordings"),
        (lambda: ms.identify_states([X, X], [300, 400], 2), "changes.0."),
        (lambda: ms.three_step(X, 2, depth=1000), "limit"),
        (lambda: ms.three_step(X, 2, max_states=10_000), "limit"),
        (lambda: ms.same_state_test(X, X[:5], 2), "b is too short"),
        (lambda: ms.same_state_test(X, X, 0, intercept=False), "nothing to compare"),
        (lambda: ms.same_state_test(X, X, 1, others=X), "list of segments"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises(ms.InputError, match=cause):
        call()


@groupings
def test_order_zero_groups_levels(method):
    x = noise(300) + np.repeat([5, 0, 5], 100)
    assert ms.identify_states(x, [100, 200], 0, method=method).tolist() == [1, 0, 1]


def test_the_dispersion_of_a_table_follows_its_tails_and_not_its_segments():
    rng, dof, d = np.random.default_rng(0), 12, 3
    x = rng.normal(size=(60_000, d)) / np.sqrt(rng.chisquare(dof, (60_000, 1)))
    x[30_000:] = x[30_000:] @ [[5, 4, 0], [0, 1, 3], [0, 0, 2]]
    expected = 1 + ((dof - 2) / (dof - 4) - 1) * (d + 2) / 2
    found = noise_dispersion(plain_design(as_table(x), 1), np.array([0, 30_000, 60_000]))
    assert found == pytest.approx(expected, rel=0.05)


def test_segments_of_a_table_that_hide_a_change_make_no_state():
    states = np.repeat(np.resize([0, 1], 40), 150)
    x = np.random.default_rng(0).normal(size=(len(states), 2))
    x[:, 1] = np.array([-0.9, 0.9])[states] * x[:, 0] + 0.4 * x[:, 1]
    seen = np.delete(change_points(states), slice(0, None, 6))
    assert ms.identify_states(x, seen, 0).max() + 1 == 2
