"""The cache of kernels is used whenever it is valid, never when it is stale, and cannot stop a run."""

import errno
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple
from unittest.mock import Mock

import numba
import numpy as np
import pytest

import marstates_nb as ms
from marstates_nb.runtime import jit
from marstates_nb.runtime.jit import fingerprint, inlined, kernel, usable_in_kernels

JOB = """
import marstates_nb as ms
from marstates_nb.models.hidden import draw_path
total = ms.SwitchingAR([[0.5]], 0, 1, [[1]]).simulate(3, 0)[0].sum()
print(ms.__file__, total, sum(draw_path.compiled().entry.stats.cache_hits.values()), sep="\\n")
"""


@pytest.fixture
def package(tmp_path):
    "A copy of the package."
    source, copy = Path(ms.__file__).parent, tmp_path / "site" / "marstates_nb"
    return shutil.copytree(source, copy, ignore=shutil.ignore_patterns("__pycache__"))


def run_beside(package, script, **settings):
    "Run `script` on a copy of the package, with no folder named for the cache."
    usual = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    options = {"cwd": package.parent, "env": usual | settings, "text": True, "capture_output": True}
    return subprocess.run([sys.executable, "-c", script], check=True, **options)


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_an_installation_that_cannot_be_written_to_works(home_is_writable, package, tmp_path):
    home = tmp_path / "home"
    (package / "__pycache__").touch()  # A file in a folder's place stops even root, whom permissions do not.
    home.mkdir() if home_is_writable else home.touch()
    for run in range(1 + home_is_writable):
        job = run_beside(package, JOB, XDG_CACHE_HOME=str(home / "cache"), MARSTATES_QUIET="0")
        assert ("Later runs" in job.stderr) == (home_is_writable and run == 0)
        assert job.stderr.count("will compile again") == (not home_is_writable)
        source, total, cache_hits = job.stdout.splitlines()
        assert Path(source).parent == package
        assert int(cache_hits) == run
        assert float(total) == pytest.approx(ms.SwitchingAR([[0.5]], 0, 1, [[1]]).simulate(3, 0)[0].sum())


def test_the_cache_outlives_a_move_and_new_modification_times(package, tmp_path):
    run_beside(package, JOB)
    moved = shutil.copytree(package, tmp_path / "image" / "marstates_nb", copy_function=shutil.copyfile)
    source, _, cache_hits = run_beside(moved, JOB).stdout.splitlines()
    assert (Path(source).parent, cache_hits) == (moved, "1")


@pytest.fixture
def heard(monkeypatch):
    "What is announced."
    jit.announce_once.cache_clear()
    monkeypatch.setattr(jit, "announce", (messages := []).append)
    return messages


@pytest.fixture
def new_run(tmp_path, monkeypatch):
    "Calls a kernel as a new process would, with its cache in `tmp_path`, and tells whether it was loaded."
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def run(first=jit.with_faster_compiler):
        jit.njit_folder.cache_clear()
        compilers = [jit.with_faster_compiler, jit.with_njit, jit.with_uncached_njit]
        monkeypatch.setattr(jit, "COMPILERS", compilers[compilers.index(first) :])
        triple = kernel(lambda x: 3 * x)
        assert triple(14) == 42
        return bool(triple.compiled().entry.stats.cache_hits)

    return run


@pytest.mark.parametrize("compiler", [jit.with_faster_compiler, jit.with_njit])
def test_a_read_only_cache_is_used(compiler, new_run, tmp_path, monkeypatch):
    assert not new_run(compiler)
    tried = []

    def denying(write):
        def guarded(path, *arguments, **options):
            if tmp_path in Path(path).parents:
                raise PermissionError(errno.EACCES, "Permission denied")
            return write(path, *arguments, **options)

        return guarded

    # Root may write anywhere, so permissions would not do.
    monkeypatch.setattr(Path, "touch", denying(Path.touch))
    monkeypatch.setattr(Path, "write_bytes", denying(Path.write_bytes))
    probe = tempfile.TemporaryFile
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda dir: tried.append(Path(dir)) or probe(dir=dir))
    assert new_run(compiler)
    assert [each for each in tried if tmp_path in each.parents] == []  # On Windows that would all but hang.


DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeros": lambda content: bytes(len(content)),
    "text": lambda content: b"not a pickle",
    "a hole": lambda content: content[:100] + bytes(len(content) // 4) + content[100 + len(content) // 4 :],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_compiled_again_and_mended(damage, new_run, tmp_path):
    assert not new_run()
    (path,) = tmp_path.rglob("*.kernel")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [new_run(), new_run()] == [False, True]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_of_njit_is_passed_over_and_named(suffix, new_run, heard, tmp_path):
    new_run(jit.with_njit)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(b"")
    assert not new_run(jit.with_njit)
    assert f"empty {tmp_path}" in heard[-1]


def test_a_full_disk_costs_only_the_cache_and_is_mentioned_once(new_run, heard, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "replace", Mock(side_effect=OSError(errno.ENOSPC, "No space left on device")))
    assert [new_run(), new_run()] == [False, False]
    (message,) = heard
    assert str(tmp_path) in message
    assert "compile again" in message
    assert not new_run(jit.with_njit)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []


FINGERPRINTS = """
import json, sys, marstates_nb
from marstates_nb.runtime.jit import Kernel, fingerprint
modules = [module for name, module in sys.modules.items() if name.startswith("marstates_nb.")]
kernels = {each for module in modules for each in vars(module).values() if isinstance(each, Kernel)}
print(json.dumps({f"{each.__module__}.{each.__name__}": fingerprint(each) for each in kernels}))
"""


def test_a_change_to_a_module_outdates_only_the_kernels_that_use_what_changed(package):
    def fingerprints_after(module, text):
        path = package / module
        path.write_text(path.read_text("utf-8") + text, "utf-8")
        return json.loads(run_beside(package, FINGERPRINTS, PYTHONHASHSEED="random").stdout)

    first = fingerprints_after("models/hidden.py", "")
    assert fingerprints_after("models/hidden.py", "UNUSED = 1\n") == first
    later = fingerprints_after("engine/components.py", "BETA += 1\n")
    assert 2 <= sum(later[name] != first[name] for name in first) < len(first) / 4
    last = fingerprints_after("runtime/simd.py", "\n")
    assert [name for name in last if last[name] == later[name]] == []


def made(limit=1.0, table=(1.0, 2.0), fields=("low", "high"), default=0, step=lambda x: x + 1, compact=False):
    "A kernel that uses each of these through other functions."
    bounds_type, numbers = NamedTuple("Bounds", [(name, float) for name in fields]), np.array(table)
    helper = usable_in_kernels(step)
    inner = kernel(lambda x, shift=default: helper(x) + limit + numbers[0] + shift, compact)
    middle = inlined(lambda x: inner(x))

    def outer(bounds: tuple[bounds_type, int]):
        return middle(bounds[0].low)

    return kernel(outer)


@pytest.mark.parametrize(
    "change",
    [
        {"limit": 1},
        {"table": (1.0, 3.0)},
        {"fields": ("high", "low")},
        {"default": 1},
        {"step": lambda x: x + 2},
        {"step": lambda x: x - 1},
        {"compact": True},
    ],
)
def test_the_fingerprint_sees_all_that_a_kernel_uses(change):
    assert fingerprint(made()) == fingerprint(made(step=lambda x: x + 1))
    assert fingerprint(made()) != fingerprint(made(**change))


def test_kernels_with_bounds_checks_are_cached_apart(monkeypatch):
    before = fingerprint(jit.dot)
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", not numba.config.BOUNDSCHECK)
    assert fingerprint(jit.dot) != before
