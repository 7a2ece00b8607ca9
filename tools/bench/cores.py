"""Two threads beside one, by the clock on the wall. This row needs two idle cores."""

import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import marstates_nb as ms

from .fitting import TRUTH
from .report import Verdict, report

JOBS: dict[str, tuple[Callable[..., Any], int]] = {
    "fit": (partial(ms.fit, n_states=5, order=4), 30_000),
    "analyze": (ms.analyze, 20_000),
}


def identical(one: Any, other: Any) -> bool:
    same_model = all(
        np.array_equal(getattr(one.model, name), getattr(other.model, name))
        for name in ("coef", "intercept", "sigma", "transition")
    )
    return bool(same_model and one.states.equals(other.states) and repr(one) == repr(other))


def compare(name: str, seed: int) -> dict[str, float | str]:
    job, n = JOBS[name]
    x, times, results = TRUTH.simulate(n, seed)[0], {1: list[float](), 2: list[float]()}, []
    job(x[: n // 10])
    for n_jobs in (1, 2) * 3:
        start = time.perf_counter()
        results.append(job(x, n_jobs=n_jobs))
        times[n_jobs].append(time.perf_counter() - start)
    one, two = map(statistics.median, times.values())
    same = all(identical(results[0], result) for result in results[1:])
    return {
        "work": name,
        "points": n,
        "one (s)": one,
        "two (s)": two,
        "speed-up": one / two,
        "identical": same,
    }


def cores_row(seed: int) -> list[Verdict]:
    table = pd.DataFrame([compare(name, seed) for name in JOBS])
    return report(
        "n_jobs=2 beside n_jobs=1, in wall time: a fit of 5 states of order 4, and the default analyze",
        table,
        *(
            Verdict(
                f"{name} on two cores",
                "1.6 times faster, identical",
                f"{gain:.2f}, {'identical' if same else 'different'}",
                bool(gain >= 1.6 and same),
            )
            for name, gain, same in zip(table["work"], table["speed-up"], table["identical"], strict=True)
        ),
    )
