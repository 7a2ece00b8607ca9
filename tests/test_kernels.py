"""How the kernels are compiled and kept."""

import errno
import json
import operator
import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path
from unittest.mock import Mock

import numba
import numpy as np
import pytest
from numba.core.caching import IndexDataCacheFile
from numba.core.dispatcher import Dispatcher
from series import two_states

import marstates_nb as ms
from marstates_nb import compiled
from marstates_nb.compiled import Kernel, KernelCache, kernel
from marstates_nb.em import expect, pose, workspace
from marstates_nb.lanes import LANES, binary_exponent, larger, load, nearest_whole, power_of_two, spread
from marstates_nb.regression import make_design
from marstates_nb.series import as_recordings
from marstates_nb.starts import survey

JOB = """
import marstates_nb as ms
from marstates_nb.chain import draw_path
model = ms.SwitchingAR([[0.5]], 0, 1, [[1]])
print(ms.__file__, model.simulate(3, 0)[0].sum(), sum(draw_path.stats.cache_hits.values()), sep="\\n")
"""


def use_every_kernel():
    x = two_states(600)
    frozen = x.astype(np.float32)[::-1]
    frozen.flags.writeable = False
    for series in (x, frozen, [x[:200], x[200:]]):
        ms.analyze(series, max_states=2).forecast(3)
        fitted = ms.fit(series, 2, 1, intercept=False)
        fitted.parameters(), fitted.diagnostics(), fitted.probabilities
    ms.fit(two_states(41_000), 2, 1, noise="student")
    ms.three_step(two_states(3000), 1)
    ms.merge_regressions(x, 1)
    ms.k_medoids(ms.mismatch_matrix(ms.sample_filters(2, 300)), 3)
    ms.reference_curve(2, 3, n_filters=50, n_draws=1)


def test_each_kernel_is_compiled_for_one_signature():
    use_every_kernel()
    modules = [module for name, module in sys.modules.items() if name.startswith("marstates_nb.")]
    kernels = {each for module in modules for each in vars(module).values() if isinstance(each, Dispatcher)}
    counts = {each.py_func.__name__: len(each.signatures) for each in kernels}
    assert counts["compiled_cycles"] == counts["second_sweep"] == 1
    assert {name: count for name, count in counts.items() if count > 1} == {}


def holds_a_named_tuple(value):
    return isinstance(value, tuple | list) and (
        hasattr(value, "_fields") or any(map(holds_a_named_tuple, value))
    )


def test_no_kernel_returns_a_named_tuple_which_ctrl_c_would_turn_into_a_crash(monkeypatch):
    call, named = Kernel.__call__, {}

    def watching(kernel, *arguments):
        result = call(kernel, *arguments)
        named[kernel.py_func.__name__] = holds_a_named_tuple(result)
        return result

    monkeypatch.setattr(Kernel, "__call__", watching)
    use_every_kernel()
    assert "second_sweep" in named and [name for name in named if named[name]] == []


def test_ctrl_c_in_the_middle_of_a_kernel_comes_out_as_itself():
    design = make_design(as_recordings(two_states(200_000)), 1)
    problem, guess = pose(design), survey(design).whole
    work, usual = workspace(problem, 1), signal.signal(signal.SIGINT, signal.default_int_handler)
    expect(problem, guess, work)
    try:
        for _ in range(10):
            with pytest.raises(KeyboardInterrupt):
                threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
                while True:
                    expect(problem, guess, work)
    finally:
        signal.signal(signal.SIGINT, usual)


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_an_installation_that_cannot_be_written_to_works(home_is_writable, tmp_path):
    package, home = tmp_path / "site" / "marstates_nb", tmp_path / "home"
    shutil.copytree(Path(ms.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in a folder's place stops even root, whom permissions do not.
    (package / "__pycache__").touch()
    home.mkdir() if home_is_writable else home.touch()
    settings = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    settings |= {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
    for run in range(1 + home_is_writable):
        printed = subprocess.check_output(
            [sys.executable, "-c", JOB], cwd=package.parent, env=settings, text=True
        )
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


@pytest.mark.parametrize("in_place", [operator.iadd, operator.isub, operator.imul, operator.itruediv])
def test_lanes_are_values_in_plain_python(in_place):
    a, b = spread(3.0), load(np.full((1, LANES), 5.0), 0, 0)
    for lanes in a, b, 2.0 * a - b, larger(a, b), nearest_whole(a), power_of_two(a), binary_exponent(a):
        before = lanes.tolist()
        assert in_place(lanes, 2.0).tolist() == [in_place(value, 2.0) for value in before]
        assert lanes.tolist() == before


SMALL_JOBS = """
import numpy as np
import marstates_nb as ms

lynx, nile = np.log10(ms.load_example("lynx").to_numpy()), ms.load_example("nile").to_numpy(float, copy=True)
found = {"lynx": ms.fit(ms.load_example("lynx"), 1, 2).model.coef, "changes": ms.find_changes(nile, 0)}
nile[60] = np.nan
for noise in ("normal", "student"):
    fitted = ms.fit(nile, 2, 1, noise=noise, start=ms.SwitchingAR([[0], [0]], [850, 1100], 130, np.eye(2) * 0.8 + 0.1))
    found |= {noise: [fitted.loglik, *fitted.model.sigma], f"{noise} filter": fitted.model.filter(nile)}
found["search"] = ms.fit(lynx[:50], 2, 1).loglik
found = {name: np.asarray(value, float).tolist() for name, value in found.items()}
"""


def test_plain_python_gives_what_the_compiled_kernels_give():
    script = f"{SMALL_JOBS}import json; print(json.dumps(found))"
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", script]
    plain = json.loads(subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}))
    exec(SMALL_JOBS, here := {})
    np.testing.assert_allclose(plain["lynx"], [[1.152, -0.606]], atol=1e-3)
    assert plain["changes"] == [28]
    for name, value in here["found"].items():
        np.testing.assert_allclose(plain[name], value, rtol=1e-5, atol=1e-6, err_msg=name)
