"""What a run says on standard error."""

import importlib
import io
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stderr
from unittest.mock import Mock

import pytest

import marstates_nb as ms
from marstates_nb.runtime import threads as progress

NILE = ms.load_example("nile")


@pytest.fixture(autouse=True)
def audible(monkeypatch):
    for name in ("MARSTATES_QUIET", "IN_TEST"):
        monkeypatch.delenv(name, raising=False)


def test_a_long_run_draws_a_bar_and_wipes_it(monkeypatch, capsys):
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    drawn = ""
    with pytest.raises(KeyError), progress.working("Waiting"):
        deadline = time.monotonic() + 30
        while "Waiting" not in drawn and time.monotonic() < deadline:
            time.sleep(0.01)
            drawn += capsys.readouterr().err
        raise KeyError
    out, err = capsys.readouterr()
    assert "Waiting |" in drawn and not out and "\n" not in drawn + err
    assert not (drawn + err).rstrip("\r").rsplit("\r")[-1].strip() and not progress.LINE.locked()


@pytest.mark.parametrize("in_notebook", [False, True])
def test_a_redirected_standard_error_gets_messages_but_no_bar(in_notebook, monkeypatch, tmp_path):
    monkeypatch.setattr(progress, "DELAY", 0)
    if in_notebook:
        importlib.import_module("ipykernel")
    with (tmp_path / "log").open("w") as log, redirect_stderr(log):
        progress.draw_bar(progress.Meter("Waiting"), Mock(wait=Mock(side_effect=[False, False, True])))
        progress.announce("Hello")
    assert (tmp_path / "log").read_text() == "Hello\n"


def test_a_notebook_is_a_screen_and_a_closed_file_is_not():
    from ipykernel.iostream import OutStream

    cell, closed = OutStream.__new__(OutStream), io.StringIO()
    cell.isatty, cell.close = lambda: False, lambda: None
    closed.close()
    for stream, expected in (cell, True), (closed, False), (object(), False):
        with redirect_stderr(stream):
            assert progress.on_screen() is expected


def test_short_and_quiet_runs_say_nothing(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(progress, "DELAY", 600)
    with progress.working("Quick"):
        pass
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setenv("MARSTATES_QUIET", "1")
    with progress.working("Quiet"):
        progress.announce("Hello")
        time.sleep(0.1)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    "job",
    [
        lambda: ms.analyze(NILE, order=0, max_states=2),
        lambda: ms.fit(NILE, 2, 0),
        lambda: ms.find_changes(NILE, 0),
        lambda: ms.three_step(NILE, 0),
    ],
    ids=["analyze", "fit", "find_changes", "three_step"],
)
def test_each_call_has_a_meter_of_its_own_and_leaves_no_thread(job, monkeypatch):
    meters, before = [], threading.active_count()
    monkeypatch.setattr(progress, "draw_bar", lambda meter, finished: meters.append(meter))
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda _: str(job()), range(3)))
    assert len(set(results)) == 1 and len(set(map(id, meters))) == 3 and threading.active_count() <= before


def test_only_the_first_run_says_that_it_compiles(tmp_path):
    script = (
        "import numpy as np; from marstates_nb.runtime.jit import dot;"
        "dot(np.ones(2), np.ones(2)); dot(np.ones(4)[::2], np.ones(2))"
    )
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "capture_output": True, "text": True}
    first, second = (subprocess.run([sys.executable, "-c", script], check=True, **options) for _ in range(2))
    assert first.stderr.count("compiling") == 1 and not first.stdout and not second.stderr
