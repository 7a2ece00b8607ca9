"""Time is the date: absent rows are missing values, and closed days are no steps."""

import numpy as np
import pandas as pd
import pytest
from notes import codes
from numpy.testing import assert_allclose

import marstates_nb as ms
from tools.accuracy.kinds import ar, dated, season

RNG = np.random.default_rng(0)
STATES = np.arange(300) // 50 % 2
MONTHS = pd.DataFrame(
    {name: dated(3 * season(RNG, 300, 12) + 5 * STATES + ar(RNG, 300, 0.3), "MS") for name in "ab"}
)
KEPT = np.r_[True, RNG.random(298) > 0.15, True]
RATE = dated(5 + RNG.normal(0, 0.05, 600).cumsum(), "B")
YEAR = ms.Background(seasons=(12,))
columns = pytest.mark.parametrize("columns", ["a", ["a", "b"]], ids=["series", "table"])


@columns
def test_absent_rows_are_missing_values(columns):
    absent = MONTHS[columns][KEPT]
    ours, theirs = ms.analyze(absent), ms.analyze(absent.reindex(MONTHS.index))
    assert ours.n_states == theirs.n_states == 2
    assert ours.background in (YEAR, {"a": YEAR, "b": YEAR})
    assert_allclose(ours.fit.loglik, theirs.fit.loglik)
    assert ours.states.equals(theirs.states[KEPT])
    for name in ("probabilities", "residuals", "predictions", "components"):
        assert_allclose(getattr(ours.fit, name), getattr(theirs.fit, name)[KEPT], atol=1e-9)
    assert_allclose(ours.fit.parameters(), theirs.fit.parameters(), rtol=1e-6)
    assert ours.forecast(3).mean.index.equals(theirs.forecast(3).mean.index)
    assert_allclose(ours.forecast(3).mean, theirs.forecast(3).mean)


@pytest.mark.parametrize("background", [None, YEAR])
def test_regressors_labels_and_streams_keep_to_the_grid(background):
    x, u = MONTHS["a"], MONTHS["b"]
    known = pd.Series(STATES, x.index).where(np.arange(300) % 20 == 0)
    options = {
        "background": background,
        "transition_exog": u.where(KEPT),
        "exog": u,
        "known_states": known.where(KEPT),
    }
    ours, theirs = ms.fit(x[KEPT], 2, 1, **options), ms.fit(x.where(KEPT), 2, 1, **options)
    assert_allclose(ours.loglik, theirs.loglik, atol=0.05)
    model, given = ours.model, {"exog": u, "transition_exog": u}
    tracker, rows = model.track(), x[KEPT]
    streamed = [
        tracker.update(piece, **given)
        for piece in (rows[:100], *(rows[t : t + 1] for t in range(100, len(rows))))
    ]
    assert_allclose(pd.concat(streamed), model.filter(rows, **given), atol=1e-9)


@pytest.mark.parametrize("first", ["1950-01-02", "2015-01-05"])
def test_empty_weekends_are_absent_ones(first):
    rate = RATE.set_axis(pd.bdate_range(first, periods=600))
    listed = rate.asfreq("D")
    ours, theirs = ms.analyze(listed), ms.analyze(rate)
    assert ours.background == theirs.background == ms.Background(difference=True)
    assert (ours.n_states, codes(ours)) == (1, codes(theirs))
    assert_allclose(ours.fit.loglik, theirs.fit.loglik)
    assert ours.fit.residuals.dropna().index.equals(rate.index[1:])
    assert ours.forecast(5).mean.index.equals(theirs.forecast(5).mean.index)


def test_a_stream_passes_over_empty_weekends():
    model = ms.SwitchingAR([[0.9], [0.2]], [0.5, 4], 0.05, [[0.9, 0.1], [0.1, 0.9]])
    listed, tracker = RATE.asfreq("D")[:120], model.track()
    streamed = pd.concat(
        [tracker.update(listed[:60]), *(tracker.update(listed[t : t + 1]) for t in range(60, 120))]
    )
    assert_allclose(streamed, model.filter(listed))
    assert_allclose(streamed[listed.notna()], model.filter(listed.dropna().to_numpy()))


def test_holidays_and_a_day_off_each_week_are_no_gaps():
    days = pd.date_range("2020", periods=700)
    for index in (RATE.index.delete([40, 41, 200]), days[days.day_of_week != 6]):
        x = RATE.to_numpy()[: len(index)]
        assert ms.fit(pd.Series(x, index[: len(x)]), 1, 2).loglik == pytest.approx(ms.fit(x, 1, 2).loglik)


def test_the_numbers_of_rows_that_were_picked_are_no_times():
    x = MONTHS["a"].reset_index(drop=True)[KEPT]
    assert ms.fit(x, 1, 2).loglik == pytest.approx(ms.fit(x.to_numpy(), 1, 2).loglik)


def test_months_as_numbers_are_dates():
    x = MONTHS["a"].set_axis(100 * MONTHS.index.year + MONTHS.index.month)
    result = ms.analyze(x)
    assert (result.n_states, result.background) == (2, YEAR)
    assert (x.index[-1], *result.forecast(2).mean.index) == (197501, 197502, 197503)


def test_uneven_dates_have_a_year_and_their_lags_get_a_note():
    rng = np.random.default_rng(0)
    dates = pd.Timestamp("2001") + pd.to_timedelta(rng.exponential(9, 400).cumsum(), "D")
    x = pd.Series(3 * np.sin(2 * np.pi * dates.day_of_year / 365) + rng.normal(size=400), dates)
    result = ms.analyze(x)
    assert result.n_states == 1
    assert np.corrcoef(result.components["season"], np.sin(2 * np.pi * dates.day_of_year / 365))[0, 1] > 0.99
    assert "uneven_steps" in codes(ms.fit(x, 1, 1))
    assert "uneven_steps" not in codes(ms.fit(x, 1, 0))


def test_a_dated_cycle_of_short_steps_keeps_its_season():
    rng = np.random.default_rng(0)
    rides = np.exp(np.abs(season(rng, 1000, 96)) + ar(rng, 1000, 0.7, 0.03))
    result = ms.analyze(dated(rides, "30min"))
    assert result.method == "markov" and 48 in result.background.seasons
