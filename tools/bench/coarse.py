"""The coarse method: beside CLaP on a short signal, and its memory on a very long one."""

import json
import os
import resource
import subprocess

import numpy as np
import pandas as pd

import marstates_nb as ms
from marstates_nb.runtime.checks import Floats

from .report import Verdict, report, times_less
from .timing import median_timed, timed

# The first call compiles, and is not timed.
CLAP = """
import json, sys, time
import numpy as np
from claspy.state_detection import AgglomerativeCLaPDetection
x = np.array(json.load(sys.stdin))
AgglomerativeCLaPDetection(n_jobs=1).fit_predict(x[: len(x) // 2])
start = time.process_time()
states = AgglomerativeCLaPDetection(n_jobs=1).fit_predict(x)
print(json.dumps([time.process_time() - start, len(set(states.tolist()))]))
"""
TSSB_MEDIAN = 3500  # steps, about
MOST_GB = 2


def shapes(n: int, n_episodes: int, seed: int) -> Floats:
    """A sine, a sawtooth and a pulse in turn, each cycle a little different, as in the TSSB benchmark."""
    rng = np.random.default_rng(seed)
    phase = np.cumsum(rng.normal(1, 0.2, n) / 30) % 1
    for k, part in enumerate(np.array_split(phase, n_episodes)):
        part[:] = (np.sin(2 * np.pi * part), 2 * part - 1, 2.0 * (part < 0.25) - 0.5)[k % 3]
    return np.asarray(phase + rng.normal(0, 0.1, n))


def clap_row(seed: int) -> list[Verdict]:
    x = shapes(TSSB_MEDIAN, 4, seed)
    ms.analyze(x, max_states=20)
    our_time, ours = median_timed(3, ms.analyze, x, max_states=20)
    command = [os.environ["CLAP_PYTHON"], "-c", CLAP]
    printed = subprocess.run(
        command, input=json.dumps(x.tolist()), stdout=subprocess.PIPE, text=True, check=True
    )
    their_time, their_count = json.loads(printed.stdout.splitlines()[-1])
    row = {
        "ours (s)": our_time,
        "CLaP (s)": their_time,
        "our states": ours.n_states,
        "its states": their_count,
    }
    table = pd.DataFrame([row | {"ratio": their_time / our_time}])
    return report(
        f"analyze on three shapes in four episodes, {TSSB_MEDIAN:,} points",
        table,
        times_less("analyze on shapes, CLaP", table["ratio"], 20),
        Verdict("analyze on shapes", "3 states", str(ours.n_states), ours.n_states == 3),
    )


def memory_row(seed: int) -> list[Verdict]:
    seconds, result = timed(ms.analyze, shapes(10_000_000, 60, seed), max_states=20)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    found = result.n_states, len(result.episodes)
    return report(
        "analyze on three shapes in 60 episodes, ten million points",
        pd.DataFrame([{"method": result.method, "seconds": seconds, "peak (GB)": peak}]),
        Verdict("ten million points", f"under {MOST_GB} GB", f"{peak:.2f}", peak < MOST_GB),
        Verdict("ten million points", "3 states, 60 episodes", "{}, {}".format(*found), found == (3, 60)),
    )
