"""The tables of polars, xarray and Arrow give what those of pandas give."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_equal
from series import TWO_STATES

import marstates_nb as ms
from marstates_nb.ui.explorer import Recipe, own_source

NAMES = ["rain", "heat"]
MODEL = ms.SwitchingAR(
    [[0.5], [-0.5]], [0, 3], 1, TWO_STATES.transition, exog_coef=[[1, 0], [0, -2]], exog_names=NAMES
)
DAYS = pd.date_range("2020", periods=124, name="day", unit="us")
WEATHER = pd.DataFrame(np.random.default_rng(0).normal(size=(124, 2)), DAYS, NAMES)
PAST = WEATHER[:120]
FLOW = pd.Series(MODEL.simulate(120, exog=PAST)[0], PAST.index, name="flow")


def polars(table):
    return pl.DataFrame({name: column.to_numpy() for name, column in table.reset_index().items()})


def dataset(table):
    return xr.Dataset.from_dataframe(pd.DataFrame(table))


def arrow(table):
    return pytest.importorskip("pyarrow").Table.from_pandas(table.reset_index())


DATED = {
    "polars": polars,
    "polars dates": lambda table: polars(table).cast({"day": pl.Date}),
    "Dataset": dataset,
    "DataArray": lambda table: xr.DataArray(table).T,
    "dates beside the dimension": lambda table: dataset(table).swap_dims(day="row"),
    "Arrow": arrow,
}


@pytest.mark.parametrize("kind", DATED)
def test_dated_tables_are_matched_by_name_and_date(kind):
    x, exog = DATED[kind](FLOW), DATED[kind](WEATHER[NAMES[::-1]][::-1])
    expected = MODEL.filter(FLOW, exog=WEATHER)
    for found in (MODEL.filter(x, exog=exog), MODEL.track().update(x, exog=exog)):
        assert_equal(found.to_numpy(), expected.to_numpy())
        assert found.index.tolist() == FLOW.index.tolist()
    assert MODEL.loglik([x, FLOW], exog=[exog, exog]) == pytest.approx(
        2 * MODEL.loglik(FLOW, exog=WEATHER), rel=1e-13
    )
    assert (
        MODEL.forecast(x, 4, exog=exog).mean.to_dict() == MODEL.forecast(FLOW, 4, exog=WEATHER).mean.to_dict()
    )
    assert ms.fit(x, 1, 1, exog=exog).model.exog_names == ("heat", "rain")
    with pytest.raises(ms.InputError, match="backwards"):
        TWO_STATES.loglik(DATED[kind](FLOW[::-1]))


def test_tables_without_dates_are_matched_by_name_and_position():
    swapped, expected = polars(WEATHER)[NAMES[::-1]], MODEL.forecast(FLOW, 4, exog=WEATHER).mean.tolist()
    for x, exog in [
        (FLOW, swapped),
        (FLOW, pl.DataFrame(WEATHER.to_numpy())),
        (FLOW, dataset(WEATHER[NAMES[::-1]]).drop_vars("day")),
        (polars(FLOW)["flow"], WEATHER),
        (xr.DataArray(FLOW.to_numpy()), swapped),
    ]:
        assert MODEL.forecast(x, 4, exog=exog).mean.tolist() == expected
    assert_equal(MODEL.simulate(120, exog=swapped[:120])[0], FLOW.to_numpy())
    with pytest.raises(ms.InputError, match="named 'rain'"):
        MODEL.loglik(FLOW, exog=swapped[:120].rename({"rain": "snow"}))


def test_a_stream_without_dates_counts_its_steps():
    tracker, x, exog = MODEL.track(), polars(FLOW)["flow"], polars(PAST)[NAMES[::-1]]
    pieces = [tracker.update(x[a:b], exog=exog[a:b]) for a, b in ((0, 50), (50, 50), (50, 119))]
    pieces.append(tracker.update(xr.DataArray(FLOW)[119], exog=exog[119]))
    pd.testing.assert_frame_equal(pd.concat(pieces), MODEL.filter(FLOW.to_numpy(), exog=PAST))


def test_polars_keeps_its_zone_and_its_nulls():
    zoned = polars(FLOW).with_columns(pl.col("day").dt.replace_time_zone("Asia/Tokyo"))
    assert TWO_STATES.decode(zoned).index.equals(FLOW.index.tz_localize("Asia/Tokyo"))
    for dtype in (pl.Int8, pl.Boolean, pl.Decimal(5, 1)):
        assert TWO_STATES.loglik(pl.Series([1, 0, None, 1, 1]).cast(dtype)) == TWO_STATES.loglik(
            [1, 0, None, 1, 1]
        )


def test_what_is_no_series_is_refused():
    for x, cause in [
        (polars(FLOW).lazy(), "collect"),
        (polars(PAST), "shape"),
        (pl.Series(["1", "2"]), "real numbers"),
        (polars(FLOW)["day"], "dates"),
        (xr.DataArray(np.ones((4, 3, 2))), "shape"),
        (dataset(FLOW).expand_dims(site=2), "dimensions"),
    ]:
        with pytest.raises(ms.InputError, match=cause):
            TWO_STATES.loglik(x)


def test_the_package_imports_none_of_them():
    for module in Path(ms.__file__).parent.glob("*.py"):
        assert not re.search(r"^ *(import|from) (polars|xarray|pyarrow)", module.read_text("utf-8"), re.M), (
            module
        )


def test_a_batch_takes_a_polars_frame():
    for frame, index in ((polars(FLOW), FLOW.index), (polars(FLOW)[["flow"]], pd.RangeIndex(120))):
        results = ms.analyze_many(frame, exog=polars(PAST), order=0, max_states=1)
        assert [*results] == ["flow"] and results["flow"].states.index.equals(index)
        assert results["flow"].model.exog_names == tuple(NAMES)


def test_the_explorer_takes_a_polars_frame_and_its_code_gives_the_same_series():
    x = polars(PAST)
    assert own_source(x).columns("") == NAMES
    series, code, _ = Recipe(own_source(x), "heat", transform="difference").series()
    assert series.equals(PAST["heat"].diff()[1:]) and series.equals(eval(code, {"ms": ms, "x": x}))


@pytest.mark.parametrize("labels", [np.delete(np.arange(121), 7), pd.RangeIndex(1900, 2020), FLOW.index])
def test_an_arrow_table_keeps_the_index_of_its_frame(labels):
    frame = pd.DataFrame(FLOW).set_axis(labels)
    found = ms.fit(pytest.importorskip("pyarrow").Table.from_pandas(frame), 1, 1)
    assert found.loglik == ms.fit(frame, 1, 1).loglik
    assert found.states.index.equals(frame.index)
