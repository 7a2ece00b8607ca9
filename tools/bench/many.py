"""`analyze_many` on short series: two cores and two Dask workers beside one core, by the clock on the wall."""

import time
from typing import Any

import pandas as pd

import marstates_nb as ms

from .report import Verdict, report

N_SERIES = 1000
MODEL = ms.SwitchingAR([[0.8], [-0.5]], [0, 1], [0.5, 1], [[0.98, 0.02], [0.02, 0.98]])


def seconds(series: dict[int, Any], **options: Any) -> float:
    ms.analyze_many({i: series[i] for i in range(10)}, **options)  # loads the kernels in each worker
    start = time.perf_counter()
    ms.analyze_many(series, **options)
    return time.perf_counter() - start


def many_row(seed: int) -> list[Verdict]:
    from distributed import Client

    series = {i: MODEL.simulate(300, seed + i)[0] for i in range(N_SERIES)}
    times = {"one core": seconds(series, n_jobs=1), "two cores": seconds(series, n_jobs=2)}
    cluster: Any = Client
    with cluster(n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1") as client:
        times["two Dask workers"] = seconds(series, executor=client.get_executor())
    gains = {name: times["one core"] / each for name, each in times.items()}
    return report(
        f"Many series: {N_SERIES:,} of 300 points",
        pd.DataFrame({"on": list(times), "seconds": list(times.values()), "speed-up": list(gains.values())}),
        *(
            Verdict(f"analyze_many, {name}", "1.8 times as fast", f"{gains[name]:.2f}", gains[name] >= 1.8)
            for name in ("two cores", "two Dask workers")
        ),
    )
