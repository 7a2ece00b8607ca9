"""How long `marstates --example us_gdp` takes, with its kernels cached and with an empty cache."""

import os
import resource
import statistics
import subprocess
import sys
import tempfile

import pandas as pd

from .report import Verdict, report

SCRIPT = (
    "import sys; from marstates_nb.ui.cli import main; sys.exit(main())"  # what pip installs as `marstates`
)
COMMAND = [sys.executable, "-c", SCRIPT, "--example", "us_gdp"]
IMPORTS = [sys.executable, "-c", "import numpy, scipy.linalg, pandas, numba"]


def seconds(command: list[str], **variables: str) -> float:
    """The processor time of a whole process, with its bytecode kept and its progress shown, as for a user."""
    environment = dict(os.environ, PYTHONDONTWRITEBYTECODE="", MARSTATES_QUIET="")
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, env=environment | variables, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def start_row(_: int) -> list[Verdict]:
    runs = [(seconds(COMMAND), seconds(IMPORTS)) for _ in range(6)][1:]  # the first fills the caches
    ours, imports = map(statistics.median, zip(*runs, strict=True))
    return report(
        "marstates --example us_gdp, beside a process that imports numpy, scipy.linalg, pandas and numba",
        pd.DataFrame([{"ours (s)": ours, "imports (s)": imports, "ratio": ours / imports}]),
        Verdict("The command, bare imports", "at most 3 times", f"{ours / imports:.3g}", ours <= 3 * imports),
    )


def compile_row(_: int) -> list[Verdict]:
    with tempfile.TemporaryDirectory() as cache:
        first, second = (seconds(COMMAND, NUMBA_CACHE_DIR=cache) for _ in range(2))
    ratio = first / statistics.median(seconds(IMPORTS) for _ in range(3))
    return report(
        "marstates --example us_gdp, with an empty cache",
        pd.DataFrame([{"first run (s)": first, "second run (s)": second}]),
        Verdict("The command's first run", "under 30 s", f"{first:.1f} s", first < 30),
        Verdict("The command's first run, bare imports", "at most 13 times", f"{ratio:.3g}", ratio <= 13),
    )
