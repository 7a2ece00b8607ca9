"""`sort_by` keeps a regime's number from one fit to the next."""

import numpy as np
import pytest
from notes import warns_of
from numpy.testing import assert_allclose

import marstates_nb as ms

X = np.random.default_rng(0).normal(0, np.resize(np.repeat([1, 3], 100), 2000))
WINDOWS = [X[start : start + 600] for start in range(0, 1400, 100)]


def test_the_volatile_state_keeps_its_number_by_sigma_and_not_by_average():
    volatile = {
        sort_by: {int(ms.fit(x, 2, 0, sort_by=sort_by).model.sigma.argmax()) for x in WINDOWS}
        for sort_by in ("average", "sigma")
    }
    assert volatile == {"average": {0, 1}, "sigma": {1}}


@pytest.mark.parametrize("sigma", [[1, 3], [3, 1]])
def test_a_rolling_refit_keeps_the_numbers_of_its_start(sigma):
    model = ms.SwitchingAR([[], []], 0, sigma, [[0.99, 0.01], [0.01, 0.99]])
    for x in WINDOWS:
        fitted = ms.fit(x, 2, 0, start=model, sort_by="start")
        model = fitted.model
        assert_allclose(model.sigma, sigma, rtol=0.2)
        assert_allclose(fitted.shares, fitted.probabilities.mean(), atol=1e-6)


@pytest.mark.parametrize("levels", [[0, 5, 10], [10, 0, 5], [5, 10, 0]])
def test_the_numbers_of_a_start_survive_its_collapse(levels):
    x = np.random.default_rng(0).normal(np.repeat([0, 5, 10], 100))
    means, sigma = np.array(levels, float), np.where(np.equal(levels, 5), 1e-6, 1)
    means[levels.index(5)] = x[150]
    start = ms.SwitchingAR(np.empty((3, 0)), means, sigma, np.full((3, 3), 1 / 3))
    with warns_of("start_collapsed"):
        assert_allclose(ms.fit(x, 3, 0, start=start, sort_by="start").averages, levels, atol=0.4)


@pytest.mark.parametrize("method", ["auto", "three_step", "coarse"])
@pytest.mark.parametrize("sign", [1, -1])
def test_an_analysis_can_be_numbered_by_sigma(method, sign):
    answer = ms.analyze(sign * X[:800], order=0, max_states=2, method=method, sort_by="sigma")
    assert_allclose(answer.model.sigma, [1, 3], rtol=0.2)
    assert answer.states[[50, 150]].tolist() == [0, 1]


def test_a_shared_sigma_leaves_the_order_to_the_averages():
    fitted = ms.fit(ms.load_example("fedfunds"), 2, 0, variance="shared", sort_by="sigma")
    assert fitted.averages[0] < fitted.averages[1]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ms.fit(X, 2, 0, sort_by="start"), "give one"),
        (lambda: ms.fit(X, 2, 0, sort_by="mean"), "'average', 'sigma', 'start'"),
        (lambda: ms.analyze(X, sort_by="start"), "'average', 'sigma', not"),
    ],
)
def test_a_numbering_that_cannot_be_had_is_refused(call, cause):
    with pytest.raises(ms.InputError, match=cause):
        call()
