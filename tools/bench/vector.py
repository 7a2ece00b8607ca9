"""The switching vector autoregression beside dynamax and hmmlearn, and its growth with the length."""

import tracemalloc
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

import marstates_nb as ms
from marstates_nb.data.tables import table_of, vector_design
from marstates_nb.engine.components import Plain
from marstates_nb.engine.forms import Form, plain_for
from marstates_nb.engine.multistart import advance, begin, starts_for
from marstates_nb.engine.vector_em import ScoreStarts, unpack_states
from marstates_nb.runtime.checks import Floats, generator

from .report import Verdict, report, span, times_less
from .timing import median_timed, timed

STEPS, STATES, COLUMNS, ORDER, STARTS, ITERATIONS = 10_000, 3, 6, 2, 4, 9
LINEAR = 1.5  # The cost of a step may grow by this over a tenfold length, as the tables leave the cache


def simulated(n: int, order: int, seed: int) -> Floats:
    """States that overlap, and differ in everything."""
    rng = generator(seed)
    roots = np.eye(COLUMNS) + rng.normal(0, 0.2, (STATES, COLUMNS, COLUMNS))
    coef, intercept = (
        rng.normal(0, 0.12, (STATES, order, COLUMNS, COLUMNS)),
        rng.normal(0, 0.5, (STATES, COLUMNS)),
    )
    transition = 0.97 * np.eye(STATES) + 0.03 / STATES
    return ms.SwitchingVAR(coef, intercept, roots @ roots.transpose(0, 2, 1), transition).simulate(n, seed)[0]


def our_iterations(problem: Plain, starts: list[Floats]) -> int:
    return sum(len(advance(problem, begin(problem, start), ITERATIONS, 0.0).history) - 1 for start in starts)


def em_row(seed: int) -> list[Verdict]:
    import jax
    from dynamax.hidden_markov_model import LinearAutoregressiveHMM

    peer = LinearAutoregressiveHMM(STATES, COLUMNS, num_lags=ORDER)

    @jax.jit  # type: ignore[untyped-decorator]
    def their_iterations(beta: Any, covariance: Any, transition: Any, values: Any, lags: Any) -> Any:
        parameters, properties = peer.initialize(
            initial_probs=jax.numpy.full(STATES, 1 / STATES),
            transition_matrix=transition,
            emission_weights=beta[:, :, 1:],
            emission_biases=beta[:, :, 0],
            emission_covariances=covariance,
        )
        return peer.fit_em(parameters, properties, values, lags, num_iters=ITERATIONS, verbose=False)[1]

    def compare(seed: int) -> dict[str, float]:
        design = vector_design(table_of(simulated(STEPS, ORDER, seed)), ORDER)
        problem, steps = plain_for(design, Form()), design.columns[:, ORDER:].T
        source = ScoreStarts()
        starts = starts_for(source, problem, source.one_state(problem), STATES, generator(seed), STARTS)
        seconds, iterations = median_timed(3, our_iterations, problem, starts)
        theirs = []
        for table, transition in map(problem.split, islice(starts, 2)):
            beta, roots, _ = unpack_states(table, design.floors)
            arguments = (
                beta,
                roots @ roots.transpose(0, 2, 1),
                transition,
                steps[:, -COLUMNS:],
                steps[:, 1:-COLUMNS],
            )
            taken, logliks = timed(lambda *given: np.asarray(their_iterations(*given)), *arguments)
            if logliks.dtype != np.float64 or not logliks[-1] > logliks[0]:
                raise RuntimeError(
                    "dynamax did not raise the likelihood in float64, so its time means nothing."
                )
            theirs.append(1000 * taken / ITERATIONS)
        ours = 1000 * seconds / iterations
        return {"seed": seed, "ours (ms)": ours, "dynamax (ms)": min(theirs), "ratio": min(theirs) / ours}

    compare(seed)  # compiles both packages
    table = pd.DataFrame([compare(seed + i) for i in range(3)])
    title = f"One iteration of EM: {STATES} states, {COLUMNS} columns, order {ORDER}, {STEPS:,} steps"
    return report(title, table, times_less("An iteration of vector EM, dynamax", table["ratio"], 3))


def fit_row(seed: int) -> list[Verdict]:
    from hmmlearn.hmm import GaussianHMM

    def compare(seed: int) -> dict[str, float]:
        x = simulated(STEPS, 0, seed)
        ours, fitted = median_timed(3, ms.fit, x, STATES, 0, n_jobs=1)
        theirs, peer = median_timed(3, lambda: GaussianHMM(STATES, "full", random_state=seed).fit(x))
        times = {"ours (s)": ours, "hmmlearn (s)": theirs, "ratio": theirs / ours}
        return {"seed": seed, **times, "our gain in log-likelihood": fitted.loglik - peer.score(x)}

    compare(seed)
    table = pd.DataFrame([compare(seed + i) for i in range(3)])
    title = f"A whole default fit beside one default start of hmmlearn: order 0, {STEPS:,} steps of {COLUMNS} columns"
    return report(title, table, times_less("A vector fit, one start of hmmlearn", table["ratio"], 1))


def length_row(seed: int) -> list[Verdict]:
    def measure(n: int) -> dict[str, float]:
        x = simulated(n, ORDER, seed)
        tracemalloc.start()
        seconds = timed(lambda: ms.fit(x, STATES, ORDER, n_jobs=1).states)[0]
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return {"steps": n, "seconds": seconds, "peak (MB)": peak / 1e6}

    measure(20_000)
    table = pd.DataFrame([measure(n) for n in (100_000, 1_000_000)])
    growth = {name: table[name].iloc[1:] / table[name].iloc[0] for name in ("seconds", "peak (MB)")}
    verdicts = [
        Verdict(
            f"Ten times the steps of a table, {name}",
            f"under {10 * LINEAR:g} times",
            span(each),
            bool(each.max() < 10 * LINEAR),
        )
        for name, each in growth.items()
    ]
    return report(
        f"A fit and its states: {STATES} states, {COLUMNS} columns, order {ORDER}", table, *verdicts
    )
