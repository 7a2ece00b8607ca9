"""A hang fails the run, wherever it is."""

import os
import subprocess
import sys
from pathlib import Path

import deadline
import pytest

HANGS = {
    "a kernel that holds the GIL": """
import numba
@numba.njit("int64(int64)")
def spin(n):
    while n != 1:
        n = 2 * n % 1000
    return n
def hang(): spin(2)
def test_it(): hang()
""",
    "a worker thread": """
def test_it():
    with ThreadPoolExecutor(1) as pool:
        pool.submit(hang)
""",
    "a thread that outlives its test": "def test_it(): Thread(target=hang).start()",
    "the teardown after a failure": """
def test_it(request):
    request.addfinalizer(hang)
    assert False
""",
}
PRELUDE = """
from concurrent.futures import ThreadPoolExecutor
from threading import Event, Thread
def hang(): Event().wait()
"""


@pytest.mark.parametrize(("where", "workers"), list(zip(HANGS, [1, 0, 0, 0], strict=True)))
def test_a_hang_fails_the_run_and_shows_where(where, workers, tmp_path, pytestconfig):
    assert pytestconfig.pluginmanager.is_registered(deadline)
    (tmp_path / "test_hang.py").write_text(f"{PRELUDE}{HANGS[where]}\nimport deadline; deadline.LIMIT = 2")
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "deadline", "-p", "xdist.plugin", f"-n{workers}", "--tb=no"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(Path(__file__).parent), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert run.returncode == 1 and "Timeout (0:00:02)" in run.stderr and " in hang\n" in run.stderr
