import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster import hierarchy

from marstates_nb import FitWarning, InputError, SwitchingAR, merge_regressions
from marstates_nb.papers import kohonen

MARKOV = SwitchingAR([[0.5, 0.1], [0.9, -0.1]], [0.2, 0.3], [0.03, 0.02], [[0.9, 0.1], [0.2, 0.8]])
X, STATES = MARKOV.simulate(400, seed=1)


@pytest.fixture(scope="module")
def result():
    return merge_regressions(X, 2)


def assert_sound(result):
    assert np.isfinite(result.sse).all() and (np.diff(result.sse) <= 0).all() and 0 <= result.pvalue <= 1
    for k in {1, result.n_states, len(result.sse)}:
        table = result.coefficients(k)
        assert np.isfinite(table[["estimate", "t_value"]]).all(axis=None) and (table.std_error > 0).all()
        assert_array_equal(np.unique(np.hstack(result.labels(k))), range(k))
    assert "nan" not in repr(result)


def test_the_markov_series(result):
    assert result.n_states == 2 and result.grid == (6, 6)
    assert np.mean(result.states == STATES) > 0.9
    assert_sound(result)


def test_every_cut_agrees_with_the_linkage_and_the_errors(result):
    assert hierarchy.is_valid_linkage(result.linkage)
    assert_allclose(result.linkage[::-1, 2], result.sse[:-1])
    leaves = np.unique(result.cells[2:], return_inverse=True)[1]
    terms = np.c_[np.ones(398), X[1:-1], X[:-2]]
    for k in range(1, len(result.sse) + 1):
        labels = result.labels(k).to_numpy()[2:]
        assert (
            len(set(zip(labels, hierarchy.fcluster(result.linkage, k, "maxclust")[leaves], strict=True))) == k
        )
        assert (np.diff([X[2:][labels == state].mean() for state in range(k)]) > 0).all()
        squares = sum(np.linalg.lstsq(terms[labels == s], X[2:][labels == s])[1][0] for s in range(k))
        assert_allclose(result.sse[k - 1], squares)


@pytest.mark.parametrize(("a", "b"), [(1e-8, 0), (1e8, 0), (1, 1e6), (1e140, 0), (1e-130, 0)])
@pytest.mark.parametrize("digits", [1, 8])
def test_units_change_nothing(a, b, digits):
    plain, scaled = merge_regressions(X.round(digits), 2), merge_regressions(a * X.round(digits) + b, 2)
    assert scaled.states.equals(plain.states)
    assert_allclose(scaled.sse[:3], a**2 * plain.sse[:3], rtol=1e-6)
    slopes = [one.coefficients().drop(index="intercept", level="term") for one in (plain, scaled)]
    assert_allclose(*slopes, rtol=1e-5)


def test_the_seed_is_the_only_randomness(result):
    np.random.seed(5)  # noqa: NPY002
    assert_array_equal(merge_regressions(X, 2).linkage, result.linkage)
    other = merge_regressions(X, 2, seed=1)
    assert not other.cells.equals(result.cells) and np.mean(other.states == result.states) > 0.9


def test_gaps_recordings_and_indexes():
    first = pd.Series(X[:250], pd.period_range("1990-01", periods=250, freq="M"))
    first.iloc[100:130] = np.nan
    with pytest.warns(FitWarning, match=r"Recordings \[2\]"):
        result = merge_regressions([first, X[250:], X[:2]], 2)
    assert result.n_states == 2 and result.states[0].index.equals(first.index)
    assert [(cells < 0).sum() for cells in result.cells] == [34, 2, 2]
    assert_sound(result)


def test_an_outlier_is_not_a_regime():
    with pytest.warns(FitWarning, match=r"position 50 of x\[1\]"):
        result = merge_regressions([X[:200], np.where(np.arange(200) == 50, 1e9, X[200:])], 2)
    assert result.n_states == 2 and result.sse[0] < 10


def test_an_outlier_that_a_regressor_explains_is_kept():
    marked = np.arange(400) == 50
    result = merge_regressions(X + 100 * marked, 0, exog=marked)
    assert_allclose(result.coefficients(1).estimate[0, "exog 0"], 100, atol=1)
    assert_sound(result)


def test_standard_errors_with_lags_and_regressors():
    exog = pd.DataFrame(np.random.default_rng(0).normal([1e3, 0], [10, 1e-3], (400, 2)), columns=["a", "b"])
    table = merge_regressions(X, 1, exog=exog).coefficients(1).loc[0]
    terms = np.c_[np.ones(399), X[:-1], exog[1:]]
    estimate, (squares,), *_ = np.linalg.lstsq(terms, X[1:])
    assert table.index.tolist() == ["intercept", "lag 1", "a", "b"]
    assert_allclose(table.estimate, estimate, rtol=1e-6)
    assert_allclose(table.std_error, np.linalg.norm(np.linalg.pinv(terms), axis=1) * np.sqrt(squares / 395))


@pytest.mark.parametrize("x", [np.arange(200), np.sin(np.arange(200) / 3), np.arange(200) % 2])
def test_a_series_without_noise(x):
    with pytest.warns(FitWarning, match="exactly"):
        result = merge_regressions(x, 2)
    assert result.n_states == 1
    assert_sound(result)


@pytest.mark.filterwarnings("ignore::marstates_nb.FitWarning")
@pytest.mark.parametrize(
    ("x", "order", "grid"),
    [
        (X[:3], 0, None),
        (X[:7], 2, None),
        (X[:12], 4, None),
        (X[:60], 2, 12),
        (X, 2, (1, 2)),
        (X, 0, [7, 1]),
        (X, 40, np.array([2, 3])),
        (np.r_[X[:200], np.full(200, 3.0)], 2, None),
        (STATES, 0, None),
        (STATES, 2, None),
        (np.arange(400) == 7, 1, None),
        (np.exp(np.arange(400) / 20) * X, 1, None),
    ],
)
def test_awkward_series_give_finite_results_and_pictures(x, order, grid):
    result = merge_regressions(x, order, grid=grid)
    assert_sound(result)
    plt.close(result.plot()[0].figure)


def test_a_long_series_is_counted_on_a_sample_and_labelled_in_full(monkeypatch):
    monkeypatch.setattr(kohonen, "MOST_POINTS", 500)
    x, states = MARKOV.simulate(20_000)
    result = merge_regressions(x, 2)
    assert result.grid == (7, 7) and (result.cells[2:] >= 0).all()
    assert np.mean(result.labels(2) == states) > 0.9


def test_the_result_pickles_and_draws_on_given_axes(result):
    copy = pickle.loads(pickle.dumps(result))
    assert repr(copy) == repr(result)
    figure, panels = plt.subplots(1, 4)
    assert copy.plot(len(copy.sse), panels) == tuple(panels)
    with pytest.raises(InputError, match="four"):
        copy.plot(axes=panels[0])
    plt.close(figure)


@pytest.mark.parametrize("k", [0, -1, 37, 2.0, "2", True])
def test_bad_counts(result, k):
    for method in (result.labels, result.coefficients, result.plot, result.plot_classes):
        with pytest.raises(InputError, match="number of classes"):
            method(k)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"x": np.ones(50)}, "constant"),
        ({"x": X[:5]}, "too short"),
        ({"x": np.full(50, np.nan)}, "missing"),
        ({"x": np.ones((50, 3))}, "a table of several columns"),
        ({"order": 10**6}, "limit"),
        ({"order": None}, "order"),
        ({"grid": 1}, "grid"),
        ({"grid": (0, 4)}, "grid"),
        ({"grid": (10**6, 10**6)}, "limit"),
        ({"grid": (2, 3, 4)}, "grid"),
        ({"grid": "6x6"}, "grid"),
        ({"grid": 2.5}, "grid"),
        ({"seed": -1}, "seed"),
        ({"exog": np.ones(400)}, "constant"),
        ({"exog": X[1:]}, "length"),
    ],
)
def test_bad_input(change, cause):
    with pytest.raises(InputError, match=cause):
        merge_regressions(**{"x": X, "order": 2} | change)


def test_crossing_lines_on_a_fine_grid():
    rng = np.random.default_rng(0)
    u, slope = rng.normal(size=1000), rng.choice([-2, 2], 1000)
    result = merge_regressions(slope * u + rng.normal(0, 0.2, 1000), 0, exog=u)
    assert_allclose(np.sort(result.coefficients().estimate.xs("exog 0", level="term")), [-2, 2], atol=0.1)
