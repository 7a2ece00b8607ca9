"""Which way an index runs, and its dates in forecasts and plots."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_equal
from series import TWO_STATES

import marstates_nb as ms
from marstates_nb.runtime.style import time_axis
from marstates_nb.runtime.time_index import future_index

DAYS = pd.date_range("2019-12-01", periods=400)
MONTHS = pd.date_range("1960", periods=400, freq="MS")
YEARS = np.arange(1900, 2020)
FORMATS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%y/%m/%d", "%d %b %Y", "%B %d, %Y", "%Y%m%d"]
TIME = {
    "years": pd.Index(YEARS),
    "a range of years": pd.RangeIndex(1900, 2020),
    "years as text": pd.Index(YEARS.astype(str)),
    "fractions of years": pd.Index(YEARS / 4 + 1500),
    "repeated years": pd.Index(YEARS.repeat(12)),
    "named early years": pd.Index(YEARS - 1300, name="Year"),
    "named seconds": pd.Index(0.1 * np.arange(50), name="time_s"),
    "named months": pd.Index(MONTHS.month, name="month"),
    "fiscal years": pd.Index([f"{year}/{(year + 1) % 100:02}" for year in YEARS]),
    "packed days": DAYS.strftime("%Y%m%d").astype(int),
    "quarters": MONTHS[::3].to_period("Q").astype(str),
    "quarter first": MONTHS[::3].to_period("Q").strftime("Q%q %Y"),
    "weeks": DAYS[::7].strftime("%G-W%V"),
    "local times": pd.date_range("2021-10-31", periods=30, freq="15min", tz="CET").strftime("%Y-%m-%d %H:%M"),
    "clocks": pd.date_range("2021", periods=60, freq="h").strftime("%H:%M"),
    "year and month": pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month]),
    "one ticker": pd.MultiIndex.from_product([["a"], DAYS]),
    "categories": pd.CategoricalIndex(DAYS),
    "intervals": pd.IntervalIndex.from_breaks(DAYS),
    "period objects": DAYS.to_period("D").astype(object),
    **{form: DAYS.strftime(form) for form in FORMATS},
    **{form: MONTHS.strftime(form) for form in ["%Y-%m", "%YM%m", "%b %Y", "%b-%y", "%m/%Y", "%m/%d/%y"]},
}


def on(index):
    return pd.Series(np.sin(np.arange(len(index))), index)


@pytest.mark.parametrize("kind", TIME)
def test_time_must_run_forwards(kind):
    x = on(TIME[kind])
    assert TWO_STATES.loglik(x) == TWO_STATES.loglik(x.to_numpy())
    with pytest.raises(ms.InputError, match="backwards"):
        TWO_STATES.loglik(x.iloc[::-1])


def test_dates_sorted_as_text_are_refused():
    with pytest.raises(ms.InputError, match="backwards"):
        TWO_STATES.loglik(on(MONTHS.strftime("%b %Y")).sort_index())


def test_labels_that_are_not_time_may_fall():
    for index in [
        pd.RangeIndex(2100),
        pd.Index(0.5 * np.arange(50)),
        *(pd.Index(YEARS, name=name) for name in ("depth", "years BP", "days_to_expiry")),
        *(pd.Index(map(form.format, YEARS)) for form in ("{}m", "row {}", "S{}")),
        pd.Index(map("1.2.{}".format, range(40))),
        pd.Index(np.random.default_rng(0).permutation(300)),
    ]:
        assert TWO_STATES.filter(on(index[::-1])).index.equals(index[::-1])


def test_a_stream_of_years_must_run_forwards():
    tracker = TWO_STATES.track()
    tracker.update(on([2001, 2002]))
    with pytest.raises(ms.InputError, match="backwards"):
        tracker.update(on([2000]))


@pytest.mark.parametrize("zone", ["America/Santiago", "America/Havana"])
@pytest.mark.parametrize("start", ["2024-02-20", "2024-03-20", "2024-08-20", "2024-10-20"])
def test_days_continue_across_a_clock_change_at_midnight(zone, start):
    naive = pd.date_range(start, periods=40)
    days = naive.tz_localize(zone, ambiguous=np.ones(40, bool), nonexistent="shift_forward")
    stated = pd.date_range(start, periods=10, tz=zone)
    assert stated.freq == "D" and future_index(stated, 30).equals(days[10:])
    for cut in (15, 18, 19, 20, 21, 30):
        assert future_index(days[:cut], 10).equals(days[cut : cut + 10])


@pytest.mark.parametrize("week", ["1111100", "1111110", "1111001", "1010100", "0000011", "0111111"])
def test_a_weekly_pattern_of_days_continues(week):
    days = DAYS[np.is_busday(DAYS.to_numpy().astype("M8[D]"), week)][:60].delete(9)
    hours = pd.DatetimeIndex([day + pd.Timedelta(hours=hour) for day in days for hour in (9, 10, 11)])
    for index in (days, days.to_period("D"), pd.Index(days.date), days.tz_localize("CET"), hours):
        assert future_index(index[:-10], 10).equals(index[-10:])


def test_one_odd_day_makes_no_weekly_pattern():
    weekdays = pd.bdate_range("2024", periods=110)
    with_saturday = weekdays[:100].union(pd.to_datetime(["2024-02-03"]))
    assert future_index(with_saturday, 10).equals(weekdays[100:])
    assert future_index(DAYS[:10].delete(3), 10).equals(DAYS[10:20])


def assert_dated(index, dates):
    forecast = TWO_STATES.forecast(on(index[:-3]), 3)
    assert forecast.mean.index.tolist() == index[-3:].tolist()
    assert_equal(time_axis(index), dates)
    assert_equal(forecast.plot(Figure().subplots()).lines[1].get_xdata(), dates[-4:])


def test_dates_before_1677_are_continued_and_drawn():
    months = np.arange("1659-01", "1661-01", dtype="M8[M]").astype("M8[s]")
    periods = pd.period_range("1659-01", periods=24, freq="M")
    for index in (periods, pd.DatetimeIndex(months), pd.Index(months.astype("M8[D]").tolist())):
        assert_dated(index, months)


@pytest.mark.parametrize("dtype", ["timestamp[us]", "timestamp[s, tz=Europe/Paris]", "date32"])
def test_arrow_dates_are_dates(dtype):
    pytest.importorskip("pyarrow")
    days = pd.bdate_range("2024", periods=23)
    labels = days.date if dtype == "date32" else days.tz_localize("Europe/Paris" if "tz" in dtype else None)
    index = pd.Index(labels).astype(f"{dtype}[pyarrow]")
    assert_dated(index, days.to_numpy())
    with pytest.raises(ms.InputError, match="backwards"):
        TWO_STATES.loglik(on(index[::-1]))
