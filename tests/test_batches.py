"""Long work gives the same answer in small batches as in one, and stops between them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import marstates_nb as ms
from marstates_nb.data.regression import make_design
from marstates_nb.data.series import as_recordings, change_points
from marstates_nb.runtime import threads as batches
from marstates_nb.runtime.threads import THREAD_POOL, Stopped, on_cores
from marstates_nb.segmentation.changes import screen
from marstates_nb.segmentation.pelt import paper_example

X, STATES = paper_example(6000, seed=3)
FILTERS = ms.sample_filters(3, 300)


def learned():
    tree = ms.ContextTree(3, 4)
    tree.update(STATES[::7])
    return np.append(tree.predict(), tree.log_probability)


JOBS = {
    "sample": lambda: ms.sample_filters(5, 400),
    "matrix": lambda: ms.mismatch_matrix(FILTERS),
    "medoids": lambda: (
        ms.k_medoids(1 + FILTERS[:, :1] ** 2 * np.abs(FILTERS[:, 1] - FILTERS[:, 2:]), 4).medoids
    ),
    "reference": lambda: ms.reference_curve(2, 4, n_filters=200, n_draws=2),
    "exact changes": lambda: ms.find_changes(X[:1500], 2),
    "changes on a grid": lambda: ms.find_changes(X, 2),
    "many windows": lambda: ms.find_changes(X, 2, method="multiwindow"),
    "states": lambda: ms.identify_states(X, np.arange(40, 6000, 40), 2),
    "tree": learned,
    "map": lambda: ms.merge_regressions(X[:300], 1).linkage,
}


@pytest.mark.parametrize("name", JOBS)
def test_the_size_of_a_batch_changes_nothing(name, monkeypatch):
    expected = JOBS[name]()
    monkeypatch.setattr(batches, "BATCH_WORK", 20_000)
    assert_array_equal(JOBS[name](), expected)


@pytest.mark.parametrize("name", JOBS)
def test_a_thread_that_is_told_to_stop_does(name):
    with on_cores(1), pytest.raises(Stopped):
        THREAD_POOL.get().stopping.set()
        JOBS[name]()


def test_an_interrupted_tree_is_as_it_was(monkeypatch):
    tree, calls = ms.ContextTree(3, 4), iter(range(10**6))
    tree.update(STATES[::50])
    before = repr(tree), tree.predict().tolist()

    def interrupt_the_third():
        if next(calls) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(batches, "BATCH_WORK", 20_000)
    monkeypatch.setattr(batches, "checkpoint", interrupt_the_third)
    with pytest.raises(KeyboardInterrupt):
        tree.update(STATES)
    assert (repr(tree), tree.predict().tolist()) == before


def test_a_huge_outlier_hides_none_in_a_distant_batch():
    x = np.random.default_rng(0).normal(size=4 * batches.BATCH_STEPS)
    x[100], x[-100] = 1e11, 30
    design = make_design(as_recordings(x), 2)
    columns = design.columns.copy()
    assert {100, len(x) - 100} <= set(screen(design).large)
    assert_array_equal(design.columns, columns)


def test_changes_are_found_across_the_seams_of_batches():
    x, states = paper_example(5 * batches.BATCH_STEPS, seed=1, n_segments=8)
    x[batches.BATCH_STEPS + np.array([-1, 3000])] += 60
    assert_allclose(ms.find_changes(x, 2), change_points(states), atol=30)


def test_the_resolution_is_that_of_the_whole_series():
    x = np.resize([0.0, 1, 3], 3 * batches.BATCH_STEPS)
    x[-2:] = 0.25
    assert make_design(as_recordings(x), 0).resolution == 0.25


@pytest.mark.parametrize("unit", [1e-310, 1e-60, 1e60, 1e290])
def test_short_runs_do_not_mind_units(unit):
    distances = ms.mismatch_matrix(FILTERS)
    assert_allclose(
        ms.k_medoids(unit * distances, 4).cost / unit,
        ms.k_medoids(distances, 4).cost,
        rtol=0.1 if unit < 1e-300 else 1e-9,
    )


@pytest.mark.parametrize("kinds", [1, 3])
def test_short_runs_choose_no_medoid_twice(kinds):
    kind = np.arange(250) % kinds
    found = ms.k_medoids(1.0 * (kind != kind[:, None]), 6)
    assert len(set(found.medoids)) == 6 and found.cost == 0
