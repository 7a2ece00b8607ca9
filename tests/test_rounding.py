"""Counts, rounded readings and repeated values are ordinary data."""

import warnings

import numpy as np
import pytest
from notes import noted
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import marstates_nb as ms
from marstates_nb.data.regression import make_design
from marstates_nb.data.series import as_recordings
from marstates_nb.engine.em import make_problem, pack_params
from marstates_nb.engine.multistart import Run, advance, begin, out_of_reach

R = np.random.default_rng
COUNTS = R(0).poisson(0.1, 1000)


def meter(seed):
    rng = R(seed)
    states = np.repeat(np.cumsum(rng.integers(1, 3, 31)) % 3, 40)
    return rng.normal(np.array([2, 250, 2400])[states], np.array([0.5, 8, 30])[states]), states


@pytest.mark.parametrize(
    "x",
    [
        COUNTS,
        R(1).poisson(0.1, 1000),
        R(2).random(1000) < 0.1,
        lfilter([1], [1, -0.5], R(3).normal(0, 0.3, 1000)).round(),
        R(4).normal(0, 0.3, 1000).cumsum().round(),
    ],
)
def test_rounding_that_is_coarser_than_the_noise_gives_one_state_and_no_high_confidence(x):
    answer = ms.analyze(x, max_states=4, family="normal")
    assert answer.n_states == 1 and answer.confidence < 0.7 and noted(answer, "rounded_values", "steps of 1")
    assert answer.table["auto"].sum() == pytest.approx(1) and answer.table["auto"].idxmax() == 1


@pytest.mark.parametrize("noise", ["normal", "student"])
@pytest.mark.parametrize("unit", [1, 0.01])
def test_a_density_does_not_exceed_what_the_resolution_allows(noise, unit):
    x = 7 + unit * COUNTS
    with pytest.warns(ms.FitWarning):
        fitted = ms.fit(x, 4, 1, noise=noise, n_starts=8, max_iter=200)
    assert fitted.model.sigma.min() == pytest.approx(unit / 2)
    assert fitted.loglik < -fitted.n_obs * np.log(unit) and np.diff(fitted.history).min() > -1e-7
    assert fitted.loglik == pytest.approx(fitted.model.loglik(x))


@pytest.mark.parametrize("seed", range(2))
def test_rounding_a_meter_changes_no_episode(seed):
    x, states = meter(seed)
    answer = ms.analyze(x.round(), max_states=4)
    assert answer.n_states == 3 and answer.states.tolist() == states.tolist()
    assert_allclose(answer.model.sigma, [0.57, 8, 30], rtol=0.15)
    assert not noted(answer, "flat_stretch")


def test_fine_rounding_changes_nothing():
    x = R(0).normal(0, 3, 500).round()
    assert ms.fit(x, 1, 0).model.sigma[0] == pytest.approx(x.std(), rel=1e-12)


@pytest.mark.parametrize(
    ("draw", "levels"), [("poisson", [1, 6]), ("poisson", [0.5, 3]), ("binomial", [0.1, 0.8])]
)
def test_two_rates_are_two_states(draw, levels):
    states = np.repeat([0, 1, 0, 1, 0], 200)
    rates = np.array(levels)[states]
    answer = ms.analyze(R(0).poisson(rates) if draw == "poisson" else R(0).binomial(1, rates), max_states=4)
    assert answer.n_states == 2 and (answer.states == states).mean() > 0.95


def test_a_switch_without_noise_has_its_levels_for_states():
    x = np.repeat([0, 1, 0, 1, 0, 1], [40, 70, 25, 60, 90, 30])
    assert ms.analyze(x, max_states=3).states.tolist() == x.tolist()


@pytest.mark.parametrize(
    ("x", "share"),
    [
        (R(0).normal(size=700) * (np.arange(700) % 7 < 5), "29%"),
        (R(0).exponential(size=700) * (np.arange(700) % 10 < 3)[R(1).permutation(700)], "70%"),
    ],
)
def test_a_value_that_keeps_repeating_is_named(x, share):
    answer = ms.analyze(x, max_states=4, family="normal")
    assert noted(answer, "repeated_value", "value 0 ", share)
    assert answer.confidence < 0.7 or noted(answer, "nothing_found")


def test_a_few_filled_holidays_do_not_displace_a_regime():
    states = np.repeat([0, 1, 0, 1], 400)
    x = R(0).normal(0, 1 + states) * (R(1).random(1600) > 0.03)
    with warnings.catch_warnings(action="error"):
        assert (ms.fit(x, 2, 0, sort_by="sigma").states == states).mean() > 0.95


def test_em_rises_from_a_start_below_the_floor():
    design = make_design(as_recordings(COUNTS), 0)
    levels = (np.array([[0.0], [1]]) - design.center) / design.scale
    problem, start = make_problem(design), pack_params(levels, np.array([1e-8, 1]), np.full((2, 2), 0.5))
    history = advance(problem, begin(problem, start), 30, 1e-7).history
    assert len(history) > 3 and np.diff(history).min() > -1e-7


def test_a_run_that_fell_is_within_its_own_reach():
    run = Run(np.zeros((2, 5)), np.array([0.0, -50, -100, -150]), False, np.ones(2))
    assert not out_of_reach(run, run.loglik)
