"""Series that break other packages, through `fit` and on to a forecast."""

import itertools
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from notes import warns_of
from numpy.testing import assert_allclose, assert_equal
from series import two_states

import marstates_nb as ms

with warnings.catch_warnings(action="ignore"):  # the module uses pytest marks of its own
    from statsmodels.tsa.regime_switching.tests import test_markov_regression as stata_data

B = two_states()
RATE = ms.load_example("fedfunds")
ECONOMY = pd.DataFrame({"gap": stata_data.ogap, "inflation": stata_data.inf}, RATE.index)


def sound_fit(*arguments, **options):
    "A fit that may warn, but whose results are all finite."
    with warnings.catch_warnings(action="ignore", category=ms.FitWarning):
        fitted = ms.fit(*arguments, **options)
        assert fitted.parameters()["estimate"].notna().all()
    forecast = fitted.forecast(3)
    for result in (fitted.loglik, fitted.probabilities, forecast.mean, forecast.std, forecast.quantile(0.9)):
        assert np.isfinite(np.asarray(result)).all()
    assert_allclose(fitted.model.transition.sum(axis=1), 1)
    return fitted


@pytest.mark.parametrize("seed", range(1, 7))
def test_the_taylor_rule_is_reached_from_any_seed(seed):
    two, three = (ms.fit(RATE, count, 1, variance="shared", exog=ECONOMY, seed=seed) for count in (2, 3))
    assert two.loglik == pytest.approx(-229.25614, abs=1e-4) and three.loglik > -182.27188 - 1e-4
    assert_allclose(two.model.exog_coef, [[0.1355425, -0.0273928], [0.0343072, 0.2125275]], atol=1e-3)
    assert three.model.loglik(RATE, exog=ECONOMY) == pytest.approx(three.loglik)


def test_regressors_are_aligned_by_label_and_their_units_do_not_matter():
    plain = ms.fit(RATE, 2, 1, exog=ECONOMY)
    moved = ms.fit(RATE, 2, 1, exog=ECONOMY[::-1] * [1e-6, 1e6] + [0, 1e9])
    assert moved.states.equals(plain.states) and moved.model.exog_names == ("gap", "inflation")
    assert_allclose(moved.model.exog_coef * [1e-6, 1e6], plain.model.exog_coef, atol=1e-4)
    assert plain.residuals.count() == plain.predictions["mean"].count() == plain.n_obs == 222
    assert ms.fit(RATE, 2, 1, exog=ECONOMY, start=plain.model).loglik == pytest.approx(plain.loglik)
    with pytest.raises(ms.InputError, match="start has the regressors"):
        ms.fit(RATE, 2, 1, start=plain.model)
    with pytest.raises(ms.InputError, match="'one' is constant"):
        ms.fit(RATE, 2, 1, exog=ECONOMY.assign(one=1))


def test_the_order_of_recordings_changes_no_bit():
    parts = [two_states(n, seed) for seed, n in enumerate((50, 400, 400, 1200))]
    first = ms.fit(parts, 3, 1)
    for order in list(itertools.permutations(range(4)))[5::6]:
        other = ms.fit([parts[i] for i in order], 3, 1)
        assert_equal(vars(other.model), vars(first.model))
        assert other.states[0].equals(first.states[order[0]])


def test_a_recording_shorter_than_the_order_is_named_and_forecast():
    with warns_of("unused_recordings", fact="[1]"):
        forecasts = ms.fit([B, B[:2]], 2, 3).forecast(2)
    assert (forecasts[1].std < 3).all()


@pytest.mark.parametrize("n_states", range(1, 7))
def test_twelve_points_give_a_fit_or_the_minimum(n_states):
    if n_states == 1:
        sound_fit(B[:12], n_states, 4)
    else:
        with pytest.raises(ms.InputError, match=f"needs at least {7 * n_states}"):
            ms.fit(B[:12], n_states, 4)


@pytest.mark.parametrize("n_states", [1, 2, 3])
@pytest.mark.parametrize(
    ("x", "note"),
    [
        (np.r_[B[:400], np.full(200, 3.0), B[600:]], ("flat_stretch", "3 for 200 steps from 400")),
        (np.sin(0.3 * np.arange(200)), ("exact_fit",)),
        (5 - 0.1 * np.arange(200), ("exact_fit",)),
        (np.where(np.arange(1000) == 321, 1000, B), ("outliers", "1000 at 321")),
        (4 + 0.01 * np.random.default_rng(0).normal(size=100).cumsum(), ("random_walk",)),
    ],
)
def test_what_is_not_a_regime_gets_a_note(x, note, n_states):
    assert any(
        each.code.startswith(note[0]) and all(fact in each for fact in note[1:])
        for each in sound_fit(x, n_states, 2).notes
    )


@pytest.mark.parametrize("position", [0, 321, 999])
def test_student_noise_sees_past_an_outlier(position):
    fitted = sound_fit(np.where(np.arange(1000) == position, 1000, B), 2, 1, noise="student")
    assert fitted.shares.min() > 0.3
    assert_allclose(np.sort(fitted.model.coef[:, 0]), [-0.5, 0.8], atol=0.15)


@pytest.mark.parametrize("variance", ["switching", "shared"])
@pytest.mark.parametrize(
    ("seed", "positions", "value"), [(0, [321], 1000), (1, [999], -1e9), (2, [5, 700], 60)]
)
def test_an_outlier_is_not_a_regime(seed, positions, value, variance):
    x = two_states(seed=seed)
    clean = ms.fit(x, 2, 1, variance=variance)
    x[positions] = value
    with warns_of("outliers_removed"):
        fitted = ms.fit(x, 2, 1, variance=variance)
    assert (fitted.states == clean.states).mean() > 0.98 and x[positions[0]] == value


def test_a_long_series_with_jumps_does_not_wander():
    jumpy = ms.SwitchingAR([[0.5], [0.0]], [0, 12], 1, [[0.99, 0.01], [0.01, 0.99]])
    assert not ms.fit(jumpy.simulate(100_000)[0], 1, 1).notes


def test_fifteen_states_of_300_points_can_forecast():
    assert sound_fit(B[:300], 15, 1, n_starts=12).notes


@pytest.mark.parametrize("coef", [0, 0.95])
def test_one_state_forecasts_without_complaint(coef):
    x, _ = ms.SwitchingAR([[coef]], 0, 1, [[1]]).simulate(1000)
    fitted = sound_fit(x, 1, 1)
    assert not fitted.notes and len(fitted.episodes) == 1
    assert fitted.forecast(1).mean.iloc[0] == pytest.approx(coef * x[-1], abs=0.2)


@pytest.mark.parametrize("seed", range(5))
def test_a_jump_is_placed_exactly_and_dated(seed):
    days = pd.date_range("2020", periods=300)
    x = pd.Series(np.random.default_rng(seed).normal(size=300) + 20 * (np.arange(300) >= 103), days)
    fitted = ms.fit(x, 2, 3)
    assert fitted.episodes["start"].tolist() == [days[0], days[103]] and not fitted.notes
    assert fitted.forecast(1).probabilities.iloc[0, 1] > 0.98


def test_a_cycle_of_distant_states_is_recovered():
    cycle = ms.SwitchingAR(
        np.empty((3, 0)), [0, 50, 100], 0.1, 0.9 * np.eye(3) + 0.1 * np.roll(np.eye(3), 1, 1)
    )
    x, states = cycle.simulate(600)
    assert_equal(sound_fit(x, 3, 0).states.to_numpy(), states)
    assert np.isfinite(cycle.track().update(x[::-1]).to_numpy()).all()
    assert np.isfinite(cycle.forecast(x[::-1], 3).quantile(0.5)).all()


def test_memory_is_linear_in_the_length_at_a_high_order():
    truth = ms.SwitchingAR(0.5 * np.eye(12)[[0, 3, 7, 11]], [0, 2, 4, 6], 1, 0.96 * np.eye(4) + 0.01)
    ms.fit(truth.simulate(2000)[0], 4, 12, start=truth).forecast(1)  # compiling takes memory too
    for n in (20_000, 200_000):
        x, _ = truth.simulate(n)
        tracemalloc.start()
        fitted = ms.fit(x, 4, 12, start=truth)
        assert len(fitted.states) == len(fitted.residuals) == n and len(fitted.forecast(5).mean) == 5
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 500 * n


@pytest.mark.parametrize("before, after", [(2000, 0), (0, 700), (3, 1)])
def test_padding_with_missing_values_changes_no_answer(before, after):
    x = two_states(150, seed=3)
    plain, padded = ms.analyze(x), ms.analyze(np.r_[np.full(before, np.nan), x, np.full(after, np.nan)])
    assert padded.table.equals(plain.table) and padded.fit.loglik == plain.fit.loglik
    assert np.array_equal(padded.model.transition, plain.model.transition)
    assert np.allclose(padded.probabilities[before : before + 150], plain.probabilities)
