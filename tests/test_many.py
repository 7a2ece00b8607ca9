"""`analyze_many` gives what a loop over `analyze` gives, whatever befalls its series and its workers."""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import weakref
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from functools import partial
from types import MappingProxyType, SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from blas import blas_threads
from threadpoolctl import threadpool_limits

import marstates_nb as ms
from marstates_nb.runtime import threads as progress
from marstates_nb.runtime.processes import Workers
from marstates_nb.runtime.threads import checkpoint
from marstates_nb.ui import many as batch

MODEL = ms.SwitchingAR([[0.7], [-0.4]], [0, 1], [1, 0.5], [[0.95, 0.05], [0.05, 0.95]])
DAYS = pd.date_range("2020-01-01", periods=120)
FRAME = pd.DataFrame({name: MODEL.simulate(120, seed)[0] for seed, name in enumerate("dbca")}, DAYS)
QUICK = {"order": 1, "max_states": 2}
PATIENCE = 120  # Seconds, after which a wait that should have ended fails the test
needs_fork = pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")


def serial(series, **options):
    outcomes = {}
    for name, x in series.items():
        try:
            outcomes[name] = ms.analyze(x, n_jobs=1, **options)
        except ms.InputError as error:
            outcomes[name] = error
    return outcomes


def assert_same(found, expected, exactly=True):
    "Kernels may round differently in the process that compiled them, so across processes numbers are only close."
    assert list(found) == list(expected)
    equal = partial(pd.testing.assert_frame_equal, **({"check_exact": True} if exactly else {"atol": 1e-5}))
    for result, alone in zip(found.values(), expected.values(), strict=True):
        assert type(result) is type(alone)
        if isinstance(alone, ms.InputError) or exactly:
            assert str(result) == str(alone)
        if isinstance(alone, ms.Analysis):
            assert result.choices == alone.choices and result.states.equals(alone.states)
            equal(result.table, alone.table)
            equal(result.probabilities, alone.probabilities)
            equal(result.forecast(2).mean.to_frame(), alone.forecast(2).mean.to_frame())


@pytest.fixture(scope="module")
def untidy():
    "A frame with bad and ragged columns among the good, and what a loop makes of it."
    frame = FRAME.assign(
        text="a", blank=np.nan, flat=1.0, when=DAYS, endless=FRAME.a.where(FRAME.a < 1, np.inf)
    )
    frame = frame.assign(late=FRAME.a[40:], early=FRAME.b[:70].astype("Float64"), brief=FRAME.c[:2])
    expected = serial(frame, **QUICK)
    good = [name for name, result in expected.items() if isinstance(result, ms.Analysis)]
    assert good == [*FRAME, "late", "early"]
    return frame, expected


@pytest.fixture(params=["threads", "executor"])
def executor(request):
    with ThreadPoolExecutor(2) as pool:
        yield pool if request.param == "executor" else None
        assert pool.submit(abs, -1).result() == 1


def test_good_and_bad_columns_come_back_as_from_a_loop(untidy, executor):
    frame, expected = untidy
    before = frame.copy()
    assert_same(ms.analyze_many(frame, executor=executor, **QUICK), expected)
    assert frame.equals(before)


@pytest.mark.parametrize("start", sorted({"spawn", "fork"} & set(multiprocessing.get_all_start_methods())))
def test_processes_give_the_same(untidy, start):
    frame, expected = untidy
    unpicklable = {"generator": (value for value in range(9))}
    with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as pool:
        found = ms.analyze_many(dict(frame.items()) | unpicklable, executor=pool, **QUICK)
    assert_same(found, expected | serial(unpicklable), exactly=False)


@pytest.fixture
def workers(monkeypatch):
    "Those of the next batch, which counts as long once each thread has finished a series."
    found = Workers(2)
    monkeypatch.setattr(batch, "LONG_BATCH", 0.0)
    monkeypatch.setattr(batch, "Workers", lambda _: found)
    return found


def test_a_long_batch_moves_to_processes_and_gives_the_same(untidy, workers):
    frame, expected = untidy
    assert_same(ms.analyze_many(frame, n_jobs=2, **QUICK), expected, exactly=False)
    assert 1 <= len(workers.started) == workers.idle.qsize() <= 2
    assert all(each.returncode is not None for each in workers.started)


def test_one_core_starts_no_process(workers):
    ms.analyze_many(FRAME, n_jobs=1, **QUICK)
    assert not workers.started


@pytest.mark.parametrize("fault", ["no interpreter", "death", "a name that cannot travel"])
def test_what_a_worker_cannot_do_is_done_here(fault, workers, monkeypatch, tmp_path):
    class Name(str):
        pass

    series = {name: FRAME[name].rename(Name(name) if "name" in fault else name) for name in FRAME}
    if fault == "no interpreter":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    if fault == "death":
        workers.idle.put(worker := workers.take())
        worker.kill()
    assert_same(ms.analyze_many(series, n_jobs=2, **QUICK), serial(series, **QUICK), exactly=False)


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
def test_ctrl_c_ends_the_workers_and_their_calls_are_not_made_again():
    def interrupt_or_wait(task):
        if task:
            threading.Timer(0.5, signal.pthread_kill, [threading.main_thread().ident, signal.SIGINT]).start()
        finished.append(workers.call(time.sleep, PATIENCE))

    finished, handler = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), progress.on_cores(2), Workers(2) as workers:
            progress.parallel_map(interrupt_or_wait, range(2))
    finally:
        signal.signal(signal.SIGINT, handler)
    assert not finished and workers.started and all(each.returncode is not None for each in workers.started)


def test_results_are_small(untidy):
    found = ms.analyze_many(untidy[0][["a", "blank"]], **QUICK)
    assert len(pickle.dumps(found["a"])) < 12_000 + 40 * len(DAYS) and len(pickle.dumps(found["blank"])) < 500
    assert found["blank"].__traceback__ is None and found["blank"].__context__ is None


def test_a_key_names_a_series_that_has_no_name(executor):
    x = FRAME.a.to_numpy()
    series = {"array": x, 7: list(x), "own": FRAME.b, "bare": FRAME.c.rename(None), "two": [x[:60], x[60:]]}
    found = ms.analyze_many(MappingProxyType(series), executor=executor, **QUICK)
    assert [str(result).split(":")[0].split()[-1] for result in found.values()] == [
        "array",
        "7",
        "b",
        "bare",
        "two",
    ]
    assert len(found["two"].states) == 2 and series["bare"].name is None


def test_columns_with_several_levels_have_tuples_for_names():
    frame = pd.concat({"north": FRAME[["a"]], "south": FRAME[["a"]]}, axis=1)
    found = ms.analyze_many(frame, **QUICK)
    assert list(found) == [("north", "a"), ("south", "a")]
    assert_same(found, serial(frame, **QUICK))


def test_no_series_give_no_results(executor):
    assert ms.analyze_many({}, executor=executor) == ms.analyze_many(FRAME[[]], executor=executor) == {}
    assert "empty" in str(ms.analyze_many(FRAME[:0], executor=executor)["a"])


def test_regressors_are_matched_by_label_or_by_position_as_in_analyze(executor):
    exog = FRAME[["c", "d"]][::-1]
    series = {"labels": FRAME.a[20:], "positions": FRAME.b.to_numpy(), "short": FRAME.b.to_numpy()[:50]}
    found, expected = (
        ms.analyze_many(series, executor=executor, exog=exog, **QUICK),
        serial(series, exog=exog, **QUICK),
    )
    for name in ("labels", "positions"):
        assert found[name].model.exog_names == ("c", "d") and found[name].table.equals(expected[name].table)
    assert str(found["short"]) == str(expected["short"])


@pytest.mark.parametrize(
    ("given", "options", "cause"),
    [
        *((FRAME, {name: "wrong"}, f"^{name} must") for name in batch.OPTIONS if name != "exclude"),
        ({}, {"max_state": 2}, "no option 'max_state'.*max_states"),
        (FRAME, {"x": FRAME.a}, "no option 'x'"),
        (FRAME, {"n_jobs": 0}, "n_jobs"),
        (FRAME, {"executor": ThreadPoolExecutor}, "get_executor"),
        (FRAME, {"exog": FRAME.a[1:]}, "no row for the label"),
        (FRAME, {"exog": {"a": FRAME.b}}, "share"),
        (FRAME, {"exog": FRAME.a, "method": "coarse"}, "no regressors"),
        ({"a": FRAME.a}, {"exog": FRAME.assign(e="text")}, "from 2 to 50"),
        ({"a": FRAME.a}, {"exog": 3}, "a row for each step"),
        (FRAME[["a", "b", "a"]], {}, "2 columns are named 'a'"),
        *((wrong, {}, "DataFrame with") for wrong in (FRAME.a, FRAME.to_numpy(), [FRAME.a], "a.csv", None)),
    ],
)
def test_a_wrong_call_fails_before_any_series_is_begun(given, options, cause, monkeypatch):
    monkeypatch.setattr(batch, "arguments_for", lambda *_: pytest.fail("A series was begun."))
    with pytest.raises(ms.InputError, match=cause):
        ms.analyze_many(given, **options)


def test_one_exposure_serves_every_series():
    counts = np.random.default_rng(0).poisson(4, 60)
    (result,) = ms.analyze_many({"a": counts}, exposure=10, order=0, max_states=1).values()
    assert np.exp(result.model.intercept[0]) == pytest.approx(counts.mean() / 10, rel=1e-3)


@pytest.fixture
def instead(monkeypatch):
    "Has `analyze_many` call a function of the series' name and the options, and return a stock answer."
    answer = ms.analyze(FRAME.a, **QUICK)

    def install(act):
        def analyze(x, **options):
            act(x.name, options)
            return answer

        monkeypatch.setattr(batch, "analyze", analyze)

    return install


def test_results_are_in_the_order_given_and_not_that_of_finishing(instead, executor):
    last_begun = threading.Event()
    instead(lambda name, _: last_begun.wait(PATIENCE) if name == "d" else name == "a" and last_begun.set())
    assert list(ms.analyze_many(FRAME, executor=executor, n_jobs=2)) == list("dbca")


def test_an_unexpected_error_is_kept_with_a_warning_and_without_its_arrays(instead, executor):
    arrays = []

    def fail_on_b(name, _):
        large = np.zeros(9)
        arrays.append(weakref.ref(large))
        if name == "b":
            raise MemoryError("no room")

    instead(fail_on_b)
    with pytest.warns(ms.FitWarning, match="1 of 4 series.*'b'.*no room"):
        found = ms.analyze_many(FRAME, executor=executor)
    assert [type(result) for result in found.values()] == [ms.Analysis, MemoryError, ms.Analysis, ms.Analysis]
    gc.collect()
    assert found["b"].__traceback__ and not any(array() is not None for array in arrays)


@needs_fork
def test_a_dead_process_does_not_take_the_finished_series_with_it(instead, monkeypatch):
    monkeypatch.setattr(batch, "SENT_AT_ONCE", 1)  # so that "a" is sent only when the pool has broken
    monkeypatch.setattr(batch, "QUEUED_PER_WORKER", 0)
    instead(lambda name, _: name == "c" and os._exit(1))
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool,
        pytest.warns(ms.FitWarning, match="2 of 4"),
    ):
        found = ms.analyze_many(FRAME, executor=pool)
    assert [type(result) for result in found.values()] == 2 * [ms.Analysis] + 2 * [BrokenProcessPool]


@pytest.mark.parametrize(("workers", "fewest", "most"), [(2, 64, 64), (100, 200, 500)])
def test_a_few_series_for_each_worker_are_out_at_a_time(workers, fewest, most, monkeypatch):
    out, clock, counts = [], [0.0], []

    class Cluster(Executor):
        def submit(self, *_):
            out.append(Future())
            return out[-1]

    def receive_after_a_second(dispatch, receive=batch.Dispatch.receive):
        if dispatch.ended.empty():
            counts.append(len(out))
            clock[0] += 1
            for _ in out[:workers]:
                out.pop(0).set_result((ms.InputError(), 1.0))
        receive(dispatch)

    monkeypatch.setattr(batch.Dispatch, "receive", receive_after_a_second)
    monkeypatch.setattr(batch, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    assert len(ms.analyze_many(dict.fromkeys(range(800), [1, 2]), executor=Cluster())) == 800
    assert fewest <= max(counts) <= most


def test_futures_that_someone_else_cancels_are_not_waited_for():
    class Closing(Executor):
        def submit(self, *_):
            future = Future()
            future.cancel()
            return future

    with pytest.warns(ms.FitWarning, match="4 of 4"):
        assert isinstance(ms.analyze_many(FRAME, executor=Closing())["a"], CancelledError)


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
@pytest.mark.parametrize("pooled", [False, True])
def test_ctrl_c_stops_the_running_series_and_begins_no_more(instead, pooled):
    begun, both, all_sent, overran = [], threading.Barrier(2), threading.Event(), []

    class Pool(ThreadPoolExecutor):
        def submit(self, function, arguments, *rest):
            futures.append(super().submit(function, arguments, *rest))
            if len(futures) == 20:
                all_sent.set()
            return futures[-1]

    def endless(name, _):
        begun.append(name)
        if both.wait(PATIENCE) == 0 and (not pooled or all_sent.wait(PATIENCE)):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        for _ in range(100 * PATIENCE):
            checkpoint()
            threading.Event().wait(0.01)
        overran.append(name)

    instead(endless)
    futures, handler = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with Pool(2) as pool, pytest.raises(KeyboardInterrupt):
            ms.analyze_many(dict.fromkeys(range(20), [1, 2]), executor=pool if pooled else None, n_jobs=2)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert sorted(begun) == [0, 1] and not overran and all(future.cancelled() for future in futures[2:-1])


@needs_fork
def test_a_worker_process_has_one_blas_thread_for_the_analysis_only(monkeypatch):
    monkeypatch.setattr(batch, "analyze", lambda **_: ms.InputError(blas_threads()))
    with threadpool_limits(2), ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        assert ms.analyze_many(FRAME, executor=pool)["a"].args[0] <= {1}
        assert pool.submit(blas_threads).result() == blas_threads()


@pytest.mark.parametrize(
    ("pooled", "n_jobs", "each"), [(False, 1, 1), (False, 3, 1), (False, 8, 2), (True, None, 1), (True, 3, 3)]
)
def test_workers_are_not_oversubscribed(instead, pooled, n_jobs, each):
    seen, threads = [], set()
    instead(
        lambda _, options: (
            seen.append((options["n_jobs"], blas_threads())) or threads.add(threading.get_ident())
        )
    )
    with threadpool_limits(2), ThreadPoolExecutor(2) as pool:
        before = blas_threads()
        ms.analyze_many(FRAME, executor=pool if pooled else None, n_jobs=n_jobs)
        assert blas_threads() == before
    assert len(seen) == 4 and all(jobs == each and blas <= {1} for jobs, blas in seen)
    assert len(threads) <= (2 if pooled else n_jobs)


def test_one_bar_counts_the_series(executor, monkeypatch):
    meters = []
    for name in ("MARSTATES_QUIET", "IN_TEST"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(progress, "draw_bar", lambda meter, finished: meters.append(meter))
    ms.analyze_many(FRAME[["a", "b"]].assign(e="text"), executor=executor, n_jobs=1, **QUICK)
    assert [(meter.task, meter.done, meter.total) for meter in meters] == [("Analysing series", 3, 3)]


def sabotage(folder):
    "Has this worker log its series, and be killed if it is the first to begin a second one."
    analyze, log = batch.analyze, folder / f"{os.getpid()}.log"

    def logged(x, **options):
        second = log.exists()
        with log.open("a", buffering=1) as lines:
            print("begun", x.name, file=lines)
            if second:
                try:
                    os.link(log, folder / "victim")
                except FileExistsError:
                    pass
                else:
                    os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
            try:
                return analyze(x, **options)
            finally:
                print("ended", x.name, file=lines)

    batch.analyze = logged
    return os.getpid()


@contextmanager
def dask_client(folder, **settings):
    from distributed import Client, LocalCluster

    settings |= {"threads_per_worker": 1, "host": "127.0.0.1", "local_directory": folder, "protocol": "tcp"}
    # Even with no dashboard the scheduler serves HTTP, by default on a fixed port.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(dashboard_address=None, scheduler_kwargs=scheduler, **settings) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_a_dask_cluster_that_loses_a_worker_midway_gives_the_same(untidy, tmp_path):
    frame, expected = untidy
    with dask_client(tmp_path, n_workers=2) as client:
        workers = client.run(sabotage, tmp_path)
        assert len({os.getpid(), *workers.values()}) == 3 and all(
            "//127.0.0.1:" in address for address in workers
        )
        found = ms.analyze_many(frame, executor=client.get_executor(), **QUICK)
        client.wait_for_workers(2, timeout=PATIENCE)  # the dead one's successor
        assert len(set(workers.values()) - set(client.run(os.getpid).values())) == 1
        with pytest.raises(ms.InputError, match="get_executor"):
            ms.analyze_many(frame, executor=client)
    events, names = zip(*map(str.split, (tmp_path / "victim").read_text().splitlines()), strict=True)
    assert events == ("begun", "ended", "begun") and names[2] != names[0]
    assert_same(found, expected, exactly=False)


class Unreadable:
    def __reduce__(self):
        return int, ("from another version",)


def awkward_results(x, **_):
    class Local(ms.InputError):
        "Only cloudpickle can send this."

    awkward = {"b": ms.InputError(Unreadable()), "c": ms.InputError(threading.Lock()), "a": Local("local")}
    return awkward.get(x.name, ms.InputError("plain"))


@pytest.mark.parametrize("kind", ["dask", pytest.param("processes", marks=needs_fork)])
def test_a_result_that_cannot_travel_costs_only_its_own_series(kind, monkeypatch, tmp_path):
    import cloudpickle  # noqa: F401

    monkeypatch.setattr(batch, "analyze", awkward_results)
    with ExitStack() as stack, pytest.warns(ms.FitWarning, match="2 of 4.*another version"):
        if kind == "dask":
            pool = stack.enter_context(dask_client(tmp_path, n_workers=1, processes=False)).get_executor()
        else:
            pool = stack.enter_context(ProcessPoolExecutor(1, multiprocessing.get_context("fork")))
        found = ms.analyze_many(FRAME, executor=pool)
    assert (type(found["b"]), type(found["c"])) == (pickle.UnpicklingError, pickle.PicklingError)
    assert (str(found["d"]), str(found["a"])) == ("plain", "local")


@pytest.mark.parametrize("closing", ["cluster", "client", "scheduler"])
def test_a_cluster_that_closes_leaves_what_was_finished(closing, instead, monkeypatch, tmp_path):
    import dask
    from distributed import secede

    monkeypatch.setattr(batch, "SENT_AT_ONCE", 1)  # so that one is finished, one is out and two are unsent
    monkeypatch.setattr(batch, "QUEUED_PER_WORKER", 0)
    begun, released = threading.Event(), threading.Event()

    def stall(name, _):
        if name != "d":
            secede()  # or the closing worker would wait for this thread
            begun.set()
            released.wait(PATIENCE)

    instead(stall)
    with dask_client(tmp_path, n_workers=1, processes=False) as client, ThreadPoolExecutor(1) as pool:
        cluster = client.cluster
        close = {
            "cluster": cluster.close,
            "client": client.close,
            "scheduler": lambda: cluster.sync(cluster.scheduler.close),
        }[closing]

        def close_midway():
            begun.wait(PATIENCE)
            # Dask would go on calling the closed scheduler for half a minute.
            monkeypatch.setitem(dask.config.config["distributed"]["comm"]["timeouts"], "connect", "0.2s")
            monkeypatch.setattr(client, "_timeout", 2)
            close()

        closed = pool.submit(close_midway)
        try:
            with pytest.warns(ms.FitWarning, match="3 of 4"):
                found = ms.analyze_many(FRAME, executor=client.get_executor())
        finally:
            released.set()
        closed.result()
        assert isinstance(found.pop("d"), ms.Analysis)
        assert all(isinstance(error, BrokenExecutor | CancelledError) for error in found.values())
        with pytest.warns(ms.FitWarning, match="4 of 4.*cluster closed"):
            ms.analyze_many(FRAME, executor=client.get_executor())
