"""Outliers, bursts and fresh shocks: what is set aside, what is a regime, and what reaches a forecast."""

import numpy as np
import pytest
from notes import noted, warns_of
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from series import two_states

import marstates_nb as ms
from marstates_nb.data import outliers
from marstates_nb.data.series import as_recordings

R = np.random.default_rng
CALM_LAST = R(0).normal(0, np.repeat([1, 4, 1, 4, 1], 200))


def shifted(start, length, size=50, seed=0):
    x = 100 + R(seed).normal(size=300)
    x[start : start + length] += size
    return x


@pytest.mark.parametrize(("start", "length"), [(297, 3), (292, 8), (288, 12), (150, 3), (150, 5), (150, 8)])
def test_three_far_values_in_a_row_are_an_episode(start, length):
    answer = ms.analyze(shifted(start, length, seed=length), max_states=4)
    assert answer.n_states == 2 and answer.changes.tolist() == sorted({start, start + length} - {300})
    assert answer.forecast(1).mean.iloc[0] == pytest.approx(150 if start > 150 else 100, abs=15)


@pytest.mark.parametrize(("start", "length"), [(297, 3), (288, 12), (150, 3)])
def test_a_burst_is_an_episode_in_an_autoregression_too(start, length):
    x = lfilter([1], [1, -0.6], R(13).normal(size=300))
    x[start : start + length] += 50
    assert ms.analyze(x, max_states=3).changes.tolist() == sorted({start, start + length} - {300})


@pytest.mark.parametrize("length", [1, 2])
@pytest.mark.parametrize("size", [50, -12])
def test_a_shock_at_the_end_may_be_a_change(length, size):
    x = shifted(300 - length, length, size)
    assert noted(ms.analyze(x, order=0, max_states=2), "fresh_shock")
    assert noted(ms.fit(x, 1, 0), "fresh_shock")


def test_a_level_that_only_the_first_lags_hold_gets_a_note():
    answer = ms.analyze(shifted(0, 5), order=6, max_states=2)
    assert noted(answer, "missed_burst", "at 5 ") and answer.confidence < 0.8


@pytest.mark.parametrize("method", ["auto", "three_step"])
@pytest.mark.parametrize(("back", "value"), [(1, -15), (1, -20), (1, 1e4), (2, -20)])
def test_the_newest_values_reach_the_filter_and_the_forecast(back, value, method):
    x = np.r_[CALM_LAST, np.nan]
    x[-1 - back] = value
    answer = ms.analyze(x, order=0, max_states=3, method=method)
    assert answer.n_states == 2 and answer.forecast(1).std.iloc[0] > 2
    assert_allclose(answer.fit.forecast(3).std, answer.model.forecast(x, 3).std)
    assert_allclose(answer.forecast(3).std, answer.model.forecast(x, 3).std, rtol=0.1)


def test_a_newest_outlier_reaches_the_forecast_of_each_recording_but_not_the_estimates():
    x = [two_states(400, seed) for seed in range(2)]
    x[0][-1] = 1e4
    with warns_of("outliers_removed"):
        fitted = ms.fit(x, 2, 1)
    plain = ms.fit([x[0][:-1], x[1]], 2, 1)
    assert_allclose(fitted.parameters(), plain.parameters())
    assert fitted.forecast(1)[0].mean.equals(fitted.model.forecast(x[0], 1).mean)


@pytest.mark.parametrize("columns", [1, 4])
def test_an_irrelevant_regressor_leaves_the_rule_on(columns):
    x, exog = two_states(), R(5).normal(size=(1000, columns))
    x[500] = 1000
    answer = ms.analyze(x, order=1, exog=exog, max_states=4)
    assert answer.n_states == 2 and noted(answer, "outliers_removed", "(at 500)")


def test_a_far_value_that_a_regressor_explains_is_kept():
    strike = np.arange(1000) % 400 == 100
    answer = ms.analyze(R(0).normal(size=1000) + 60 * strike, order=0, exog=strike, max_states=2)
    assert answer.n_states == 1 and not noted(answer, "outliers_removed")
    assert answer.model.exog_coef[0, 0] == pytest.approx(60, abs=2)


def test_an_outlier_among_counts_or_in_a_short_recording_is_found():
    counts = R(0).poisson(0.03, 1000) + 500 * (np.arange(1000) == 77)
    parts = list(np.where(np.arange(300) == 25, 500, R(0).normal(size=300)).reshape(30, 10))
    assert noted(ms.analyze(counts, order=0, max_states=2), "outliers_removed", "(at 77)")
    assert noted(ms.fit(parts, 1, 0), "outliers_kept", "at 5 of recording 2")


@pytest.mark.parametrize("method", ["pelt", "multiwindow"])
@pytest.mark.parametrize("order", [0, 1, 3])
@pytest.mark.parametrize(("start", "length"), [(280, 20), (292, 8), (297, 3), (150, 3), (150, 8), (0, 20)])
def test_a_brief_shift_is_placed_exactly(start, length, order, method):
    x, expected = shifted(start, length), sorted({start, start + length} - {0, 300})
    assert ms.find_changes(x, order, method=method).tolist() == expected
    assert ms.three_step(x, order).changes.tolist() == expected


@pytest.mark.parametrize("order", [0, 1, 3])
def test_a_milder_shift_near_the_end_is_not_screened_away(order):
    assert ms.find_changes(shifted(280, 20, size=7), order).tolist() == [280]


def test_a_given_min_size_is_obeyed():
    changes = ms.find_changes(shifted(292, 8), 0, min_size=20)
    assert np.diff([0, *changes, 300]).min() >= 20


def test_a_short_series_is_searched_or_said_to_be_too_short():
    assert ms.find_changes([1, 1.1, 0.9, 5, 5.1, 4.9], 0).tolist() == [3]
    with warns_of("short_series"):
        assert ms.find_changes([1, 1.1, 5, 5.1], 0).tolist() == []


@pytest.mark.parametrize(("n", "order"), [(8, 0), (16, 0), (16, 1), (30, 2)])
def test_short_noise_has_few_false_changes(n, order):
    assert np.mean([len(ms.find_changes(R(seed).normal(size=n), order)) > 0 for seed in range(100)]) <= 0.05


@pytest.mark.parametrize("order", [0, 2, 5])
def test_bursts_too_short_for_a_regression_still_get_a_three_step_analysis(order):
    x = R(0).normal(size=600)
    x[200:203] += 50
    x[400:403] -= 50
    answer = ms.analyze(x, order=order, method="three_step")
    assert answer.changes.tolist() == [200, 203, 400, 403] and np.isfinite(answer.table.to_numpy()).all()


def test_the_quick_look_at_the_end_hides_no_fresh_shock(monkeypatch):
    rng = np.random.default_rng(0)
    series = [rng.standard_t(3, 80).cumsum() if i % 2 else rng.normal(size=80) for i in range(400)]
    for x in series:
        x[-rng.integers(1, 4) :] += rng.normal(0, 8)
    notes = [outliers.fresh_shock(as_recordings(x), None) for x in series]
    monkeypatch.setattr(outliers, "ends_quietly", lambda recordings: False)
    assert notes == [outliers.fresh_shock(as_recordings(x), None) for x in series]
    assert 20 < notes.count(None) < 380


def persistent_with_jump(seed, coefficient, n=120):
    noise = lfilter([1], [1, -coefficient], R(seed).normal(size=n))
    return 100 + noise + 15 * (np.arange(n) >= n // 2)


def test_a_random_walk_does_not_get_a_lasting_jump_for_nothing():
    found = [ms.analyze(persistent_with_jump(seed, 0.75)) for seed in range(6)]
    assert sum(list(each.changes) == [60] for each in found) >= 5


@pytest.mark.parametrize("seed", range(3))
def test_a_jump_that_dominates_a_random_walk_is_never_passed_over_with_confidence(seed):
    x = persistent_with_jump(seed, 1.0) + 30 * (np.arange(120) >= 60)
    result = ms.analyze(x)
    told = noted(result, "missed_shift", "at 60 ")
    assert 60 in result.changes or (told and result.confidence < 0.65)
    assert 60 in ms.analyze(x, method="three_step").changes
