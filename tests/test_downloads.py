"""Files in the shapes that publishers use, with invented numbers."""

import ast
import cProfile
import io
import pstats
import re
import shlex
import warnings
from itertools import zip_longest

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import marstates_nb as ms
from marstates_nb.io import files, tables
from marstates_nb.ui import cli

NAN = np.nan
X = np.round(50 + 9 * np.sin(1.7 * np.arange(48)) + np.arange(48) / 7, 1)
YEARS, MONTHS = range(1990, 2038), pd.period_range("2019-01", periods=48, freq="M")
QUARTERS, DAYS = pd.period_range("2010Q1", periods=48, freq="Q"), pd.date_range("2019-12-10", periods=48)
HOURS, MINUTES = (pd.date_range("2019-12-31 03:00", periods=48, freq=step) for step in ("h", "10min"))
NAMES = [month.strftime("%b") for month in MONTHS[:12]]


def rows(form, times=DAYS, values=X):
    "A line for each time. `form` is for strftime, with {x} for the value and {t} for the time."
    spelled = (form if isinstance(t, int) else t.strftime(form) for t in times)
    return "".join(line.format(t=t, x=x) + "\n" for line, t, x in zip(spelled, times, values, strict=True))


def across(form, separator, values=X, width=12):
    "A line for each year from 2019, with `width` values in the place of {x}."
    table = np.reshape(values, (-1, width))
    lines = (
        form.format(y=y, x=separator.join(f"{x:6}" for x in row), mean=round(row.mean(), 1))
        for y, row in enumerate(table, 2019)
    )
    return "\n".join(lines) + "\n"


def joined(cells, separator=","):
    return separator.join(map(str, cells))


def gaps(*positions, code=NAN):
    values = X.copy()
    values[list(positions)] = code
    return values


def backwards(text):
    return "".join(text.splitlines(keepends=True)[::-1])


def read(text, reader=ms.read_series, **options):
    "What is read, and the warnings."
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        result = reader(text.encode(), **options)
    return result, " ".join(str(warning.message) for warning in caught)


def assert_series(series, times, values):
    assert_array_equal(series, values)
    assert list(series.index) == list(times)


HALVES, ELAPSED = pd.date_range("1990", periods=48, freq="6MS"), pd.timedelta_range(0, periods=48, freq="6h")
SEMESTERS = "year,period,value\n" + "".join(
    f"{t.year},S0{t.month // 6 + 1},{x}\n" for t, x in zip(HALVES, X, strict=True)
)
UNIX = DAYS.as_unit("s").astype("int64").tolist()
SPARSE = DAYS[0] + pd.to_timedelta(np.arange(48) ** 2, "D")
SEASONS = ["DJF", "JFM", "FMA", "MAM", "AMJ", "MJJ", "JJA", "JAS", "ASO", "SON", "OND", "NDJ"]
RETURNS = f"Returns\nMissing data are indicated by -99.99 or -999.\n\n,A,B\n{rows('%Y%m, {x}, 1.5', MONTHS)}"
RETURNS += (
    f"\n Annual factors \n,A,B\n{rows('  {t}, {x}, 2.5', YEARS, gaps(3, code=-99.99))}\nCopyright 2024\n"
)
WIDE = f'"Source","Bank",\n\n"Updated","2020-02-03",\n\nName,Code,Indicator,{joined(YEARS)},\n'
WIDE += f"Aland,ALA,Rate,{',' * 48}\nBland,BLA,Rate,{joined(X)},\nCland,CLA,Rate,{joined(X + 1)},\n"
STACKED = '"Title","Output"\n"Release date","15-02-2021"\n"Notes",\n' + rows('"{t}","{x}"', YEARS)
STACKED += rows('"%Y Q%q","{x}"', QUARTERS) + rows('"%Y %b","{x}"', MONTHS)
LONG = "Entity,Code,Year,Life\n" + rows("Côte d'Ivoire,CIV,{t},{x}", YEARS) + rows("Peru,007,{t},1{x}", YEARS)
BLS = "series_id\tyear\tperiod\tvalue\n" + rows("CU0\t%Y\tM%m\t{x}", MONTHS).replace(
    "CU0\t2020\tM01", "CU0\t2019\tM13\t7.5\nCU0\t2020\tM01"
)

# The text, the options, the times, the values, and what a warning must say if there is to be one
READABLE = {
    "second table": (RETURNS, {"column": "A"}, MONTHS, X, "second table starts at line 54"),
    "second table, chosen": (RETURNS, {"column": "A", "table": 1}, YEARS, gaps(3), ""),
    "second table of the same times": (
        f"ANOMALY\nYEAR x\n{rows('{t} {x}', YEARS)}STANDARDIZED\nYEAR x\n{rows('{t} 1{x}', YEARS)}",
        {}, YEARS, X, "second table",
    ),
    "second table, longer and wider": (
        f"year,x\n{rows('{t},{x}', YEARS[:5], X[:5])}\ndate,a,b\n{rows('%F,{x},1')}", {}, YEARS[:5], X[:5], "second",
    ),
    "second table after a comment": (
        f"{rows('%Y %m {x}', MONTHS)}\n% With ice\n{rows('%Y %m 1{x}', MONTHS)}", {}, MONTHS, X, "second table",
    ),
    "names of groups above": (
        f"  North   South\nWeek a b c d\n{rows('%d%b%Y {x}-0.4 1.5 0.2')}", {"column": "a"}, DAYS, X, "",
    ),
    "asterisk after a row": (rows("%Y %m {x}", MONTHS)[:-1] + " *", {}, MONTHS, X, ""),
    "names in angle brackets": (
        "<DATE>\t<TIME>\t<CLOSE>\n" + rows("%Y.%m.%d\t%T\t{x}", HOURS), {}, HOURS, X, "",
    ),
    "packed day and hour": (f"# STN,YYYYMMDD,HH,T\n\n{rows('260,%Y%m%d,%H,{x}', HOURS)}", {}, HOURS, X, ""),
    "compact clock": (rows("%Y%m%d %H%M%S;{x}", MINUTES), {}, MINUTES, X, ""),
    "intervals": (rows("%d.%m.%Y %H:%M - 01.01.2030 00:00,{x}", HOURS), {}, HOURS, X, ""),
    "weeks from Sunday": (
        "year,week,x\n2014,52,1\n2014,53,2\n2015,1,4",
        {}, pd.date_range("2014-12-21", periods=3, freq="7D"), [1, 2, 4], "",
    ),
    "two short tables": (
        "year,x\n2001,1\n2002,5\n\nyear,y\n2001,7\n2002,8\n2003,9", {}, [2001, 2002], [1, 5], "second table",
    ),
    "column in the second table": (
        f"date,a\n{rows('%F,1{x}')}\ndate,b\n{rows('%F,{x}')}", {"column": "b"}, DAYS, X, "the first table",
    ),
    "station above": (f"lat,lon,height\n52.5,13.4,38\n\ntime,x\n{rows('%FT%H:%M,{x}', HOURS)}", {}, HOURS, X, ""),
    "station above years": (f"lat,lon\n52.5,13.4\n\nyear,x\n{rows('{t},{x}', YEARS)}", {}, YEARS, X, ""),
    "summary below": (f"year,x\n{rows('{t},{x}', YEARS)}\nmean,sd\n50.1,2.5\n", {}, YEARS, X, ""),
    "header on each page": (
        f"Y M x\n{rows('%Y %m {x}', MONTHS[:18], X[:18])}\nY M x\n{rows('%Y %m {x}', MONTHS[18:], X[18:])}",
        {}, MONTHS, X, "",
    ),
    "wide": (WIDE, {"column": "Bland"}, YEARS, X, ""),
    "wide, by code": (WIDE, {"column": "bla"}, YEARS, X, ""),
    "wide, by where": (WIDE, {"where": {"Code": "BLA"}}, YEARS, X, ""),
    "wide, one row": (f"{joined(YEARS)}\n{joined(X)}", {}, YEARS, X, ""),
    "wide, databank": (
        f"Name,{joined(f'{y} [YR{y}]' for y in YEARS)}\nA,..,{joined(X[1:])}\n,\n\nData from: a bank\n",
        {}, YEARS, gaps(0), "",
    ),
    "wide, flags": (
        f"unit,geo\\time\t{joined(QUARTERS[::-1], ' ' + chr(9))}\nPC,AT\t: c\t{joined(X[-2::-1], ' p' + chr(9))}\n"
        f"PC,BE\t{joined(X + 1, ' ' + chr(9))}",
        {"column": "PC,AT"}, QUARTERS, gaps(47), "flag",
    ),
    "wide, days": (
        f"State,Country,Lat,{joined(DAYS.strftime('%m/%d/%y'))}\n,A,33.5,{joined(X)}\nN,B,1.5,{joined(X + 1)}\n"
        f"S,B,2.5,{joined(X + 2)}",
        {"column": "A"}, DAYS, X, "",
    ),
    "years by months": (
        f"Means\nYear,{joined(NAMES)},J-D\n{across('{y},{x},{mean}', ',')}".replace(f"{X[47]},", "***,"),
        {}, MONTHS, gaps(47), "",
    ),
    "years by months, one column": (
        f"Year,{joined(NAMES)}\n{across('{y},{x}', ',')}", {"column": "Feb"}, range(2019, 2023), X[1::12], "",
    ),
    "years by numbered months": (f"Year,{joined(range(1, 13))}\n{across('{y},{x}', ',')}", {}, MONTHS, X, ""),
    "years by unnamed months": (
        f" 2019 2022\n{across(' {y} {x}', ' ', gaps(46, 47, code=-9.9))}  -9.9\n Index 1.2 from version 5 of it\n",
        {}, MONTHS, gaps(46, 47), "as the months",
    ),
    "years by unnamed months, with a mean": (across("{y} {x} {mean}", " "), {}, MONTHS, X, "as the months"),
    "years by months, unfinished": (
        f"YEAR {joined(NAMES, '    ')}\n{across('{y} {x}', ' ')[:-15]}", {}, MONTHS, gaps(46, 47), "",
    ),
    "years by months, touching": (
        f"YEAR {joined(NAMES, ' ')}\n{across('{y}{x}', '', gaps(46, 47, code=-999.9))}",
        {"missing": -999.9}, MONTHS, gaps(46, 47), "",
    ),
    "years by months, backwards": (
        f"{joined(NAMES[::-1])},Year\n{across('{x},{y}', ',', X.reshape(4, 12)[:, ::-1])}", {}, MONTHS, X, "",
    ),
    "years by months, without December": (
        f"Year,{joined(NAMES[:11])}\n{across('{y},{x}', ',', X.reshape(4, 12)[:, :11], 11)}",
        {}, MONTHS, gaps(11, 23, 35, 47), "",
    ),
    "years by months and seasons": (
        f"Year,{joined(NAMES)},DJF,MAM\n{across('{y},{x},1,2', ',')}", {}, MONTHS, X, "",
    ),
    "wide, labels last": (f"{joined(YEARS)},Name\n{joined(X)},A\n{joined(-X)},B", {"column": "A"}, YEARS, X, ""),
    "serials with hours": (
        "time,x\n" + "".join(f"{43830 + (i + 3) / 24:.10f},{x}\n" for i, x in enumerate(X)), {}, HOURS, X, "",
    ),
    "seconds of the day": ("time,x\n43830.1,5\n43830.2,7", {}, [43830.1, 43830.2], [5, 7], ""),
    "years by quarters": (
        f"Year,Qtr1,Qtr2,Qtr3,Qtr4\n{across('{y},{x}', ',', width=4)}", {}, QUARTERS + 36, X, "",
    ),
    "months by years": (
        "Month,2019,2020,2021,2022\n" + "\n".join(f"{m},{joined(X[i::12])}" for i, m in enumerate(NAMES)),
        {}, MONTHS, X, "",
    ),
    "long": (LONG, {"where": {"entity": "côte d'ivoire"}}, YEARS, X, ""),
    "long, by a number": (LONG, {"where": "Code=7"}, YEARS, [float(f"1{x}") for x in X], ""),
    "stacked years": (STACKED, {"frequency": "annual"}, YEARS, X, ""),
    "stacked quarters": (STACKED, {"frequency": "Q"}, QUARTERS, X, ""),
    "stacked months": (STACKED, {"frequency": "monthly"}, MONTHS, X, ""),
    "thirteenth month": (BLS, {"frequency": "monthly"}, MONTHS, X, ""),
    "thirteenth month, chosen": (BLS, {"frequency": "yearly"}, [2019], [7.5], ""),
    "thirteenth month, packed": (
        f"YYYYMM,Value\n{rows('%Y%m,{x}', MONTHS)}201913,1\n202013,2",
        {"frequency": "yearly"}, [2019, 2020], [1, 2], "",
    ),
    "row of formats": (
        "# A\nagency\tsite_no\tdatetime\t1_00060\tcd\n5s\t15s\t20d\t14n\t10s\n" + rows("US\t0001\t%F\t{x}\tA"),
        {}, DAYS, X, "",
    ),
    "row of units": (f"t,x\ns,1/s\n{rows('{t},{x}', range(48))}", {}, range(48), X, ""),
    "tenors as names": (f"Date,1M,3M\n{rows('%F,1,{x}')}", {"column": "3M"}, DAYS, X, ""),
    "numbered notes": (f"year,x\n{rows('{t},{x}', YEARS)}1,Provisional\n2,Revised\n", {}, YEARS, X, ""),
    "notes between spaces": (f"year x\n{rows('{t} {x}', YEARS)}2037 is based on 11 of the months\n", {}, YEARS, X, ""),
    "footer of numbers": (f"year,x\n{rows('{t},{x}', YEARS)}9999,48\n\n", {"skip_footer": 1}, YEARS, X, ""),
    "remark after a row": (
        f"yyyy  mm  tmax\n          degC\n{rows('%Y  %m  {x}', MONTHS)[:-1]}*  Provisional", {}, MONTHS, X, "flag",
    ),
    "unnamed day": (rows("%Y;%m;%d;{x};1"), {"column": 3}, DAYS, X, ""),
    "unnamed, day first": (rows("%d %m %Y {x}"), {}, DAYS, X, ""),
    "unnamed, month first": (rows("%m %d %Y {x}"), {}, DAYS, X, ""),
    "unnamed hour": (rows("%Y %m %d %H {x}", HOURS), {}, HOURS, X, ""),
    "unnamed quarter": (rows("%Y %q {x}", QUARTERS), {}, QUARTERS, X, ""),
    "unnamed day of year": (backwards(rows("%Y %j {x}")), {}, DAYS, X, ""),
    "unnamed month and decimal year": (
        "".join(f"{m.year} {m.month} {m.year + (m.month - 0.5) / 12:.4f} {X[i]}\n" for i, m in enumerate(MONTHS)),
        {}, MONTHS, X, "",
    ),
    "month by name": (f"Prices;;\n;;Index\n;;2015=100\n{rows('%Y;%B;{x}', MONTHS)}____\n(c) 2021", {}, MONTHS, X, ""),
    "month before year": (f"Month,Year,x\n{rows('%b,%Y,{x}', MONTHS)}", {}, MONTHS, X, ""),
    "year written once": (
        "Year,Month,x\n" + re.sub(r"\d+(?=,(?!Jan)[A-Z])", "", rows("%Y,%b,{x}", MONTHS)), {}, MONTHS, X, "",
    ),
    "seasons": (
        "SEAS YR x\n" + "".join(f"{SEASONS[m.month - 1]} {m.year} {x}\n" for m, x in zip(MONTHS, X, strict=True)),
        {}, MONTHS, X, "",
    ),
    "year named by the caller": (f"Year,Month,x\n{rows('%Y,%m,{x}', MONTHS)}", {"time_column": "Year"}, MONTHS, X, ""),
    "day of year": (f"YEAR,DOY,x\n{rows('%Y,%j,{x}')}", {}, DAYS, X, ""),
    "week": (
        f"Year,Week,x\n{rows('%G,%V,{x}', weeks := pd.date_range('2020-06-01', periods=48, freq='7D'))}",
        {}, weeks, X, "",
    ),
    "buoy": (
        f"#YY  MM DD hh mm WSPD GST\n#yr  mo dy hr mn m/s m/s\n{rows('%Y %m %d %H %M {x} 1.5', MINUTES)}",
        {"column": "WSPD"}, MINUTES, X, "",
    ),
    "date and hour": (f"Date,Hour,x\n{rows('%F,%H,{x}', HOURS)}", {}, HOURS, X, ""),
    "packed date and clock": (f"<DATE>,<TIME>,<CLOSE>\n{rows('%Y%m%d,%H%M%S,{x}', MINUTES)}", {}, MINUTES, X, ""),
    "packed hour": ("STATIONS_ID;MESS_DATUM;TT;eor\n" + rows("44;%Y%m%d%H;{x};eor", HOURS), {}, HOURS, X, ""),
    "year.month": ("Date,P\n" + rows("%Y.%m,{x}", MONTHS).replace(".10,", ".1,"), {}, MONTHS, X, ""),
    "decimal years after a count": (
        "rownames,time,value\n" + "".join(f"{i + 1},{2019 + i / 12:.2f},{x}\n" for i, x in enumerate(X)),
        {}, MONTHS, X, "",
    ),
    "decimal days": (
        "".join(f"{t.year + (t.day_of_year - 0.5) / (365 + t.is_leap_year):.4f} {X[i]}\n" for i, t in enumerate(DAYS)),
        {}, DAYS, X, "",
    ),
    "fiscal years": (
        "Year,x\n" + "".join(f"{y}/{(y + 1) % 100:02},{x}\n" for y, x in zip(YEARS, X, strict=True)), {}, YEARS, X, "",
    ),
    **{
        f"unix, {len(zeros)} zeros": (backwards(rows(f"{{t}}{zeros},{{x}}", UNIX)), {}, DAYS, X, "")
        for zeros in ("", "000", "000000", "000000000")
    },
    "unix, not first": (f"close,open_time\n{rows('{x},{t}.0', UNIX)}", {}, DAYS, X, ""),
    "serials": (f"Date,x\n{rows('{t},{x}', range(43809, 43857))}", {}, DAYS, X, ""),
    "nanoseconds from zero": (f"time,x\n{rows('{t},{x}', ticks := range(0, 48 * 10**7, 10**7))}", {}, ticks, X, ""),
    "large values are no dates": (
        "".join(f"{10**9 + int(x) + 100 * i**2},{x}\n" for i, x in enumerate(X)),
        {"column": 1}, range(48), X, "No column of times",
    ),
    "date of release": (f"released,year,x\n{rows('2024-05-01,{t},{x}', YEARS)}", {}, YEARS, X, ""),
    "clock past midnight": (
        f"time,x\n{rows('%H:%M,{x}', HOURS)}", {}, HOURS - pd.Timestamp("2019-12-31"), X, "",
    ),
    "sorted as text": (
        "".join(sorted(rows("%b %d %Y,{x}", SPARSE).splitlines(True))), {}, SPARSE, X, "sorted",
    ),
    "row said twice": ("date,x\n" + backwards(rows("%F,{x}") + f"2020-01-26,{X[47]}\n"), {}, DAYS, X, "dropped"),
    **{
        f"declared: {words}": (f"# {words}\ndate,x\n{rows('%F,{x}', DAYS, gaps(2, code=code))}",
        {}, DAYS, gaps(2), said)
        for words, code, said in [
            ("missing values are indicated by -999.000", -999, ""),
            ("-99.9 denotes no data", -99.9, ""),
            ("NODATA_value -9999", -9999, ""),
            ("_FillValue = 1e20", 1e20, ""),
            ("Fehlkennung: -999", -999, ""),
            ("Missing: 99.9", 99.9, ""),
            ("A value of -1 indicates that no number is available (missing value)", -1, "-1 was read as missing"),
        ]
    },
    "declared below": (
        f"date,x\n{rows('%F,{x}', DAYS, gaps(2, code=-99))}\nNote: -99 = not available", {}, DAYS, gaps(2), "",
    ),
    "declared word": ("# Missing values: M\nx\n1\nM\n2", {}, range(3), [1, NAN, 2], ""),
    **{
        f"count of gaps: {count}": (f"# Missing values: {count}\nx\n0\n12\n0\n1\n2", {}, range(5), [0, 12, 0, 1, 2], "")
        for count in (0, 1, 12)
    },
    "range beside the word missing": (
        "# From -3.5 to 2, none missing\nx\n-3.5\n-1\n0\n2", {}, range(4), [-3.5, -1, 0, 2], "",
    ),
    "minus one": (f"date,x\n{rows('%F,{x}', DAYS, gaps(2, code=-1))}", {}, DAYS, gaps(2, code=-1), "missing=-1"),
    "suffixes": ("x\n950\n151.19K\n1.1M\n-2.5B\n$3bn", {}, range(5), [950, 151_190, 1.1e6, -2.5e9, 3e9], "multiplier"),
    "suffixes and commas": ("year;x\n2020;1,5K\n2021;2,25M", {}, [2020, 2021], [1500, 2.25e6], "multiplier"),
    "one suffix above the rest": ("x\n700\n950\n1.2K\n800", {}, range(4), [700, 950, 1200, 800], "multiplier"),
    "marker on a count": ("x\n3000\n0\n85 M\n12", {}, range(4), [3000, 0, 85, 12], "for a flag"),
    "markers on most": ("x\n5001\n5005 B\n5003 B", {}, range(3), [5001, 5005, 5003], "for a flag"),
    "uncertain figure": ("t;x\n1;105,2\n2;(104,9)\n3;105,6", {}, [1, 2, 3], [105.2, 104.9, 105.6], "not a sign"),
    "uncertain changes": ("x\n-0.2\n(0.4)\n(-0.3)\n0.1", {}, range(4), [-0.2, 0.4, -0.3, 0.1], "not a sign"),
    "losses": ("x\n120\n(45)\n8\n(30)\n200", {}, range(5), [120, -45, 8, -30, 200], "read as negative"),
    "nil": ("x\n0\nnil\n5", {}, range(3), [0, NAN, 5], "dash=0"),
    "nil as zero": ("x\n1\nNil\n5", {"missing": "dash=0"}, range(3), [1, 0, 5], ""),
    "a later date in each row": (f"id,date,x,revised\n{rows('7,%F,{x},2021-%m-%d')}", {}, DAYS, X, ""),
    "half-years": (
        "t,x\n" + "".join(f"{t.year}-S{t.month // 6 + 1},{x}\n" for t, x in zip(HALVES, X, strict=True)),
        {}, HALVES, X, "",
    ),
    "half-years in a column": (SEMESTERS, {}, HALVES, X, ""),
    "half-years and their mean": (SEMESTERS + "2013,S03,1\n", {"frequency": "half-yearly"}, HALVES, X, ""),
    "elapsed hours": (
        "elapsed,x\n" + "".join(f"{6 * i}:00:00,{x}\n" for i, x in enumerate(X)), {}, ELAPSED, X, "",
    ),
    "elapsed days": (pd.Series(X, ELAPSED).to_csv(), {}, ELAPSED, X, ""),
    "rows that pandas kept": (
        pd.DataFrame({"x": gaps(3)}).dropna().to_csv(), {}, np.delete(range(48), 3), np.delete(X, 3), "",
    ),
    "one heading for date and clock": (
        "No,Date and time,Light,,\n,,raw,lux,\n" + rows("7,%F,%T,1{x},{x}", HOURS), {"column": "lux"}, HOURS, X, "",
    ),
    "summary above the records": (
        f"Kind,Start,Length\n{rows('rest,%F,{x}', DAYS[:6], X[:6])}mean,NaN,7\n{rows('work,%F,{x}', DAYS[:6], X[:6])}"
        f"\nRecords\nTime,Count\n{rows('%F %T,{x}', HOURS)}",
        {}, HOURS, X, "2 tables",
    ),
    "names above facts": (
        "Title,Loans,Bonds\nUnit,bn,bn\n,,\nSource,A,B\nRelease date,2020-03-02,2020-03-02\nCode,L1,B1\n"
        + rows("%F,1,{x}"),
        {"column": "Bonds"}, DAYS, X, "",
    ),
    "flags": ("year,x\n2019,1.5 e\n2020,2*\n2021p,3.5 (p)\n2022,4r", {}, range(2019, 2023), [1.5, 2, 3.5, 4], "flag"),
    "dash among signs": ("x\n+0.1\n-\n-0.2\n.", {}, range(4), [0.1, 0, -0.2, NAN], "read as 0"),
    "dash": ("x\n1\n-\n5", {}, range(3), [1, NAN, 5], "dash=0"),
    "dash as zero": ("x\n1\n-\n5\n.", {"missing": "dash=0"}, range(4), [1, 0, 5, NAN], ""),
}  # fmt: skip


@pytest.mark.parametrize("name", READABLE)
def test_a_download_is_read(name):
    text, options, times, values, warning = READABLE[name]
    series, said = read(text, **options)
    assert_series(series, times, values)
    assert warning in said if warning else not said


OHLC = "unix,date,symbol,Open,Close,Volume\n" + backwards(rows("1,%F,BTC,1{x},{x},7{x}"))
PANEL = "LOCATION,SUBJECT,TIME,Value,Flag\n" + "".join(
    rows(f"{place},{subject},{{t}},{lead}{{x}},", YEARS)
    for place, subject, lead in [("AUS", "All ages", ""), ("AUS", "Young", "1"), ("NZL", "All ages", "2")]
)
# The text, what the first error must say, and the times and values to which its advice must lead
DOUBTFUL = {
    "prices": (OHLC, "column='Close'", DAYS, X),
    "identifiers": (f"id,date,lat,flow,stage\n{rows('{x},%F,1.5,{x},1{x}')}", "column='flow'", DAYS, X),
    "parts beside a date": (f"date,year,month,a,b\n{rows('%F,%Y,%m,{x},1{x}')}", "numbers: 'a', 'b';", DAYS, X),
    "unnamed": (rows("%Y %m {x} 1{x}", MONTHS), rf"2 \(such as {X[24]}\)", MONTHS, X),
    "wide": (WIDE, "each row is a series", YEARS, X),
    "long": (LONG, "'Entity' holds 2 series", YEARS, X),
    "long, by two labels": (PANEL, "'LOCATION' and 'SUBJECT' hold 3 series", YEARS, X),
    "long, in turns": (f"date,station,x\n{rows('%F,12,{x}' + chr(10) + '%F,3,1{x}')}", "'station' holds 2", DAYS, X),
    "long, unnamed": (rows("A,{t},{x}", YEARS) + rows("B,{t},1{x}", YEARS), "Column 0 holds", YEARS, X),
    "long, with two values": (
        f"geo,date,a,b\n{rows('A,%F,{x},1')}{rows('B,%F,1{x},2')}", "'geo' holds", DAYS, X,
    ),
    "long years by months": (
        f"Region,Year,{joined(NAMES)}\n{across('N,{y},{x}', ',')}{across('S,{y},{x}', ',', X + 1)}",
        "'Region'", MONTHS, X,
    ),
    "region and year in one number": (
        across("0010{y} {x}", " ") + across("0020{y} {x}", " ", X + 1), "holds 2 series", MONTHS, X,
    ),
    "unnamed prices": (rows("{t}000,55.5,1{x},1.5,{x}", UNIX), "column=4", DAYS, X),
    "periods of the day": (
        "date,period,x\n" + "".join(f"{DAYS[i // 24]:%F},{i % 24 + 1},{x}\n" for i, x in enumerate(X)),
        "column='x'", range(48), X,
    ),
    "positive code": ("x\n0.5\n-1.2\n0.7\n99.99", "code", range(4), [0.5, -1.2, 0.7, NAN]),
    "stacked": (STACKED, r"yearly \(from line 4\), quarterly \(from line 52\) and monthly", YEARS, X),
    "thirteenth month": (BLS, "frequency='monthly'", MONTHS, X),
    "revised": ("date,x\n" + backwards("2019-12-10,1\n" + rows("%F,{x}")), "newest first", DAYS, X),
    "code in a wide range": ("x\n5\n-999\n9000\n70", "code", range(4), [5, NAN, 9000, 70]),
    "two codes": ("x\n5\n-99.9\n900\n-9999\n70", "code", range(5), [5, NAN, 900, NAN, 70]),
    "fill value": ("x\n5\n-9.99e33\n9\n7", "code", range(4), [5, NAN, 9, 7]),
    "words": (
        "x\n1\nthe gauge's  float was stuck since Friday\n2\n-lost-\n3", "missing=", range(5), [1, NAN, 2, NAN, 3],
    ),
    "a sign in the name of the label": (
        f"a=b,year,x\n{rows('P,{t},{x}', YEARS)}{rows('Q,{t},1', YEARS)}", "2 series", YEARS, X,
    ),
    "preamble": ("unit 7\n15-Feb-2022\n11:30\n4\nV1\n" + rows("{x}"), "skip_rows=5", range(48), X),
    "two forms of date": (
        "land,1/30/21,1/31/21,2002/1/21,2002/2/21,2/13/21\nA,1,2,3,4,5", "two forms", range(5), [1, 2, 3, 4, 5],
    ),
    "unknown months": ("when,x\ngrudzień 2020,5\nstyczeń 2021,6", "time_column=", range(2), [5, 6]),
}  # fmt: skip
KEYWORD = re.compile(rf"\b({'|'.join(cli.READING)})=(\[.*?\]|{{.*?}}|'.*?'|\".*?\"|[-\d.]*\d)")


@pytest.mark.parametrize("name", DOUBTFUL)
def test_the_advice_leads_to_the_right_series(name):
    text, complaint, times, values = DOUBTFUL[name]
    with pytest.raises(ms.InputError, match=complaint):
        read(text)
    options = {}
    for _ in range(3):
        try:
            return assert_series(read(text, **options)[0], times, values)
        except ms.InputError as error:
            keyword, value = KEYWORD.search(str(error)).groups()
            options[keyword] = ast.literal_eval(value)
    pytest.fail(f"The advice ended at {options}.")


@pytest.mark.parametrize("name", DOUBTFUL)
def test_the_advice_of_the_command_can_be_pasted(name, tmp_path, capsys):
    text, _, _, values = DOUBTFUL[name]
    (tmp_path / "in").write_text(text, encoding="utf-8")
    arguments = [str(tmp_path / "in"), "--show"]
    word = r"""(?:"[^"]*"|[^\s'",;])+"""
    for _ in range(3):
        if cli.main(arguments) == 0:
            return assert_array_equal(pd.read_csv(io.StringIO(capsys.readouterr().out))["value"], values)
        advice = re.search(rf"(--[a-z-]+[ =]{word} ?)+", capsys.readouterr().err.rstrip(".\n"))
        arguments += shlex.split(advice[0])
    pytest.fail(f"The advice ended at {arguments}.")


@pytest.mark.parametrize(
    "text, options, cause",
    [
        ("when,x\nstyczeń 2021,5\ngrudzień 2020,6", {}, "do not run oldest first"),
        ("d,x\n2020-01-04,1\n2020-01-0x,2\n2020-01-02,3", {}, "do not run oldest first"),
        ("x\n11.9\n950B\n12.5", {}, "suffix or a flag"),
        ("x\n11.9\n12.3K\n12.5", {}, "suffix or a flag"),
        ("x\n1.5\n2.5Q\n3.5", {}, "line 3 is not a number"),
        (
            "year,month,x\n" + backwards(rows("%Y,%m,{x}", MONTHS)).replace("2020,03", "2020,31"),
            {},
            "line 35",
        ),
        ("date,x\n" + rows("%F,{x}").replace("2020-01-05", "2002-01-05"), {}, "out of order"),
        ("year,month\n" + rows("%Y,%m", MONTHS), {}, "no column of numbers besides the time"),
        ('[{"x": 1},\n{"x": 2},]', {}, "JSON.*line 2"),
        ("x\n1\n2\0\n3" + "\n4" * 20, {}, "Line 3"),
        (LONG, {"where": {"Entity": "Chile"}}, "No row has 'Chile'.*'Peru'"),
        (LONG, {"where": ["Code=CIV", "Code=7"]}, "one cell"),
        (RETURNS, {"table": 2}, "2 tables"),
        (f"date,x\n{rows('%F,{x}')}", {"frequency": "monthly"}, "no monthly rows"),
        (WIDE, {"column": "Aland"}, "Every value"),
        (WIDE.replace(f"Rate,{X[0]}", "Rate,1o"), {"column": "Bland"}, "line 7"),
    ],
)
def test_no_option_is_advised_that_would_give_a_wrong_series(text, options, cause):
    with pytest.raises(ms.InputError, match=cause) as error:
        read(text, **options)
    assert not KEYWORD.search(str(error.value))


@pytest.mark.parametrize("step, per_hour", [("h", 1), ("15min", 4)])
@pytest.mark.parametrize(
    "zone, day", [("America/New_York", "2021-11-07"), ("Australia/Sydney", "2021-04-04")]
)
@pytest.mark.parametrize("turned", [str, backwards])
def test_both_passes_of_a_clock_change_are_kept_in_order(step, per_hour, zone, day, turned):
    times = pd.date_range(day, periods=48, freq=step, tz=zone)
    series, said = read(turned(rows("%F %T,{x}", times)))
    assert_array_equal(series, X)
    assert series.index.is_unique and series.index.is_monotonic_increasing and "clock change" in said
    assert (series.index != times.tz_localize(None)).sum() == per_hour


def test_an_hour_that_repeats_on_a_weekday_is_no_clock_change():
    with pytest.raises(ms.InputError, match="repeats="):
        read("2021-11-09 00:00,1\n2021-11-09 01:00,2\n2021-11-09 01:00,3\n2021-11-09 02:00,4")


@pytest.mark.parametrize(
    "repeats, values",
    [("first", [1, 2]), ("last", [1, 6]), ("mean", [1, 4]), ("sum", [1, 8]), ("keep", [1, 2, 6])],
)
def test_repeats(repeats, values):
    assert read("year,x\n2021,6\n2021,2\n2020,1", repeats=repeats)[0].tolist() == values


def test_rows_that_are_taken_backwards_on_request_get_a_warning():
    series, said = read("year,x\n2021,6\n2020,1", time_column="none")
    assert series.tolist() == [6, 1] and "newest first" in said


def test_read_frame():
    text = "date,year,site_no,note,a,b\n" + backwards(rows("%F,%Y,7,ok,{x},1"))
    expected = pd.DataFrame({"a": X, "b": 1.0}, DAYS.as_unit("us").rename("date"))
    assert_frame_equal(read(text, ms.read_frame)[0], expected, check_freq=False)
    assert_frame_equal(read(text, ms.read_frame, columns=["B", 4])[0], expected[["b", "a"]], check_freq=False)
    assert [*read(WIDE, ms.read_frame)[0]] == ["Bland", "Cland"]
    assert_array_equal(read(LONG, ms.read_frame, where="Code=CIV")[0]["Life"], X)
    frame, said = read("5.5 1\n3.5 9\n4.5 2", ms.read_frame)
    assert frame.to_dict("list") == {0: [5.5, 3.5, 4.5], 1: [1, 9, 2]} and not said
    for columns in ([], ["a", "absent"], [1.5], ["date"]):
        with pytest.raises(ms.InputError):
            read(text, ms.read_frame, columns=columns)


TIMES = pd.date_range("2020-01-25", periods=600, freq="h")
VALUES = np.random.default_rng(0).normal(size=600)
PLAIN = "time,x\n" + rows("%F %T,{x:.4f}", TIMES, VALUES)
MIDDLE = PLAIN.splitlines()[300]
REGULAR = {
    "plain": PLAIN,
    "every digit": rows("%F %T,{x}", TIMES, VALUES),
    "windows": "\ufeff" + PLAIN.replace("\n", "\r\n").rstrip(),
    "quoted": rows('"%m/%d/%Y %I:%M %p","a, b","{x:.2f}",', TIMES, VALUES),
    "spaces": rows("%Y %m %d %H   {x:.3f}", TIMES, VALUES),
    "spaces in the date": rows("%F %T {x:.3f}", TIMES, VALUES),
    "one column": rows("{x:.9f}", TIMES, VALUES),
    "nanoseconds": rows("{t.value},{x:.3f}", TIMES + pd.Timedelta(1), VALUES),
    "offset": rows("%FT%T+05:30,{x:.3f}", TIMES, VALUES),
    "summer time": rows("%F %T%z,{x:.3f}", pd.date_range("2020", periods=600, freq="14h", tz="CET"), VALUES).replace(
        "00,", ":00,"
    ),
    "days with an offset": rows("%F 00:00:00-05:00,{x:.3f}", pd.date_range("2020", periods=600), VALUES),
    "month among days": PLAIN.replace(MIDDLE, MIDDLE[:7] + ",1"),
    "no date": PLAIN.replace(MIDDLE, ",1"),
    "gap": PLAIN.replace(MIDDLE, MIDDLE[:20] + "NA"),
    "declared code": "# Missing: -99\n" + PLAIN.replace(MIDDLE, MIDDLE[:20] + "-99"),
    "undeclared code": PLAIN.replace(MIDDLE, MIDDLE[:20] + "-999"),
    "bad date": PLAIN.replace(MIDDLE, "x" + MIDDLE),
}  # fmt: skip
REGULAR["german"] = re.sub(r"(?m)(;-?\d)\.", r"\1,", rows("%d.%m.%Y %H:%M;{x:.3f}", TIMES, VALUES))
REGULAR["german"] = f"Titel\n\nZeit;Höhe\n{backwards(REGULAR['german'])}\nEnde\n"
ODD_LINES = ["", ",", "# 1,2", "time,x", "\nyear,y", f"{MIDDLE},7", MIDDLE[:19], f'"{MIDDLE}']
ODD_LINES += [MIDDLE[:20] + cell for cell in ("-", "lost", "1.5 p", "inf", "1 # warm")]


def outcome(text):
    try:
        series, said = read(text)
    except ms.InputError as error:
        return str(error)
    return series.name, series.index.name, series.index.tolist(), series.fillna(np.inf).tolist(), said


@pytest.mark.parametrize("case", [*REGULAR, *ODD_LINES], ids=lambda case: case[-24:])
def test_the_length_of_a_file_changes_nothing(case, monkeypatch):
    text = REGULAR.get(case) or PLAIN.replace(MIDDLE, case)
    slow, parsed = outcome(text), []
    monkeypatch.setattr(tables, "LONG_BYTES", 3000)
    monkeypatch.setattr(tables, "EXCERPT_BYTES", 1000)
    monkeypatch.setattr(
        files, "long_table", lambda *given: parsed.append(tables.long_table(*given)) or parsed[0]
    )
    assert outcome(text) == slow
    assert case not in REGULAR or parsed[0] is not None


def side_by_side(header, first, second, form="{t},{x}"):
    "Two series, each with its own times; the second holds `X`."
    left = [form.format(t=t, x=i % 7) for i, t in enumerate(first)]
    right = [form.format(t=t, x=x) for t, x in zip(second, X, strict=False)]
    return "\n".join([header, *map(",".join, zip_longest(left, right, fillvalue=","))])


@pytest.mark.parametrize("lengths", [(48, 48), (30, 48), (48, 30)])
@pytest.mark.parametrize(
    "header, form, first, second",
    [
        ("Date,gold,Date,oil", "{t},{x}", DAYS, SPARSE),
        ("Date,gold,Date.1,oil", "{t},{x}", DAYS, SPARSE),
        ("gold,Date,oil,Date", "{x},{t}", DAYS, SPARSE),
        ("Year,gold,Year,oil", "{t},{x}", range(1900, 1948), YEARS),
    ],
)
def test_series_side_by_side_keep_their_own_times(header, form, first, second, lengths):
    first, second = first[: lengths[0]], second[: lengths[1]]
    text = side_by_side(header, first, second, form)
    assert_series(read(text, column="oil")[0], second, X[: len(second)])
    assert_series(read(text, column="gold")[0], first, np.arange(len(first)) % 7)
    with pytest.raises(ms.InputError, match="time_column="):
        read(text, ms.read_frame)


def test_a_second_column_of_times_under_another_name_is_asked_about():
    text = side_by_side("London,gold,Houston,oil", DAYS, SPARSE)
    with pytest.raises(ms.InputError, match="time_column='Houston'"):
        read(text, column="oil")
    assert_series(read(text, column="oil", time_column="Houston")[0], SPARSE, X)
    assert_series(read(side_by_side("a,gold,b,oil", DAYS, DAYS), ms.read_frame)[0]["oil"], DAYS, X)


@pytest.mark.parametrize("start", ["2015-01-04", "2013-12-29", "2014-12-29"])
def test_weeks_are_those_of_the_calendar_that_leaves_no_gap(start):
    weeks = pd.date_range(start, periods=150, freq="7D")
    middles = weeks + pd.Timedelta(days=3)
    lines = [f"{day.year},{(day.day_of_year + 6) // 7},{i % 9}.5" for i, day in enumerate(middles)]
    assert list(read("\n".join(["YEAR,WEEK,x", *lines]))[0].index) == list(weeks)


@pytest.mark.parametrize("named", [False, True])
def test_the_work_grows_in_proportion_to_the_columns(named):
    def calls(width):
        frame = pd.DataFrame(np.random.default_rng(0).normal(9, 1, (5, width)).round(3), DAYS[:5])
        frame = frame.add_prefix("infill ").assign(last=0.25)
        with cProfile.Profile() as profile:
            read(frame.to_csv(sep=";"), ms.read_frame, columns=[*frame] if named else None)
        return pstats.Stats(profile).total_calls

    assert calls(1600) < 5 * calls(400)
