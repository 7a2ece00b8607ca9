"""How the kernels are compiled, and what they do as plain Python."""

import json
import operator
import os
import signal
import subprocess
import sys
import threading

import numba
import numpy as np
import pytest
from series import two_states

import marstates_nb as ms
from marstates_nb.data.regression import make_design
from marstates_nb.data.series import as_recordings
from marstates_nb.engine.em import expect, make_problem, workspace
from marstates_nb.engine.multistart import survey
from marstates_nb.runtime.jit import Kernel
from marstates_nb.runtime.simd import (
    LANES,
    binary_exponent,
    larger,
    load,
    nearest_whole,
    power_of_two,
    spread,
)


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
    kernels = {each for module in modules for each in vars(module).values() if isinstance(each, Kernel)}
    counts = {}
    for each in kernels:
        signatures = [kinds for dispatcher in each.compiled() for kinds in dispatcher.signatures]
        counts[each.__name__] = len({tuple(map(numba.types.unliteral, kinds)) for kinds in signatures})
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
    problem, params = make_problem(design), survey(design).whole
    work, usual = workspace(problem, 1), signal.signal(signal.SIGINT, signal.default_int_handler)
    expect(problem, params, work)
    try:
        for _ in range(10):
            with pytest.raises(KeyboardInterrupt):
                threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
                while True:
                    expect(problem, params, work)
    finally:
        signal.signal(signal.SIGINT, usual)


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
