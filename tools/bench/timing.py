"""Clocks, and the conditions under which they are read."""

import multiprocessing
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

Result = TypeVar("Result")

# Libraries read these when they load, which in a row's process is after they are set.
ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "RAYON_NUM_THREADS": "1",
    "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1",
    "NPROC": "1",  # the size of XLA's own pool
    "JAX_PLATFORMS": "cpu",
    "JAX_ENABLE_X64": "1",
}


def timed(work: Callable[..., Result], *args: Any, **options: Any) -> tuple[float, Result]:
    """The processor time of one call, over all threads of the process, and its result."""
    start = time.process_time()
    result = work(*args, **options)
    return time.process_time() - start, result


def median_timed(
    repeats: int, work: Callable[..., Result], *args: Any, **options: Any
) -> tuple[float, Result]:
    """The median processor time of several calls, and the last result."""
    runs = [timed(work, *args, **options) for _ in range(repeats)]
    return statistics.median(seconds for seconds, _ in runs), runs[-1][1]


def times_for(seconds: float, work: Callable[[], object]) -> list[float]:
    """The processor time of each call, for as many calls as fill `seconds`."""
    times = [timed(work)[0]]
    while sum(times) < seconds:
        times.append(timed(work)[0])
    return times


def with_one_blas_thread(work: Callable[..., Result], *args: Any) -> Result:
    with threadpool_limits(1):
        return work(*args)


def in_fresh_process(work: Callable[..., Result], *args: Any) -> Result:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(with_one_blas_thread, work, *args).result()
