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

Job = tuple[Callable[..., Any], int]
LARGE: dict[str, Job] = {
    "analyze": (ms.analyze, 20_000),
    "fit, 100 starts": (partial(ms.fit, n_states=3, order=2, n_starts=100), 20_000),
    "fit": (partial(ms.fit, n_states=3, order=2), 1_000_000),
}
# These show where threads give less, and have no target.
OTHERS: dict[str, Job] = {
    "fit, a short job": (partial(ms.fit, n_states=3, order=2), 100_000),
    "fit, 2 states too many": (partial(ms.fit, n_states=5, order=4), 30_000),
}


def identical(one: Any, other: Any) -> bool:
    same_model = all(
        np.array_equal(getattr(one.model, name), getattr(other.model, name))
        for name in ("coef", "intercept", "sigma", "transition")
    )
    return bool(same_model and one.states.equals(other.states) and repr(one) == repr(other))


def compare(name: str, job: Callable[..., Any], n: int, seed: int) -> dict[str, float | str]:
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
    table = pd.DataFrame([compare(name, *job, seed) for name, job in (LARGE | OTHERS).items()])
    return report(
        "n_jobs=2 beside n_jobs=1, in wall time, on a series with 3 states of order 2",
        table,
        *(
            Verdict(
                f"Two cores, {name}",
                "1.6 times faster, identical",
                f"{gain:.2f}, {'identical' if same else 'different'}",
                bool(gain >= 1.6 and same),
            )
            for name, gain, same in zip(table["work"], table["speed-up"], table["identical"], strict=True)
            if name in LARGE
        ),
    )
