"""A model with a trend or a season reads the time from labels of any kind, or says that it cannot."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import marstates_nb as ms

N, FITTED, ZONE = 420, 400, "America/New_York"
T = np.arange(N)
_rng = np.random.default_rng(0)
VALUES = (10 + 0.2 * T + 3 * np.cos(2 * np.pi * T / 8) + 2 * (T // 50 % 2))[:, None] + _rng.normal(
    0, 0.3, (N, 2)
)
_hours = pd.date_range("2021-02-01", periods=24 * 140, freq="h")
BARS = _hours[(_hours.day_of_week < 5) & (_hours.hour >= 9) & (_hours.hour <= 16)][:N]
INDEXES = {
    "bars": BARS,
    "bars in a zone": BARS.tz_localize(ZONE),
    "bars in a zone, stamped in UTC": BARS.tz_localize(ZONE).tz_convert("UTC"),
    "bars with a lunch break": _hours[_hours.hour.isin([9, 10, 13, 14])][:N],
    "bars from Sunday": BARS - pd.Timedelta(days=1),
    "night shifts": _hours[(_hours.hour >= 20) | (_hours.hour < 4)][:N],
    "hours in a zone": pd.date_range("2021-06-01", periods=N, freq="h", tz=ZONE),
    "hours in a zone of dateutil": pd.date_range("2021-06-01", periods=N, freq="h", tz="dateutil/Asia/Tokyo"),
    "hours at an offset": pd.date_range("2021-06-01 00:00+05:30", periods=N, freq="h"),
    "weekdays in a zone": pd.bdate_range("2020", periods=N, tz="Asia/Tokyo"),
    "months in a zone": pd.date_range("1980", periods=N, freq="MS", tz="Asia/Tokyo"),
    "days": pd.date_range("2020", periods=N),
    "days as text": pd.date_range("2020", periods=N).astype(str),
    "quarters as text": pd.period_range("1900", periods=N, freq="Q").astype(str),
    "irregular dates": pd.Timestamp("2020") + pd.to_timedelta(_rng.integers(1, 9, N).cumsum(), "D"),
    "irregular numbers": pd.Index(_rng.integers(1, 9, N).cumsum()),
    "names": pd.Index([f"batch {t}" for t in T]),
    "years": pd.Index(1600 + T),
    "positions": pd.RangeIndex(N),
}
ZONED = [name for name, index in INDEXES.items() if getattr(index, "tz", None)]
both_shapes = pytest.mark.parametrize("table", [False, True], ids=["series", "table"])


def data(labels, table):
    frame = pd.DataFrame(VALUES, INDEXES[labels], ["a", "b"])
    return frame if table else frame["a"]


@cache
def model_of(labels, table):
    terms = ms.Background(trend=True, seasons=[8])
    return ms.fit(data(labels, table).iloc[:FITTED], 2, 0, background=terms, n_starts=2, n_jobs=1).model


def assert_placed(model, later, whole):
    "`later`, which is rows 301 to 405 of `whole` under any labels, is taken for those rows."
    assert_allclose(model.filter(later)[20:], model.filter(whole)[321:405], atol=1e-6)
    assert_allclose(model.track().update(later), model.filter(later), atol=1e-9)
    assert_allclose(model.forecast(later, 10).mean, whole.iloc[405:415], atol=1.5)


@both_shapes
@pytest.mark.parametrize("labels", [name for name in INDEXES if name != "irregular dates"])
def test_a_saved_model_places_later_values_by_their_labels(labels, table, tmp_path):
    model_of(labels, table).save(tmp_path / "model.json")
    x = data(labels, table)
    assert_placed(ms.load_model(tmp_path / "model.json"), x.iloc[301:405], x)


@both_shapes
@pytest.mark.parametrize("labels", ZONED)
def test_another_zone_changes_nothing(labels, table, tmp_path):
    model_of(labels, table).save(tmp_path / "model.json")
    model, x = ms.load_model(tmp_path / "model.json"), data(labels, table)
    for zone in ("UTC", "Pacific/Honolulu"):
        later = x.iloc[301:405].tz_convert(zone)
        assert_placed(model, later, x)
        assert_placed(model, later.set_axis(later.index.astype(str)), x)
        assert_allclose(model.forecast(later, 30).mean, model.forecast(x.iloc[301:405], 30).mean)


@both_shapes
@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y-%m-%dT%H:%M:%S", "%m/%d/%Y", "%d/%m/%Y %H:%M", "%d %b %Y"])
def test_dates_left_as_text_are_read(form, table):
    x = data("days", table)
    assert_placed(model_of("days", table), x.set_axis(x.index.strftime(form)).iloc[301:405], x)


@both_shapes
def test_irregular_dates_are_times_and_not_rows(table, tmp_path):
    x = data("irregular dates", table).diff().fillna(0) / 50
    x = x.add((x.index - x.index[0]).days.to_numpy(), axis=0)
    ms.fit(x[:FITTED], 1, 0, background=ms.Background(trend=True)).model.save(tmp_path / "model.json")
    assert_allclose(ms.load_model(tmp_path / "model.json").predict(x[FITTED:])["mean"], x[FITTED:], atol=0.5)


def test_a_holiday_keeps_the_bars_after_it_in_their_place():
    x = data("bars", False)
    holiday = x.drop(x.index[320:328])
    assert_allclose(model_of("bars", False).predict(holiday)[-20:], model_of("bars", False).predict(x)[-20:])


@both_shapes
@pytest.mark.parametrize(
    ("fitted_on", "given"),
    [
        ("days", "positions"),
        ("days", "names"),
        ("bars", "positions"),
        ("years", "positions"),
        ("years", "days"),
        ("positions", "days"),
        ("irregular numbers", "positions"),
        ("irregular numbers", "bars"),
    ],
)
def test_values_whose_time_cannot_be_read_are_warned_of_and_begin_with_the_fit(fitted_on, given, table):
    model, own = model_of(fitted_on, table), data(fitted_on, table).iloc[:30]
    x = data(given, table).iloc[:30]
    x = x.to_numpy() if given == "positions" else x
    for read in (
        lambda x: model.filter(x),
        lambda x: model.track().update(x),
        lambda x: model.forecast(x, 3).mean,
    ):
        with pytest.warns(ms.FitWarning) as caught:
            found = read(x)
        assert [(each.message.args[0].code, each.filename) for each in caught] == [("time_unread", __file__)]
        assert_allclose(found, read(own))


@both_shapes
@pytest.mark.parametrize(
    ("labels", "version"),
    [("days", 2), ("days as text", 2), ("years", 2), ("hours in a zone", 3), ("bars", 3)],
)
def test_only_a_clock_that_needs_it_gets_version_3(labels, version, table, tmp_path):
    model_of(labels, table).save(tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["format_version"] == version


def test_the_file_of_version_3_is_read_and_written_alike(tmp_path):
    "Every release must read this file. Never write it again."
    saved = Path(__file__).parent / "data" / "model_version_3.json"
    model = ms.load_model(saved)
    assert (model.min_duration, model.transition_names) == (2, ("lead",))
    # The first column rises by 1 with each hour from 9 to 17 in New York, from Monday 1 February 2021.
    x = pd.DataFrame(0.0, pd.to_datetime(["2021-02-08 16:00Z"]), ["a", "b"])
    assert_allclose(model.predict(x, transition_exog=[0])["mean"], [[5 * 8 + 2, 0]])
    model.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(saved.read_text())


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"zone": "Mars/Olympus"}, "time zone"),
        ({"zone": 5}, "time zone"),
        ({"week": [False] * 7}, "week"),
        ({"week": [1] * 7}, "week"),
        ({"hours": []}, "hours"),
        ({"hours": [5, 3]}, "hours"),
        ({"landmarks": [["a", "b"]]}, "landmark"),
        ({"landmarks": [1]}, "damaged"),
    ],
)
def test_a_damaged_clock_is_refused(changes, cause, tmp_path):
    model_of("bars in a zone", False).save(path := tmp_path / "model.json")
    fields = json.loads(path.read_text()) | {"checksum": None}
    fields["decomposition"]["clock"] |= changes
    path.write_text(json.dumps(fields))
    with pytest.raises(ms.InputError, match=cause):
        ms.load_model(path)
