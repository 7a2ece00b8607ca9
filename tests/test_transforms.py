"""Differences of series with empty weekends, holidays and gaps."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_series_equal

from marstates_nb.data.transforms import transform, transform_notes
from marstates_nb.ui.explorer import recording_notes, transformed


def walk(index):
    return pd.Series(100 + np.random.default_rng(0).normal(size=len(index)).cumsum(), index)


def working(weekmask="Mon Tue Wed Thu Fri", start="2023-01-01", end="2023-12-31", holidays=()):
    return pd.bdate_range(start, end, freq="C", weekmask=weekmask, holidays=list(holidays))


def assert_changes(listed, kept):
    expected = kept.diff().iloc[1:].rename("difference")
    assert_series_equal(transform(listed, "difference"), expected, check_freq=False)
    return " ".join(transform_notes(listed, "difference"))


SUNDAY_FIRST = "Sun Mon Tue Wed Thu"
CALENDARS = {
    "102 on Saturdays and Sundays": working(),
    "104 on Fridays and Saturdays": working(SUNDAY_FIRST),
    "51 on Sundays": working("Mon Tue Wed Thu Fri Sat"),
    "4 on Saturdays and Sundays": working(end="2023-01-17"),
    "101 on Saturdays and Sundays": working().union(pd.DatetimeIndex(["2023-06-10"])),
    "on Fridays, Saturdays and Sundays": working(SUNDAY_FIRST, end="2023-06-30").union(
        working(start="2023-07-01")
    ),
    "2 taken for holidays (2023-04-07, 2023-04-10)": working(holidays=["2023-04-07", "2023-04-10"]),
}


@pytest.mark.parametrize("phrase", CALENDARS)
def test_empty_days_give_the_same_changes_as_absent_ones(phrase):
    prices = walk(CALENDARS[phrase])
    notes = assert_changes(prices.asfreq("D"), prices)
    assert phrase in notes and "No step is lost" in notes


@pytest.mark.parametrize(
    "relabel",
    [lambda days: days.to_period("D"), lambda days: days.tz_localize("Asia/Tokyo"), lambda days: days.date],
    ids=["periods", "zoned", "dates"],
)
def test_any_kind_of_date(relabel):
    listed = walk(working()).asfreq("D")
    listed.index = relabel(listed.index)
    assert "on Saturdays and Sundays" in assert_changes(listed, listed.dropna())


def test_holidays_go_and_a_long_gap_is_counted():
    listed = walk(working())
    listed["2023-07-04"] = listed["2023-03-06":"2023-03-17"] = np.nan
    for rows in (listed, listed.asfreq("D")):
        notes = assert_changes(rows, listed.drop(pd.Timestamp("2023-07-04")))
        assert "1 taken for holidays" in notes and "11 of the 258 steps" in notes and "2023-03-06" in notes


def test_nights_go_too():
    prices = walk(pd.date_range("2023-01-02 09:00", periods=500, freq="bh"))
    assert "times of day" in assert_changes(prices.asfreq("h"), prices)


@pytest.mark.parametrize(
    "index, share",
    [
        (pd.date_range("2023", periods=400), 0.02),
        (pd.date_range("2023", periods=400), 0.4),
        (pd.date_range("2023", periods=400, freq="h"), 0.1),
        (pd.date_range("2023", periods=400, freq="W"), 0.02),
        (pd.period_range("1659-01", periods=400, freq="M"), 0.02),
        (pd.RangeIndex(400), 0.02),
        (working(), 0.3),
    ],
)
def test_scattered_gaps_stay(index, share):
    series = walk(index).mask(np.random.default_rng(1).random(len(index)) < share)
    lost = series.diff().iloc[1:].isna().sum()
    assert assert_changes(series, series).startswith(f"Gaps cost {lost} of the {len(index) - 1} steps")


def test_levels_are_left_alone():
    listed = walk(working()).asfreq("D")
    assert_series_equal(transform(listed, "none"), listed)
    assert transform_notes(listed, "none") == transform_notes(listed.dropna(), "difference") == []


def test_the_explorers_expression_drops_the_same_rows():
    whole = walk(working()).asfreq("D")
    gapped = whole.mask(whole.index.month == 3)
    x = [whole, gapped, gapped.to_period("D"), whole.dropna()]
    changes, code = transformed(x, "x", "log difference")
    for found, expected in zip(eval(code, {"x": x}), changes, strict=True):
        assert_series_equal(found, expected)
    assert [note[:11] for note in recording_notes(x, "difference")] == [
        f"Recording {i}" for i in (0, 1, 1, 2, 2)
    ]
