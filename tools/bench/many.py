"""`analyze_many` on short series, beside the same call of an earlier release."""

import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import pandas as pd

from .report import Verdict, report, times_less

ROOT = Path(__file__).parents[2]
RELEASE = "0a36f32"
N_SERIES = 40  # The cost of each does not depend on their number
SCRIPT = """
import sys, time
import marstates_nb as ms
model = ms.SwitchingAR([[0.8], [-0.5]], [0, 1], [0.5, 1], [[0.98, 0.02], [0.02, 0.98]])
seed, count = map(int, sys.argv[1:])
series = {i: model.simulate(300, seed + i)[0] for i in range(count + 2)}
ms.analyze_many({i: series.pop(i) for i in (count, count + 1)}, n_jobs=1)
start = time.process_time()
ms.analyze_many(series, n_jobs=1)
print((time.process_time() - start) / count)
"""


def seconds_each(folder: Path, seed: int) -> float:
    """The processor time for one series, with the package that is in `folder`."""
    command = [sys.executable, "-c", SCRIPT, str(seed), str(N_SERIES)]
    return float(subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout)


def many_row(seed: int) -> list[Verdict]:
    archive = subprocess.run(
        ["git", "archive", RELEASE, "marstates_nb"], cwd=ROOT, check=True, capture_output=True
    )
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        before, now = seconds_each(Path(folder), seed), seconds_each(ROOT, seed)
    table = pd.DataFrame(
        [{"series": N_SERIES, "now (s)": now, f"{RELEASE} (s)": before, "ratio": before / now}]
    )
    return report(
        "Many series of 300 points, the time for each",
        table,
        times_less(f"analyze_many, commit {RELEASE}", table["ratio"], 3),
    )
