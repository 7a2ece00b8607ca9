"""What `analyze` takes out of a series before it counts, and what it leaves alone."""

import numpy as np
import pandas as pd
import pytest
from notes import codes, noted
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import marstates_nb as ms
from marstates_nb import Background
from marstates_nb.data.background import Decomposition
from marstates_nb.engine.proposals import spectral_peaks
from tests.series import two_states

B, T = two_states(1000), np.arange(480)
LEVELS = np.repeat([0, 1, 0, 1, 0], [70, 130, 60, 100, 120])
WAVE = np.sin(2 * np.pi * T / 12)


def noise(n=480, seed=0, coef=0.3):
    return lfilter([1], [1, -coef], np.random.default_rng(seed).normal(size=n))


def dated(values, freq="MS"):
    return pd.Series(values, pd.date_range("1980-01-01", periods=len(values), freq=freq))


MONTHLY = dated(4 * WAVE + 2.5 * LEVELS + noise())
RETURNS = ms.SwitchingAR(
    [[]], 0, 0.01, [[1]], dof=8, decomposition=Decomposition(garch=(0.1, 0.88))
).simulate(1500, 1)[0]
YEAR = Background(seasons=(12,))


@pytest.mark.parametrize(
    ("x", "count", "background"),
    [
        (MONTHLY, 2, YEAR),
        (MONTHLY.to_numpy(), 2, YEAR),
        (MONTHLY.mask(noise(seed=5) > 2).drop(MONTHLY.index[200:205]), 2, YEAR),
        ([MONTHLY[:235], MONTHLY[250:]], 2, YEAR),
        (0.05 * T + 3 * LEVELS + noise(), 2, Background(trend=True)),
        (0.05 * T + noise(), 1, Background(trend=True)),
        (
            dated(4 * WAVE + noise(coef=0) * np.exp(0.5 * WAVE)),
            1,
            Background(seasons=(12,), seasonal_variance=True),
        ),
        (
            dated(np.exp(0.01 * T + 0.3 * WAVE + 0.05 * noise())),
            1,
            Background(log=True, trend=True, seasons=(12,)),
        ),
        (np.exp(np.cumsum(0.003 + 0.03 * noise(800, coef=0))), 1, Background(log=True, difference=True)),
        (RETURNS, 1, Background(garch=True)),
        (dated(np.random.default_rng(0).poisson(20 + 8 * (T % 7 > 4)), "D"), 1, Background(seasons=(7,))),
    ],
)
def test_the_count_and_the_background_are_found_together(x, count, background):
    result = ms.analyze(x)
    assert (result.n_states, result.background) == (count, background)
    assert result.confidence > 0.6 and "background=None" in str(result)
    assert_allclose(result.model.loglik(x), result.fit.loglik)


def test_a_series_that_needs_nothing_gets_the_answer_without_a_background():
    chosen, plain = ms.analyze(B), ms.analyze(B, background=None)
    assert chosen.background == Background() and chosen.components.shape == (len(B), 0)
    assert chosen.states.equals(plain.states) and chosen.fit.loglik == plain.fit.loglik


@pytest.mark.parametrize("options", [{"criterion": "bic"}, {"method": "mixture"}, {"method": "three_step"}])
def test_the_papers_methods_take_out_only_what_they_are_given(options):
    assert not ms.analyze(MONTHLY, order=1, max_states=3, **options).background
    given = ms.analyze(MONTHLY, order=1, max_states=3, background=YEAR, **options)
    assert given.background == YEAR and np.corrcoef(given.components["season"], WAVE)[0, 1] > 0.99
    assert_allclose(given.model.loglik(MONTHLY), given.fit.loglik)


def test_garch_points_to_the_focus_on_volatility_and_yields_to_a_given_count():
    (note,) = (note for note in ms.analyze(RETURNS).notes if note.code == "garch")
    constant = ms.analyze(RETURNS, **note.option)
    assert constant.n_states > 1 and constant.focus == "volatility" and not constant.background.garch
    assert not ms.analyze(RETURNS, n_states=2).background.garch
    assert ms.analyze(RETURNS, n_states=2, background=Background(garch=True)).model.background.garch


def test_a_price_and_its_returns_have_the_same_count():
    returns = 0.01 * noise(1200, coef=0) * np.repeat([1, 3, 1, 3], 300)
    price = ms.analyze(100 * np.exp(returns.cumsum()), sort_by="sigma")
    assert price.n_states == 2 and (price.states == ms.analyze(returns, sort_by="sigma").states).mean() > 0.99


@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0), (1e8, 0), (1, -1e6)])
def test_units_change_nothing(scale, shift):
    first, moved = ms.analyze(MONTHLY), ms.analyze(scale * MONTHLY + shift)
    assert moved.background == YEAR and moved.states.equals(first.states)
    assert_allclose(moved.confidence, first.confidence, atol=0.01)


def test_a_season_that_a_regressor_explains_is_not_taken_out_twice():
    result = ms.analyze(MONTHLY, exog=np.c_[WAVE, np.roll(WAVE, 1)])
    assert result.n_states == 2 and not result.background


def test_skewed_noise_under_a_logarithm_is_one_regime():
    assert (
        ms.analyze(lfilter([1], [1, -0.5], np.random.default_rng([10, 1]).gamma(2, size=1000))).n_states == 1
    )


@pytest.mark.parametrize(
    ("x", "switching"), [(2 * LEVELS + noise(), "intercept"), (noise(coef=0.6) * (1 + 2 * LEVELS), None)]
)
def test_only_what_differs_switches(x, switching):
    model = ms.analyze(x, order=2).model
    assert model.n_states == 2 and (model.coef[0] == model.coef[1]).all()
    assert (model.intercept[0] != model.intercept[1]) == bool(switching)
    assert (ms.analyze(x, order=2, switching=None).model.coef[0] != model.coef[0]).all()


def test_a_long_series_uses_its_length():
    stay = [[0.9999, 0.0001], [0.0001, 0.9999]]
    faint = ms.analyze(ms.SwitchingAR([[0.5], [0.56]], 0, 1, stay).simulate(300_000, 4)[0], max_states=3)
    assert faint.n_states == 2 and faint.confidence > 0.9
    assert_allclose(np.sort(faint.model.coef[:, 0]), [0.5, 0.56], atol=0.01)


def test_a_seasonal_difference_does_not_hide_levels_among_missing_values():
    counts = []
    for seed in range(3, 8):
        x = 3 * WAVE[:300] + 5 * (T[:300] // 50 % 2) + noise(300, seed)
        x[np.random.default_rng(seed).random(300) < 0.15] = np.nan
        counts.append(ms.analyze(dated(x)).n_states)
    assert min(counts) == np.median(counts) == 2


@pytest.mark.parametrize("seed", range(4))
def test_a_steep_trend_lends_nothing_to_a_season(seed):
    result = ms.analyze(dated(0.2 * T + 3 * LEVELS + noise(seed=seed)))
    assert (result.n_states, result.background) == (2, Background(trend=True))


@pytest.mark.parametrize("seed", range(3))
def test_a_background_gives_the_same_count_whether_it_is_given_or_chosen(seed):
    x = dated(20 * WAVE + 5 * (T % 12 == 3) + 1.5 * LEVELS + noise(seed=seed))
    chosen = ms.analyze(x)
    given = ms.analyze(x, background=chosen.background)
    assert given.n_states == chosen.n_states == 2


def test_a_long_series_keeps_its_season():
    x = 2 * np.sin(2 * np.pi * np.arange(40_000) / 24) + noise(40_000) + 3 * (np.arange(40_000) // 3000 % 2)
    result = ms.analyze(dated(x, "h"), max_states=3)
    assert (result.n_states, result.background) == (2, Background(seasons=(24,)))


SHORT = noise(120) + 4 * (T[:120] > 70)
PRICE = 100 * np.exp(np.random.default_rng(0).normal(0, 0.03, 360)[240:].cumsum())


@pytest.mark.parametrize("options", [{}, {"method": "mixture"}, {"criterion": "bic"}])
def test_what_switches_may_be_given_while_the_order_is_chosen(options):
    result = ms.analyze(SHORT, switching=["intercept"], background=None, max_states=2, **options)
    assert result.fit.form.switching == ("intercept",) and (result.model.coef == result.model.coef[0]).all()


def test_a_model_that_was_described_is_not_replaced_by_the_coarse_method():
    laser = ms.load_example("laser").iloc[:1000]
    assert ms.analyze(laser, order=2, background=None).method == "coarse"
    assert ms.analyze(laser, order=2, background=None, switching=["intercept"]).method == "markov"


def test_a_regressor_that_counts_the_steps_hides_no_season():
    x, steps = dated(SHORT + 4 * WAVE[:120]), T[:120] * 1.0
    result = ms.analyze(x, exog=steps, max_states=3)
    assert (result.n_states, result.background) == (2, YEAR)
    with pytest.raises(ms.InputError, match="already hold a linear trend"):
        ms.analyze(x, exog=steps, background=Background(trend=True))


@pytest.mark.parametrize("background", ["auto", Background(log=True, difference=True)])
def test_a_last_price_of_zero_stays_missing_under_a_logarithm(background):
    result = ms.analyze(np.append(PRICE, 0), max_states=2, background=background)
    assert result.background.log and noted(result, "outliers_removed", "(at 120). Check")
    assert_allclose(result.forecast(1).mean, PRICE[-1], rtol=0.1)


def test_the_step_that_a_difference_costs_is_not_blamed_on_missing_values():
    result = ms.analyze(
        np.split(PRICE, 20)[:6] + [PRICE[40:47]], order=0, background=Background(difference=True)
    )
    assert "lost_steps" not in codes(result)


@pytest.mark.parametrize("n", [500, 150_001])
def test_the_frequency_of_a_line_is_found_within_its_error(n):
    values = np.sin(2 * np.pi * np.arange(n) / 17.3) + np.random.default_rng(0).normal(size=n)
    frequency, error = spectral_peaks(values)[0]
    assert abs(frequency - 1 / 17.3) < error < 0.5 / n
