import itertools
import pickle
import warnings

import numpy as np
import pytest
from notes import warns_of
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import expit, logit
from series import TWO_STATES, two_states

import marstates_nb as ms

B = two_states()


@pytest.mark.parametrize("seed", range(1, 9))
def test_published_maxima_are_reached_from_any_seed(seed):
    rate, lynx = ms.load_example("fedfunds"), np.log10(ms.load_example("lynx"))
    mixture = ms.fit(lynx, 2, 2, chain="independent", seed=seed)
    assert ms.fit(rate, 2, 0, variance="shared", seed=seed).loglik == pytest.approx(-508.63592, abs=1e-3)
    assert ms.fit(rate, 2, 1, variance="shared", seed=seed).loglik == pytest.approx(-264.71069, abs=1e-3)
    assert ms.fit(ms.load_example("areturns"), 2, 1, seed=seed).loglik == pytest.approx(-745.7977, abs=1e-3)
    assert mixture.loglik == pytest.approx(17.72217, abs=1e-3)
    assert_allclose(sorted(mixture.model.sigma), [0.0887, 0.2128], atol=1e-3)


@pytest.mark.parametrize(
    ("chain", "variance", "noise", "intercept"),
    list(
        itertools.product(
            ["markov", "independent"], ["switching", "shared"], ["normal", "student"], [True, False]
        )
    ),
)
def test_every_form_is_obeyed_and_climbs(chain, variance, noise, intercept):
    fitted = ms.fit(B, 2, 1, chain=chain, variance=variance, noise=noise, intercept=intercept)
    model = fitted.model
    assert fitted.converged and np.diff(fitted.history).min() > -1e-7
    assert fitted.loglik == pytest.approx(model.loglik(B), abs=1e-6)
    assert np.allclose(model.transition[0], model.transition[1]) == (chain == "independent")
    assert (model.sigma[0] == model.sigma[1]) == (variance == "shared")
    assert (model.dof is None) == (noise == "normal")
    assert model.intercept.any() == intercept
    weights = fitted.probabilities.to_numpy()[1:]
    misses = B[1:, None] - model.intercept - B[:-1, None] * model.coef[:, 0]
    assert fitted.mspe == pytest.approx((weights * misses**2).sum() / 999)
    assert np.diff(B[1:] @ weights / weights.sum(axis=0)) > 0


def test_no_optimiser_improves_on_a_student_fit():
    x = ms.SwitchingAR([[0.8], [-0.5]], [0, 1], [0.5, 1], TWO_STATES.transition, dof=4).simulate(800)[0]
    fitted = ms.fit(x, 2, 1, noise="student")

    def loss(p):
        a, b = expit(p[6:8])
        return -ms.SwitchingAR(
            p[:2, None], p[2:4], np.exp(p[4:6]), [[a, 1 - a], [1 - b, b]], dof=p[8]
        ).loglik(x)

    model = fitted.model
    ours = np.r_[
        model.coef[:, 0], model.intercept, np.log(model.sigma), logit(model.transition.diagonal()), model.dof
    ]
    assert -minimize(loss, ours).fun < fitted.loglik + 1e-4
    assert 3 < model.dof < 6


@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0), (1e8, 0), (1, 1e6)])
def test_units_change_only_the_units(scale, shift):
    plain, moved = ms.fit(B, 2, 1), ms.fit(scale * B + shift, 2, 1)
    assert moved.states.equals(plain.states)
    assert_allclose(moved.model.sigma, scale * plain.model.sigma, rtol=1e-4)
    assert moved.loglik == pytest.approx(plain.loglik - 999 * np.log(scale), abs=1e-4)


def test_only_the_seed_is_random():
    first = ms.fit(B, 3, 1)
    np.random.seed(1)  # noqa: NPY002
    assert ms.fit(B, 3, 1).loglik == first.loglik
    assert ms.fit(B, 2, 1, seed=7).states.equals(ms.fit(B, 2, 1).states)


def test_a_start_is_climbed_from():
    fitted = ms.fit(B, 2, 1, start=TWO_STATES)
    assert fitted.history[0] == pytest.approx(TWO_STATES.loglik(B), abs=0.5)
    assert fitted.loglik == pytest.approx(ms.fit(B, 2, 1).loglik, abs=1e-4)


def test_a_start_that_collapses_falls_back_on_the_search():
    start = ms.SwitchingAR([[0], [0]], [0, B[5]], [1, 1e-6], TWO_STATES.transition)
    with warns_of("start_collapsed"):
        assert ms.fit(B, 2, 1, start=start).loglik == ms.fit(B, 2, 1).loglik


def test_an_iteration_limit_is_reported():
    with warns_of("not_converged"):
        fitted = ms.fit(B, 2, 1, max_iter=2)
    assert not fitted.converged and len(fitted.history) == 3


def test_one_permanent_switch():
    x = np.random.default_rng(0).normal(size=400) + np.repeat([0, 5], 200)
    assert ms.fit(x, 2, 0).states.tolist() == [0] * 200 + [1] * 200


def test_gaps_barely_move_the_estimates():
    gappy = np.where(np.random.default_rng(0).random(1000) < 0.05, np.nan, B)
    gappy[500:530] = np.nan
    fitted = ms.fit(gappy, 2, 1)
    assert_allclose(fitted.model.coef, ms.fit(B, 2, 1).model.coef, atol=0.06)
    assert fitted.n_obs == np.isfinite(gappy[1:] + gappy[:-1]).sum() == fitted.residuals.count()


def test_a_recording_shorter_than_the_order_is_reported():
    parts = [two_states(n, seed=n) for n in (50, 400, 1, 1200)]
    with warns_of("unused_recordings", fact="[2]"):
        fitted = ms.fit(parts, 2, 1)
    assert fitted.loglik == pytest.approx(sum(map(fitted.model.loglik, parts)))
    assert [len(states) for states in fitted.states] == [50, 400, 1, 1200]


@pytest.mark.parametrize("seed", range(3))
def test_no_state_collapses_onto_ties(seed):
    counts = np.random.default_rng(seed).poisson(2, 300)
    with warnings.catch_warnings(action="ignore", category=ms.FitWarning):
        assert ms.fit(counts, 3, 0).model.sigma.min() > 0.1


@pytest.mark.parametrize("seed", range(4))
def test_too_many_states_are_reported(seed):
    with warns_of("few_steps", "many_parameters", "empty_states"):
        fitted = ms.fit(B[:300], 15, 1, n_starts=12, seed=seed)
    assert_allclose(fitted.model.transition.sum(axis=1), np.ones(15))
    assert fitted.model.sigma.min() > 1e-3


@pytest.mark.parametrize(
    "x", [np.arange(200.0), np.sin(0.3 * np.arange(200)), np.r_[B[:400], np.full(200, 3.0), B[600:]]]
)
def test_exact_stretches_are_finite_and_reported(x):
    with warns_of("exact_fit"):
        fitted = ms.fit(x, 3, 2)
    assert np.isfinite(fitted.loglik) and np.isfinite(fitted.probabilities.to_numpy()).all()


def test_a_rare_regime_in_a_long_series_is_found():
    x = two_states(60_000)
    x[41_111:41_211] = 20 + np.random.default_rng(0).normal(size=100)
    states = ms.fit(x, 3, 1).states
    assert (states[41_112:41_211] == 2).all() and (states == 2).sum() < 110


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"n_states": 0}, "at least 1"),
        ({"n_states": 2.5}, "whole number"),
        ({"n_states": 10_000}, "limit is 50"),
        ({"n_states": 40, "order": 30}, "too short for 40 states"),
        ({"order": -1}, "at least 0"),
        ({"order": 10**6}, "limit is 200"),
        ({"chain": "hmm"}, "'markov', 'independent'"),
        ({"variance": None}, "variance"),
        ({"noise": "t"}, "noise"),
        ({"intercept": "no"}, "True or False"),
        ({"seed": -1}, "seed"),
        ({"max_iter": 0}, "max_iter"),
        ({"start": "random"}, "SwitchingAR"),
        ({"start": TWO_STATES, "n_states": 3}, "start has 2 states"),
    ],
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.fit(B, **{"n_states": 2, "order": 1} | arguments)


def test_a_fit_can_be_pickled():
    fitted = ms.fit(B, 2, 1)
    assert pickle.loads(pickle.dumps(fitted)).probabilities.equals(fitted.probabilities)


def test_many_short_recordings_converge():
    fitted = ms.fit(list(B.reshape(200, 5)), 2, 1)
    assert fitted.converged and np.diff(fitted.history).min() > -1e-7
