"""One round of EM beside dynamax's `LinearAutoregressiveHMM`: the same series and starts, in float64."""

from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from marstates_nb.data.regression import make_design
from marstates_nb.data.series import as_recordings
from marstates_nb.engine.em import Problem, make_problem, unpack_params
from marstates_nb.engine.multistart import advance, begin, from_windows, survey
from marstates_nb.runtime.checks import Floats, generator

from .fitting import TRUTH
from .report import Verdict, report, times_less
from .timing import median_timed

POINTS, STATES, ORDER, STARTS, ROUNDS = 10_000, 3, 2, 16, 18


def our_rounds(problem: Problem, starts: list[Floats]) -> int:
    """Climbs from every start, and returns the number of rounds run in all."""
    runs = [advance(problem, begin(problem, start), ROUNDS, 0.0) for start in starts]
    return sum(len(run.history) - 1 for run in runs)


def dynamax_climbers() -> dict[str, Callable[..., Any]]:
    """Two compiled ways to run a batch of starts. The faster counts."""
    import jax
    from dynamax.hidden_markov_model import LinearAutoregressiveHMM

    model = LinearAutoregressiveHMM(STATES, 1, num_lags=ORDER)

    def run_em(beta: Any, sigma: Any, transition: Any, values: Any, lags: Any) -> Any:
        parameters, properties = model.initialize(
            initial_probs=jax.numpy.full(STATES, 1 / STATES),
            transition_matrix=transition,
            emission_weights=beta[:, None, 1:],
            emission_biases=beta[:, :1],
            emission_covariances=sigma[:, None, None] ** 2,
        )
        return model.fit_em(parameters, properties, values, lags, num_iters=ROUNDS, verbose=False)[1]

    one, batch = jax.jit(run_em), jax.jit(jax.vmap(run_em, in_axes=(0, 0, 0, None, None)))
    return {
        "dynamax in turn": lambda starts, *data: np.array(
            [one(*s, *data) for s in zip(*starts, strict=True)]
        ),
        "dynamax vmap": lambda starts, *data: np.asarray(batch(*starts, *data)),
    }


def compare(seed: int, climbers: dict[str, Callable[..., Any]]) -> dict[str, float]:
    design = make_design(as_recordings(TRUTH.simulate(POINTS, seed)[0]), ORDER)
    seen, rng = survey(design), generator(seed)
    starts = list(from_windows(seen, STATES, rng, STARTS))
    seconds, rounds = median_timed(5, our_rounds, make_problem(design), starts)
    times = {"ours (ms)": 1000 * seconds / rounds}
    stacked = [np.array(part) for part in islice(zip(*map(unpack_params, starts), strict=True), 3)]
    steps = design.columns[:, ORDER:].T
    for name, climber in climbers.items():
        seconds, heights = median_timed(1, climber, stacked, steps[:, -1:], steps[:, 1:-1])
        if heights.dtype != np.float64 or not np.nanmedian(heights[:, -1] - heights[:, 0]) > 0:
            raise RuntimeError(f"{name} did not climb in float64, so its time means nothing.")
        times[f"{name} (ms)"] = 1000 * seconds / heights.size
    ours, *theirs = times.values()
    return {"seed": seed, **times, "ratio": min(theirs) / ours}


def em_row(seed: int) -> list[Verdict]:
    climbers = dynamax_climbers()
    compare(seed, climbers)  # compiles both packages
    table = pd.DataFrame([compare(seed + i, climbers) for i in range(3)])
    return report(
        f"One round of EM for one start, over {STARTS} starts of {ROUNDS} rounds, {POINTS:,} points",
        table,
        times_less("A round of EM, dynamax", table["ratio"], 3),
    )
