"""Nothing that befalls the cache of kernels stops a run."""

import errno
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

import marstates_nb
import marstates_nb as ms
from marstates_nb.runtime import jit as compiled
from marstates_nb.runtime.jit import KernelCache, kernel

JOB = """
import marstates_nb as ms
from marstates_nb.hmm.hidden import draw_path
model = ms.SwitchingAR([[0.5]], 0, 1, [[1]])
print(ms.__file__, model.simulate(3, 0)[0].sum(), sum(draw_path.stats.cache_hits.values()), sep="\\n")
"""


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_an_installation_that_cannot_be_written_to_works(home_is_writable, tmp_path):
    package, home = tmp_path / "site" / "marstates_nb", tmp_path / "home"
    shutil.copytree(Path(ms.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in a folder's place stops even root, whom permissions do not.
    for module in package.rglob("__init__.py"):
        (module.parent / "__pycache__").touch()
    home.mkdir() if home_is_writable else home.touch()
    settings = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    settings |= {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache"), "MARSTATES_QUIET": "0"}
    for run in range(1 + home_is_writable):
        options = {"cwd": package.parent, "env": settings, "text": True, "capture_output": True}
        job = subprocess.run([sys.executable, "-c", JOB], check=True, **options)
        printed = job.stdout
        assert ("Later runs" in job.stderr) == (home_is_writable and run == 0)
        assert ("will compile again" in job.stderr) == (not home_is_writable)
        source, total, cache_hits = printed.splitlines()
        assert Path(source).parent == package and int(cache_hits) == run
        assert float(total) == pytest.approx(ms.SwitchingAR([[0.5]], 0, 1, [[1]]).simulate(3, 0)[0].sum())


@pytest.fixture
def new_run(tmp_path, monkeypatch):
    "Calls a kernel as a new process would, with its cache in `tmp_path`, and tells whether it was loaded."
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(KernelCache, "warned", False)

    def run():
        triple = kernel(lambda x: 3 * x)
        assert triple(14) == 42
        return bool(triple.stats.cache_hits)

    return run


DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeros": lambda content: bytes(len(content)),
    "text": lambda content: b"not a pickle",
    "a hole": lambda content: content[:100] + bytes(len(content) // 4) + content[100 + len(content) // 4 :],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_compiled_again_and_mended(suffix, damage, new_run, tmp_path):
    assert not new_run()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [new_run(), new_run()] == [False, True]


@pytest.mark.parametrize("damaged", [False, True])
def test_a_full_disk_costs_only_the_cache_and_is_mentioned_once(damaged, new_run, tmp_path, monkeypatch):
    if damaged:
        new_run()
        next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    heard, full = [], OSError(errno.ENOSPC, "No space left on device")
    monkeypatch.setattr(compiled, "announce", heard.append)
    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", Mock(side_effect=full))
    assert [new_run(), new_run()] == [False, False]
    assert len(heard) == 1 and str(tmp_path) in heard[0] and "compile again" in heard[0]


def test_the_fingerprint_sees_a_change_in_any_module_with_a_kernel(tmp_path):
    package = Path(shutil.copytree(Path(marstates_nb.__file__).parent, tmp_path / "copy"))
    decorated = re.compile(r"^@(\w*kernel|inlined|usable_in_kernels)$", re.MULTILINE)
    modules = [path for path in package.rglob("*.py") if decorated.search(path.read_text(encoding="utf-8"))]
    seen = {compiled.kernel_fingerprint.__wrapped__(package)}
    assert seen == {compiled.kernel_fingerprint()} and len({path.parent for path in modules}) > 3
    for path in modules:
        path.write_bytes(path.read_bytes() + b"\n")
        seen.add(compiled.kernel_fingerprint.__wrapped__(package))
    assert len(seen) == len(modules) + 1
