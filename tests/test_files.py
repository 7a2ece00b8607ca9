"""`read_series` on files as people download, save and type them."""

import csv
import gzip
import io
import sys
import zipfile
from contextlib import suppress
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import marstates_nb as ms
from marstates_nb.data.transforms import transform
from marstates_nb.io import tables as cells
from marstates_nb.io import values as decoding
from marstates_nb.io.files import SeveralColumns, likeliest_column
from marstates_nb.runtime.time_index import future_index

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # test_downloads.py checks those.
NAN = np.nan
PROPERTY = settings(max_examples=150, deadline=None, derandomize=True, database=None)


def read(text, **options):
    return ms.read_series(text.encode(), **options)


@pytest.mark.parametrize(
    "text, values",
    [
        ("1\n2\n4", [1, 2, 4]),
        ("1, 2.5, 4, 3,", [1, 2.5, 4, 3]),
        ("year\tx\n\t-\n2020\t5\n  \n2021\t4", [5, 4]),
        ("step,0\n0,1.5\n1,2.5\n2,0.5", [1.5, 2.5, 0.5]),
        ("x\n1,5\n2\n-3,25", [1.5, 2, -3.25]),
        ("1,5\n2\n3,25\n", [1.5, 2, 3.25]),
        ("x\n1 234,5\n2 345,5", [1234.5, 2345.5]),
        ("x\n1,234.5\n987.0\n2,000.1", [1234.5, 987, 2000.1]),
        ('x\n1.5\n""\n\n  \n2.5\nNA', [1.5, NAN, 2.5, NAN]),
        ("x\n#N/A\n1.5\n# remark\n2.5 # warm", [NAN, 1.5, 2.5]),
        ("PM 2.5\n7\n9\n8", [7, 9, 8]),
        ("1,50\n2,70\n3,60", [50, 70, 60]),
        (",0\n0,1.5\n1,2.5\n2,0.5", [1.5, 2.5, 0.5]),
        ('"","x"\n"1",5\n"2",3\n"3",4', [5, 3, 4]),
        ('"x"\n"1" 5.5\n"2" 3\n"3" 4', [5.5, 3, 4]),
        ("0.00 1e-3\n0.01 2D-3\n0.02 -.5", [0.001, 0.002, -0.5]),
        ("year  level\n----  -----\n2019    5\n2020\n2021    4", [5, NAN, 4]),
        ("date value\n2020-01-01 10:00 5\n2020-01-01 11:00 7", [5, 7]),
        ("d,x\n2021-W01,3\n2020-W53,2\n2020-W52,1", [1, 2, 3]),
        ("Jan 2020 15\nFeb 2020 17", [15, 17]),
        ("sep=|\nyear|x\n2020|1,5\n2021|2,5", [1.5, 2.5]),
        ("year,x,\n2021,3,\n,,\n2020,2,\nyear,x,\n2019,1,\nTotal,6,", [1, 2, 3]),
        ("Missing: -99\nDate,x\n189501,-99\n189502,4.5", [NAN, 4.5]),
        ('date,x\n2020-01-01,"$1,200.50"\n2020-01-02,($3.00)', [1200.5, -3]),
        ("year,x\n2020,1.234\n2021,2.345", [1.234, 2.345]),
        ("name,x\na,5\nb,\nc,4\nTotal,9", [5, NAN, 4]),
        (",date,x\n0,2020-01-02,5\n1,2020-01-01,7\n2,2019-12-31,6", [6, 7, 5]),
        ("x,year\n5,2021\n7,2020", [7, 5]),
        ("year,period,x\n2021,M01,5\n2020,M12,7", [7, 5]),
        ("year,quarter,x\n2021,Q1,5\n2020,Q4,7", [7, 5]),
        ("2020-05-01\ndate,x\n2020-01-01,5\n2020-01-02,6\n\n2020-05-01", [5, 6]),
        ("year,x\n2020,2\n2019,1\n2021,3", [1, 2, 3]),
        ("t,x\n2021-11-07T01:30-04:00,1\n2021-11-07T01:00-05:00,2", [1, 2]),
        ('date,x,note\n2020-01-01,5,"two\nlines"\n2020-01-02,6,a;b', [5, 6]),
    ],
)
def test_values(text, values):
    assert_array_equal(read(text), values)


@pytest.mark.parametrize(
    "text, options, values",
    [
        ("d,x\n01/03/2020,5\n02/01/2020,6", {"date_order": "dmy"}, [6, 5]),
        ("year;x\n2020;1.234\n2021;987", {"decimal": ","}, [1234, 987]),
        ('year,x\n2020,"1,234"\n2021,987', {"decimal": "."}, [1234, 987]),
        ("1,5\n7,25", {"separator": "none"}, [1.5, 7.25]),
        ("x\n10,5\n11,7\n12,1", {"separator": "none"}, [10.5, 11.7, 12.1]),
        ("a,b\n5,1\n3,9", {"column": "B"}, [1, 9]),
        ("5 1.5\n3 9.5", {"column": 1}, [1.5, 9.5]),
        ("x\n5\n-999\n6\n7", {"missing": -999}, [5, NAN, 6, 7]),
        ("x\n5\n-999\n6\n7", {"missing": "none"}, [5, -999, 6, 7]),
        ("x\n5\nlost\n6", {"missing": ["lost"]}, [5, NAN, 6]),
        ("year,x\n2020,5\n2020,6", {"repeats": "keep"}, [5, 6]),
        ("when,x\ngrudzień 2020,5\nstyczeń 2021,6", {"time_column": "none"}, [5, 6]),
        ("0\n" + "1.5\n" * 12, {"skip_rows": 1}, [1.5] * 12),
    ],
)
def test_a_doubt_names_the_keyword_that_settles_it(text, options, values):
    with pytest.raises(ms.InputError, match=f"{next(iter(options))}="):
        read(text)
    assert_array_equal(read(text, **options), values)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("", "empty"),
        ("date,x\n", "no column of numbers"),
        ("year,x\n2020,\n2021,", "no column of numbers"),
        ("year,x\n2020,5 kg\n2021,6 kg", "no column of numbers"),
        ("x\nabout 1.5\n2.5\n3.5", "line 2"),
        ("x\n1.5\n2.5\n3.o", "line 4"),
        ("year,x\nlost,4\n2020,2\n2021,3", "line 2"),
        ("x\n1\n2\ninf", "line 4"),
        ("t,x\n8,1.5\n9,2.5\n\n10,lost", "line 5"),
        ("year,x\n2018,1.5\n2019,2.5\n2o20,3.5", "line 4"),
        ("year x\n2018 1.5\n2019 2.5\n2020 no data", "Line 4"),
        ("d,x\n2020-01-01,1\n2020-01-02,2\nlost,lost\n2020-01-04,5", "line 4"),
        ("x\n1\n1e999", "line 3"),
        ("x\n1\n2²\n3", "line 3"),
        ("d,x\n2020-01-0l,1\n2020-01-02,2\n2020-01-03,3", "line 2"),
        ("d,x\n2021-02-27,1\n2021-02-28,2\n2021-02-29,3", "line 4"),
        ("d,x\n2021-02-27,1\n2021-03,2\n2021-03-05,3", "line 3"),
        ("d,x\n2021-W51,1\n2021-W52,2\n2021-W53,3", "line 4 is not a week"),
        ("d,x\n2021-W00,1\n2021-W01,2\n2021-W02,3", "line 2 is not a week"),
        ("d,x\n13/01/2020,1\n01/14/2020,2", "not a date"),
        ("date,x\n2020-01-01,1,5\n2020-01-02,2,5", "Line 2"),
        ('d,x,n\n2020-01-01,1,"a\n2020-01-02,2,b\n2020-01-03,3,c', "quote"),
        ("t a b\n1 5 6\n2 7\n3 8 9", "Line 3"),
        ("<html><body>404</body></html>", "web page"),
        ("\0\1\2" * 9, "neither|not valid"),
    ],
)
def test_a_fault_is_named(text, cause):
    with pytest.raises(ms.InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "option",
    ["column", "time_column", "sheet", "separator", "decimal", "date_order", "encoding", "skip_rows"]
    + ["where", "frequency", "table", "repeats", "skip_footer"],
)
@pytest.mark.parametrize("value", [1.5, "nonsense", -1, True, ["x"]])
def test_bad_options(option, value):
    with pytest.raises(ms.InputError):
        read("year,x\n2020,1\n2021,2", **{option: value})


def test_several_header_rows():
    text = "Price,Close,Close,Open\nTicker,AA,BB,AA\nDate,,,\n2020-01-01,1,2,3\n2020-01-02,4,5,6"
    series = read(text, column="Close BB")
    assert series.tolist() == [2, 5] and series.index.name == "Date"
    assert read(text, column="open").tolist() == [3, 6]
    with pytest.raises(ms.InputError, match="position"):
        read(text, column="Close")


def test_empty_rows_count_on_request():
    assert_array_equal(read("x\n1\n\n2\n", missing=""), [1, NAN, 2])


def test_a_guessed_code_page_is_never_silent():
    data = "rok;sprzedaż\n2020;1,5\n2021;2,5".encode("cp1250")
    with pytest.warns(UnicodeWarning, match="encoding="):
        assert ms.read_series(data).tolist() == [1.5, 2.5]
    assert ms.read_series(data, "sprzedaż").name == ms.read_series(data, encoding="cp1250").name == "sprzedaż"
    with pytest.raises(ms.InputError, match="encoding="):
        ms.read_series(data, "sales")


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def test_workbooks(monkeypatch):
    rows = [["Rates"], [], [None, "date", "rate"], *([None, date(2020, m, 1), m + 0.125] for m in (3, 2, 1))]
    series = ms.read_series(workbook(notes=[["Version", 2]], data=rows))
    assert series.tolist() == [1.125, 2.125, 3.125] and series.index[0] == pd.Timestamp("2020-01-01")
    with pytest.raises(ms.InputError, match="sheet='a'"):
        ms.read_series(workbook(a=rows, b=rows))
    assert ms.read_series(workbook(a=rows, b=rows[:-1]), sheet="b").tolist() == [2.125, 3.125]
    with pytest.raises(ms.InputError, match="limit"):
        ms.read_series(workbook(a=[[1], *[[]] * 2000, {"XFD": 2}]))
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ms.InputError, match="pip install python-calamine"):
        ms.read_series(workbook(a=rows))


def test_limits_and_damage(monkeypatch, tmp_path):
    monkeypatch.setattr(decoding, "MAX_BYTES", 10_000)
    monkeypatch.setattr(cells, "MAX_CELLS", 1_000)
    large, archive = b"1\n" * 6_000, io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("sheet.xml", large)
    for data in (large, gzip.compress(large), archive.getvalue(), large[:4_000]):
        with pytest.raises(ms.InputError, match="limit"):
            ms.read_series(data)
    for source in (gzip.compress(b"1\n2\n")[:-5], tmp_path, tmp_path / "absent", "a\0b", None, 3):
        with pytest.raises(ms.InputError):
            ms.read_series(source)


def test_transforms_keep_gaps_and_dates():
    changes = transform(pd.Series([1, 2, NAN, 4, 7], range(2000, 2005)), "difference")
    assert_array_equal(changes, [1, NAN, NAN, 3])
    assert changes.index[0] == 2001
    with pytest.raises(ms.InputError, match="two values"):
        transform(pd.Series([1.0]), "log difference")


CALENDARS = [
    *(("D", form) for form in ("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%b %d, %Y", "%Y%m%d")),
    *(("M", form) for form in ("%Y-%m", "%Y%m", "%b %Y", "%YM%m", "%m.%Y", "01/%m/%Y", "%m/01/%Y")),
    *(("Q", form) for form in ("%YQ%q", "Q%q %Y")),
    ("Y", "%Y"),
]


@st.composite
def saved_series(draw):
    "A file, and the values and periods in it."
    pick = lambda *options: draw(st.sampled_from(options))  # noqa: E731
    cents = draw(st.lists(st.integers(-(10**9), 10**9), min_size=32, max_size=40))
    values = np.array(cents) / 100
    values[list(draw(st.sets(st.integers(0, 31), max_size=4)))] = NAN
    (unit, form), separator = pick(*CALENDARS), pick(",", ";", "\t", "|")
    periods = pd.period_range(
        draw(st.dates(date(1800, 1, 1), date(2100, 1, 1))), periods=len(values), freq=unit
    )
    group, point = pick(("", "."), ("", ","), (",", "."), (".", ","), ("\xa0", ","), ("'", "."))
    marks, gap = str.maketrans({",": group, ".": point}), pick("", ".", "NA", "#N/A", "null", "-")
    rows = [
        [period.strftime(form), gap if np.isnan(value) else f"{value:,.2f}".translate(marks)]
        for period, value in zip(periods, values, strict=True)
    ][:: pick(1, -1)]
    rows.insert(draw(st.integers(0, len(rows))), pick([], ["", ""], ["# checked"]))
    titles = pick([], [["Sales, 1990 to 2020"], []], [["Décimales", "2"], ["Unit", "euro"]])
    header = pick([["date", "x"]], [["date", "x"], ["", "EUR"]], *([] if titles else [[]]))
    footer = pick([], [[], ["Source: table 3"]], [["Total", "12"]])
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=pick("\n", "\r\n", "\r"))
    writer.writerows(titles + header + rows + footer)
    data = text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"))
    return pick(bytes, gzip.compress)(data), values, periods


@PROPERTY
@given(saved_series())
def test_any_way_of_saving_gives_the_same_series(case):
    data, values, periods = case
    series = ms.read_series(data, missing="none")
    assert_array_equal(series, values)
    labels = series.index.append(future_index(series.index, 1))
    assert [pd.Period(str(label), periods.freq) for label in labels] == [*periods, periods[-1] + 1]


@PROPERTY
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=20))
def test_floats_come_back_exactly(values):
    assert read("x\n" + "\n".join(map(repr, values)), decimal=".", missing="none").tolist() == values


@PROPERTY
@given(st.lists(st.integers(1, 999_999), min_size=2, max_size=9), st.sampled_from(".,"))
def test_grouped_digits_are_read_rightly_or_asked_about(counts, group):
    text = "year;x\n" + "\n".join(f"{2000 + i};{n:,}".replace(",", group) for i, n in enumerate(counts))
    try:
        assert read(text, missing="none").tolist() == counts
    except ms.InputError as error:
        assert "decimal=" in str(error)


PIECES = [
    *'\n\n\n,,;\t "#.-/:%e019x',
    "2020",
    "2020-01-",
    "01/02/",
    "Q1",
    "Jan",
    "year",
    "month",
    "12:30",
    "NA",
]


@settings(PROPERTY, max_examples=600)
@given(st.binary(max_size=60) | st.lists(st.sampled_from(PIECES), max_size=30).map("".join).map(str.encode))
def test_any_bytes_give_a_series_or_an_input_error(data):
    with suppress(ms.InputError):
        series = ms.read_series(data)
        assert series.notna().any() and not np.isinf(series).any() and series.index.is_monotonic_increasing


def test_the_result_says_what_was_read_missing_and_ignored(tmp_path):
    path = tmp_path / "sales.csv"
    path.write_text("day,x\n2024-01-04,1\n2024-01-05,n/a\n2024-01-06,3\n2024-01-09,5\nTotal,9")
    said = (
        "Read 4 rows from sales.csv; 1 cell was empty or marked as missing; 2 dates were absent; "
        "1 row was ignored below the table ('Total')."
    )
    assert ms.read_series(path).attrs["source"] == said
    assert ms.read_frame(str(path)).attrs["source"] == said
    assert transform(ms.read_series(path).fillna(2), "log difference").attrs["source"] == said


@pytest.mark.parametrize("step", ["B", "D", "W", "MS", "QE", "YS", "h"])
def test_absent_dates_are_counted_in_the_files_own_step(step):
    series = pd.Series(np.sin(np.arange(30)), pd.date_range("2001-01-01", periods=30, freq=step))
    assert read(series.to_csv()).attrs["source"] == "Read 30 rows from the file."
    holed = series.drop(series.index[[3, 10, 11]])
    assert read(holed.to_csv()).attrs["source"] == "Read 27 rows from the file; 3 dates were absent."


@pytest.mark.parametrize(
    "header, first",
    [("Open,Close,Adj Close", "Adj Close"), ("Open,High,Close/Last", "Close/Last"), ("b,c,a", "b")],
)
def test_the_likeliest_column_is_offered_first(header, first):
    with pytest.raises(SeveralColumns) as error:
        read(f"Date,{header}\n2020-01-01,1,2,3\n2020-01-02,5,7,4")
    assert error.value.columns[0] == first
    assert likeliest_column(header.split(",")) == first
