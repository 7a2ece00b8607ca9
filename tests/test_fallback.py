"""The package gives the same answers on a numba whose private names have changed."""

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import marstates_nb as ms
from marstates_nb.runtime import compiler, jit

TESTS = Path(__file__).parent
IMPORTED = {
    alias.name
    for node in ast.walk(ast.parse(Path(compiler.__file__).read_text(encoding="utf-8")))
    if isinstance(node, ast.ImportFrom) and node.module.startswith(("numba.core", "numba.np"))
    for alias in node.names
} - {"Environment", "ir", "serialize"}  # numba's binaries, or llvmlite, have these names too.
MET_WHILE_COMPILING = {"_linking_libraries", "_definitions", "make_array", "meminfo_alloc_aligned"}
EXTENDING = {"ConcreteTemplate", "infer_global", "FunctionCache", "Listener"}


def with_renamed(names, folder):
    "The environment of a process that imports a copy of numba in which `names` are spelled otherwise."
    copy, found = folder / "site" / "numba", set()
    shutil.copytree(Path(numba.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__", "tests"))
    pattern = re.compile(rf"\b({'|'.join(names)})\b")
    for path in list(copy.rglob("*.py")):
        text = path.read_text(encoding="utf-8")
        found.update(pattern.findall(text))
        path.write_text(pattern.sub(r"\1_renamed", text), encoding="utf-8")
        path.rename(path.with_name(pattern.sub(r"\1_renamed", path.name)))
    assert found == names
    search = os.pathsep.join(filter(None, [str(copy.parent), os.environ.get("PYTHONPATH")]))
    return os.environ | {
        "PYTHONPATH": search,
        "NUMBA_CACHE_DIR": str(folder / "cache"),
        "MARSTATES_QUIET": "0",
    }


def python(*arguments, env):
    run = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, env=env, cwd=TESTS.parent
    )
    assert run.returncode == 0, run.stdout + run.stderr
    return run


EVERY_KERNEL = """
import marstates_nb as ms
from marstates_nb.ui.compiling import compile_all
compile_all(1)
print(ms.analyze(ms.load_example("us_gdp")))
"""


def test_every_kernel_and_the_main_job_run_with_the_private_names_gone(tmp_path):
    env = with_renamed(IMPORTED | MET_WHILE_COMPILING | EXTENDING, tmp_path)
    run = python("-c", EVERY_KERNEL, env=env)
    assert run.stderr.count("slower compiler, as its own failed (ImportError") == 1
    assert run.stdout.strip() == str(ms.analyze(ms.load_example("us_gdp")))
    assert {path.suffix for path in (tmp_path / "cache").rglob("*.*")} == {".nbi", ".nbc"}
    numbers = "tests/test_release.py::test_a_saved_model_gives_the_numbers_that_it_gave"
    python("-m", "pytest", "-p", "no:cacheprovider", "tests/test_main_job.py", numbers, env=env)


SMALL_JOB = """
import sys
import marstates_nb as ms
model = ms.SwitchingAR([[0.5], [0.1]], [0, 3], 1, [[0.9, 0.1], [0.2, 0.8]])
loglik = model.loglik(model.simulate(50)[0])
print(loglik, "marstates_nb.runtime.compiler" in sys.modules)
"""


def assert_same_loglik(run):
    exec(SMALL_JOB, here := {})
    assert float(run.stdout.split()[0]) == pytest.approx(here["loglik"], rel=1e-12)


def test_a_failure_in_the_middle_of_compiling_is_survived(tmp_path):
    run = python("-c", SMALL_JOB, env=with_renamed(MET_WHILE_COMPILING, tmp_path))
    assert_same_loglik(run)
    assert run.stderr.count("slower compiler") == 1


def test_an_untested_version_never_meets_the_faster_compiler(tmp_path):
    script = f"import numba; numba.__version__ = '0.610.0'\n{SMALL_JOB}"
    run = python("-c", script, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert_same_loglik(run)
    assert run.stdout.split()[1] == "False"


def test_the_error_of_a_kernel_is_raised_once_and_changes_no_compiler():
    @jit.kernel
    def count_and_refuse(calls):
        calls[0] += 1
        raise ValueError("refused")

    before, calls = list(jit.COMPILERS), np.zeros(1)
    with pytest.raises(ValueError, match="refused"):
        count_and_refuse(calls)
    assert calls[0] == 1
    with pytest.raises(numba.TypingError, match="no_such_field"):
        jit.kernel(lambda x: x.no_such_field)(1)
    assert before == jit.COMPILERS
