"""`n_jobs` and Ctrl-C, through the public functions."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import scipy.linalg
from blas import blas_threads
from series import two_states
from threadpoolctl import threadpool_limits

import marstates_nb as ms
from marstates_nb.engine import blocks as sections
from marstates_nb.engine import multistart as climbing
from marstates_nb.runtime import threads as cores


def numbers(fitted):
    model = fitted.model
    arrays = model.coef, model.intercept, model.sigma, model.transition, fitted.history, fitted.shares
    return [array.tolist() for array in arrays], model.dof, fitted.loglik


@pytest.fixture
def threads_seen(monkeypatch):
    seen = set()
    for module, name in (climbing, "compiled_cycles"), (sections, "second_sweep"):

        def noting(*arguments, kernel=getattr(module, name)):  # noqa: B008
            seen.add(threading.get_ident())
            return kernel(*arguments)

        monkeypatch.setattr(module, name, noting)
    return seen


@pytest.mark.parametrize(
    "n, options",
    [(12_000, {}), (12_000, {"chain": "independent"}), (45_000, {}), (45_000, {"noise": "student"})],
)
def test_a_fit_is_the_same_to_the_last_bit_on_any_number_of_threads(n, options, threads_seen):
    x = two_states(n)
    x[5000:5100] = np.nan
    alone = ms.fit(x, 2, 1, n_jobs=1, **options)
    assert threads_seen == {threading.get_ident()}
    for n_jobs in (2, 5):
        assert numbers(ms.fit(x, 2, 1, n_jobs=n_jobs, **options)) == numbers(alone)
    assert len(threads_seen) > 1
    assert alone.loglik == pytest.approx(alone.model.loglik(x)) == alone.history[-1]


@pytest.mark.parametrize("n", [6_000, 41_000])
def test_an_analysis_is_the_same_on_any_number_of_threads(n, threads_seen):
    alone, together = (ms.analyze(two_states(n), max_states=3, n_jobs=n_jobs) for n_jobs in (1, 3))
    assert len(threads_seen) > 1 and alone.n_states == 2
    assert numbers(together.fit) == numbers(alone.fit)
    assert together.table.equals(alone.table) and repr(together) == repr(alone)


@pytest.mark.parametrize("n_jobs", [0, -2, 1.5, "2", True, 10**6])
def test_a_bad_number_of_jobs_is_named(n_jobs):
    with pytest.raises(ms.InputError, match="n_jobs"):
        ms.fit(two_states(), 2, 1, n_jobs=n_jobs)
    with pytest.raises(ms.InputError, match="n_jobs"):
        ms.analyze(two_states(), n_jobs=n_jobs)


def v1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("groups", "files", "quota"),
    [
        ("0::/", {"cpu.max": "200000 100000\n"}, 2),
        ("0::/", {"cpu.max": "125000 50000\n"}, 3),
        ("0::/", {"cpu.max": "10000 100000\n"}, 1),
        ("0::/", {"cpu.max": "max 100000\n"}, None),
        ("0::/pod/job", {"pod/cpu.max": "300000 100000", "pod/job/cpu.max": "max 100000"}, 3),
        ("0::/pod/a:b", {"pod/cpu.max": "300000 100000", "pod/a:b/cpu.max": "200000 100000"}, 2),
        ("0::/ours", {"theirs/cpu.max": "100000 100000"}, None),
        ("4:cpu,cpuacct:/docker/abc\n0::/", v1("cpu,cpuacct", 400000), 4),
        ("4:cpuacct,cpu:/", v1("cpu", 150000), 2),
        ("3:cpuset:/other\n1:cpu:/job", v1("cpu/job", 300000) | v1("cpu/other", 100000), 3),
        ("1:cpu:/", v1("cpu", -1), None),
        *(("0::/", {"cpu.max": text}, None) for text in ("", "100000", "100000 0")),
        ("nonsense", {}, None),
        (None, {}, None),
    ],
)
def test_a_containers_quota_limits_the_default_threads(groups, files, quota, tmp_path, monkeypatch):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cores, "cpu_quota", partial(cores.cpu_quota, tmp_path))
    for visible in (1, 64):
        monkeypatch.setattr(os, "sched_getaffinity", lambda _, n=visible: range(n), raising=False)
        assert cores.thread_count(None) == min(visible, quota or visible) and cores.thread_count(9) == 9


def test_the_work_gets_done_if_the_system_has_no_threads_to_give(monkeypatch):
    expected = numbers(ms.fit(two_states(12_000), 2, 1, n_jobs=1))

    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert numbers(ms.fit(two_states(12_000), 2, 1, n_jobs=4)) == expected


@pytest.mark.parametrize("n_jobs", [1, 3])
@pytest.mark.parametrize(
    "n, module, name", [(20_000, climbing, "compiled_cycles"), (60_000, sections, "first_sweep")]
)
def test_ctrl_c_ends_every_thread_within_a_few_kernel_calls(n, module, name, n_jobs, monkeypatch):
    kernel, calls, after, threads = getattr(module, name), [], [], set(threading.enumerate())

    def interrupting(*arguments):
        calls.append(name)
        if after:
            after.append(name)
        elif len(calls) > 20 and threading.current_thread() is threading.main_thread():
            after.append(name)
            signal.default_int_handler(signal.SIGINT, None)
        return kernel(*arguments)

    monkeypatch.setattr(module, name, interrupting)
    with pytest.raises(KeyboardInterrupt):
        ms.fit(two_states(n), 6, 2, n_jobs=n_jobs)
    assert len(after) <= 4 * n_jobs
    assert set(threading.enumerate()) <= threads


def test_no_call_of_the_compiled_loop_is_given_more_than_a_breath_of_work(monkeypatch):
    kernel, work = climbing.compiled_cycles, []

    def measuring(problem, room, em_state, until, tolerance):
        work.append(
            (until - em_state.done.max())
            * len(em_state.done)
            * climbing.iteration_cost(problem, len(em_state.counts[0]))
        )
        return kernel(problem, room, em_state, until, tolerance)

    monkeypatch.setattr(climbing, "compiled_cycles", measuring)
    ms.fit(two_states(20_000), 2, 1, max_iter=1_000_000, n_jobs=1)
    assert 0 < max(work) < 2 * climbing.WORK_PER_CALL


@pytest.mark.parametrize("on_main_thread", [True, False])
def test_blas_has_one_thread_during_an_analysis_only(monkeypatch, on_main_thread):
    seen, eigh = [], scipy.linalg.eigh
    monkeypatch.setattr(scipy.linalg, "eigh", lambda *a, **k: seen.append(blas_threads()) or eigh(*a, **k))

    def work():
        with threadpool_limits(2):
            before = blas_threads()
            with pytest.raises(ms.InputError):
                ms.analyze(two_states(600), max_states=0)
            ms.analyze(two_states(600), method="coarse")
            assert blas_threads() == before

    with ThreadPoolExecutor(1) as pool:
        work() if on_main_thread else pool.submit(work).result()
    assert seen and all(threads <= {1} for threads in seen)
