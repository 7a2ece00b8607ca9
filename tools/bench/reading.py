"""`read_series` beside `pandas.read_csv` with dates, on regular files of a million rows."""

import resource
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import marstates_nb as ms

from .report import Verdict, report, span
from .timing import in_fresh_process, timed

ROWS, RUNS, MOST = 1_000_000, 3, 2
ISO = "%Y-%m-%d %H:%M:%S"
# For each file: its columns of values, the options that write and read it, and the format of its dates
FILES: dict[str, tuple[list[str], dict[str, Any], str]] = {
    "ISO dates": (["Close"], {}, ISO),
    "five columns": (["Open", "High", "Low", "Close", "Volume"], {}, ISO),
    "German": (["Close"], {"sep": ";", "decimal": ","}, "%d.%m.%Y %H:%M"),
}


def write(path: Path, name: str, seed: int) -> None:
    columns, options, date_format = FILES[name]
    values = (100 + np.random.default_rng(seed).normal(size=(ROWS, len(columns)))).round(4)
    times = pd.date_range("2020", periods=ROWS, freq="min", name="time")
    pd.DataFrame(values, times.strftime(date_format), columns).to_csv(path, **options)


def by_pandas(path: Path, name: str) -> "pd.Series[float]":
    _, options, date_format = FILES[name]
    date_format = "ISO8601" if date_format == ISO else date_format  # This is pandas' fastest way.
    frame: pd.DataFrame = pd.read_csv(path, index_col=0, parse_dates=[0], date_format=date_format, **options)
    return frame["Close"]


def by_us(path: Path, _: str) -> "pd.Series[float]":
    return ms.read_series(path, "Close")


def cost(read: Any, path: Path, name: str) -> tuple[float, int, int]:
    """The least time of a few readings, what the first added to the process's peak memory, and a checksum."""
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    seconds, series = timed(read, path, name)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    checksum = int(pd.util.hash_pandas_object(series.round(4).set_axis(series.index.as_unit("us"))).sum())
    return min(seconds, *(timed(read, path, name)[0] for _ in range(RUNS - 1))), memory, checksum


def reader_row(seed: int) -> list[Verdict]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name in FILES:
            in_fresh_process(write, path := Path(folder) / "series.csv", name, seed)
            ours, theirs = (in_fresh_process(cost, read, path, name) for read in (by_us, by_pandas))
            assert ours[2] == theirs[2], f"The two readings of {name!r} differ."
            ratios = {"time": ours[0] / theirs[0], "memory": ours[1] / theirs[1]}
            rows.append({"file": name, "ours (s)": ours[0], "pandas (s)": theirs[0]} | ratios)
    table = pd.DataFrame(rows)
    return report(
        f"read_series on {ROWS:,} rows, beside pandas.read_csv, which is told the layout and the dates' format",
        table,
        *(
            Verdict(
                f"read_series, {what} over pandas'",
                f"at most {MOST}",
                span(table[what]),
                bool(table[what].max() <= MOST),
            )
            for what in ("time", "memory")
        ),
    )
