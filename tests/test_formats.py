"""Archives, JSON and binary formats, each written by its usual library."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat, wavfile

import marstates_nb as ms
from marstates_nb.io import tables, values

X = np.array([1.5, -2.25, np.nan, 4, 0.125, 3])
DAYS = pd.date_range("2020-01-29", periods=6, name="date")
FRAME = pd.DataFrame({"x": X}, DAYS)
CSV = FRAME.to_csv().encode()


def written(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def edf(**rates):
    edfio = pytest.importorskip("edfio")
    signals = [
        edfio.EdfSignal(np.sin(np.arange(4 * rate)), rate, label=label) for label, rate in rates.items()
    ]
    return written(edfio.Edf(signals).write)


def arrow(method, frame, **options):
    pytest.importorskip("pyarrow")
    return written(getattr(frame, method), **options)


RECORDS = json.loads(FRAME.reset_index().to_json(orient="records", date_format="iso"))
MILLISECONDS = DAYS.as_unit("ms").astype("int64").tolist()
DATED = {
    "bzip2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "zip": lambda: zipped({"a/": "", "a/x.csv": CSV, "Metadata_x.csv": "1\n2", "__MACOSX/._x.csv": "?"}),
    "gzip in zip": lambda: zipped({"x.csv.gz": gzip.compress(CSV)}),
    "parquet": lambda: arrow("to_parquet", FRAME[::-1].assign(symbol="A")),
    "parquet, days as objects": lambda: arrow("to_parquet", FRAME.set_axis(DAYS.date)),
    "parquet, days as text": lambda: arrow("to_parquet", FRAME.set_axis(DAYS.astype(str)).astype("Float32")),
    "feather": lambda: arrow("to_feather", FRAME.reset_index()),
    "stata": lambda: written(FRAME.to_stata),
    "stata 118": lambda: written(FRAME.to_stata, version=118, convert_dates={"date": "td"}),
    "structured array": lambda: written(np.save, FRAME.to_records()),
    **{
        f"json, {orient}": lambda orient=orient: FRAME.to_json(orient=orient, date_format="iso").encode()
        for orient in ("columns", "index", "split", "table")
    },
    "json records": lambda: json.dumps(RECORDS).encode(),
    "json lines": lambda: "\n".join(map(json.dumps, RECORDS)).encode(),
    "json, wrapped": lambda: json.dumps([{"page": 1}, [r | {"land": {"id": "A"}} for r in RECORDS]]).encode(),
    "json, pairs": lambda: json.dumps({"prices": [*zip(MILLISECONDS, X, strict=True)]}).encode(),
    "json, lists": lambda: json.dumps({"lat": 5, "daily": {"time": [*DAYS.astype(str)], "x": [*X]}}).encode(),
    "json, nested lists": lambda: json.dumps({"timestamp": MILLISECONDS, "quote": [{"x": [*X]}]}).encode(),
    "json, keys": lambda: json.dumps(dict(zip(DAYS.astype(str), map(str, X), strict=True))).encode(),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", DATED)
def test_a_series_with_dates_comes_back(name):
    series = ms.read_series(DATED[name]())
    assert_array_equal(series, X)
    assert list(series.index) == list(DAYS)


@pytest.mark.parametrize("name", DATED)
def test_a_file_cut_short_is_refused(name):
    data = DATED[name]()
    with pytest.raises(ms.InputError):
        ms.read_series(data[: len(data) * 3 // 5])


def test_arrays():
    for array in (X, X[None], X.astype(">f4")):
        assert_array_equal(ms.read_series(written(np.save, array)), X)
    assert_array_equal(ms.read_frame(written(np.save, np.c_[X, -X])), np.c_[X, -X])
    assert_array_equal(ms.read_series(written(np.save, X), skip_rows=1, skip_footer=2), X[1:-2])
    assert_array_equal(ms.read_series(json.dumps([*X]).encode()), X)
    several = written(np.savez, a=X, b=-X)
    with pytest.raises(ms.InputError, match="sheet='a.npy'"):
        ms.read_series(several)
    assert_array_equal(ms.read_series(several, sheet="b.npy"), -X)
    for array in (np.ones((2, 2, 2)), np.ones((2, 5000)), np.array([1j, 2j]), np.zeros(0)):
        with pytest.raises(ms.InputError):
            ms.read_series(written(np.save, array))


def test_a_long_table_in_parquet():
    frame = pd.concat([FRAME.assign(land="A"), (-FRAME).assign(land="B")]).tz_localize("Europe/Paris")
    data = arrow("to_parquet", frame)
    with pytest.raises(ms.InputError, match="where={'land': 'A'}"):
        ms.read_series(data)
    series = ms.read_series(data, where={"land": "B"})
    assert_array_equal(series, -X)
    assert list(series.index) == list(DAYS.tz_localize("Europe/Paris"))


def test_sound():
    samples = np.array([[3, 1], [-7, 5], [2, 0], [9, 4]], np.int16)
    series = ms.read_series(written(wavfile.write, 8, samples), column=1)
    assert series.to_dict() == {0: 1, 0.125: 5, 0.25: 0, 0.375: 4}


def test_edf():
    data = edf(Fpz=16, Oz=16, Pulse=2)
    series = ms.read_series(data, "Pulse")
    assert_allclose(series, np.sin(np.arange(8)), atol=1e-4)
    assert series.index[-1] == 3.5
    with pytest.warns(UserWarning, match="2 Hz.*table=1"):
        assert ms.read_frame(data).shape == (64, 2)


@pytest.mark.parametrize(
    "library, data",
    [
        ("pyarrow", b"PAR1\x15\x04"),
        ("pyarrow", b"ARROW1\0\0"),
        ("edfio", b"0".ljust(168) + b"01.01.8500.00.00"),
    ],
)
def test_a_missing_package_is_named(library, data, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ms.InputError, match=f"pip install {library}$"):
        ms.read_series(data)


def test_nothing_is_unpickled(tmp_path):
    class Marker:
        def __reduce__(self):
            return open, (str(tmp_path / "unpickled"), "w")

    for data in (pickle.dumps(Marker()), written(np.save, np.array([Marker(), 1]))):
        with pytest.raises(ms.InputError, match="pickle"):
            ms.read_series(data)
    assert not (tmp_path / "unpickled").exists()


def test_a_format_that_is_not_read_is_named():
    with pytest.raises(ms.InputError, match="MATLAB.*ms.analyze"):
        ms.read_series(written(savemat, {"x": X}))


ZEROS = pd.DataFrame({"x": np.zeros(5000)})
TEXT = pd.DataFrame({"x": [1.0, 2], "note": ["a" * 90_000, "b"]})
LARGE = {
    "zip": lambda: zipped({"x.csv": "1\n" * 40_000}),
    "xz": lambda: lzma.compress(b"1\n" * 40_000),
    "npy": lambda: written(np.save, ZEROS["x"].to_numpy())[:200],
    "json": lambda: json.dumps([{str(i): 1} for i in range(99)]).encode(),
    "stata": lambda: written(ZEROS.astype("int8").to_stata),
    "wav": lambda: written(wavfile.write, 8, np.zeros(5000, np.int16)),
    "edf": lambda: edf(Fpz=500),
    "parquet": lambda: arrow("to_parquet", ZEROS),
    "parquet, text": lambda: arrow("to_parquet", TEXT),
    "feather": lambda: arrow("to_feather", ZEROS),
    "feather, text": lambda: arrow("to_feather", TEXT),
}


@pytest.mark.parametrize("name", LARGE)
def test_the_limits_hold_for_what_a_file_unpacks_to(name, monkeypatch):
    data = LARGE[name]()
    monkeypatch.setattr(values, "MAX_BYTES", 50_000)
    monkeypatch.setattr(tables, "MAX_CELLS", 1_000)
    assert len(data) < values.MAX_BYTES
    with pytest.raises(ms.InputError, match="limit"):
        ms.read_series(data)


@pytest.mark.parametrize(
    "frame",
    [
        FRAME.reset_index(drop=True).dropna(),
        FRAME.set_axis(pd.RangeIndex(2020, 2014, -1)),
        FRAME.set_axis(pd.RangeIndex(3, 9)),
    ],
)
def test_parquet_keeps_the_labels_of_its_rows(frame):
    found = ms.read_frame(arrow("to_parquet", frame))
    pd.testing.assert_frame_equal(found, frame.sort_index())
    pd.testing.assert_frame_equal(found, ms.read_frame(frame.to_csv().encode()))


def test_a_clipped_sample_is_no_code():
    samples = np.array([3, -8, 32767, 5, -32768, 0], np.int16)
    assert_array_equal(ms.read_series(written(wavfile.write, 8, samples)), samples)


@pytest.mark.parametrize("code", [-99.99, 1e20, -999])
def test_a_code_is_found_among_32_bit_floats(code):
    stored = np.nan_to_num(X, nan=code).astype(np.float32)
    assert_array_equal(ms.read_series(written(np.save, stored), missing=code), X)


def test_durations_in_a_workbook_may_exceed_a_day():
    book, elapsed = openpyxl.Workbook(), pd.timedelta_range(0, periods=6, freq="11h")
    for row in [("elapsed", "x"), *zip(elapsed.to_pytimedelta(), [5, 3, 4, 9, 1, 2], strict=True)]:
        book.active.append(row)
    assert list(ms.read_series(written(book.save)).index) == list(elapsed)
