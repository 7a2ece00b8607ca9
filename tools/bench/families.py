"""Poisson and categorical states beside hmmlearn, from the same starts."""

import tracemalloc
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import marstates_nb as ms
from marstates_nb.data.background import Decomposition
from marstates_nb.data.series import as_recordings
from marstates_nb.engine.families import PartitionStarts
from marstates_nb.engine.forms import Form, model_of, objective_for
from marstates_nb.engine.multistart import MAX_ITER, advance, begin, starts_for
from marstates_nb.runtime.checks import Floats, generator

from .report import Verdict, report, span, times_less
from .timing import median_timed, timed
from .vector import LINEAR

STATES, STARTS = 3, 4
TOLERANCE = 1e-3  # In log-likelihood: both stop at a smaller gain, ours over three iterations


def simulated(family: str, n: int, seed: int) -> Floats:
    rng = generator(seed)
    path = np.cumsum((rng.random(n) < 0.03) * rng.integers(1, STATES, n)) % STATES
    drawn = rng.poisson(2 * 2**path) if family == "poisson" else rng.binomial(4, 0.2 + 0.3 * path)
    return np.asarray(drawn, float)


def peer_from(model: Any) -> Any:
    from hmmlearn.hmm import CategoricalHMM, PoissonHMM

    (family, coefficients, *_), settings = (
        model.parts[0],
        {"n_iter": MAX_ITER, "tol": TOLERANCE, "init_params": ""},
    )
    weights = np.exp(coefficients[:, :, 0])
    if family.name == "poisson":
        peer = PoissonHMM(STATES, implementation="scaling", **settings)
        peer.lambdas_ = weights
    else:
        peer = CategoricalHMM(STATES, implementation="scaling", **settings)
        peer.emissionprob_ = weights / weights.sum(axis=1, keepdims=True)
    peer.startprob_, peer.transmat_ = model.initial.copy(), model.transition.copy()
    return peer


def compare(family: str, n: int, seed: int) -> dict[str, Any]:
    x, form = simulated(family, n, seed), Form(families=(family,))

    def objective() -> Any:
        return objective_for(form.design([Decomposition()], as_recordings(x), 0), form)

    def our_best() -> Any:
        own = objective()
        return max(
            (advance(own, begin(own, each), MAX_ITER, TOLERANCE) for each in starts),
            key=lambda run: run.loglik,
        )

    problem, column = objective(), x.astype(int)[:, None]
    source = PartitionStarts(problem.design)
    starts = starts_for(source, problem, source.one_state(problem), STATES, generator(seed), STARTS)
    ours, run = median_timed(3, our_best)
    peers = [peer_from(model_of(problem, each)) for each in starts]
    theirs, _ = timed(lambda: [peer.fit(column) for peer in peers])
    # hmmlearn estimates the first state, so our maximum is taken on to that model, outside the timing.
    start = model_of(problem, run.params)
    loglik = ms.fit(x, STATES, 0, family=family, start=start, initial="estimated").loglik  # type: ignore[arg-type]
    times = {"ours (s)": ours, "hmmlearn (s)": theirs, "ratio": theirs / ours}
    return {
        "family": family,
        "points": n,
        **times,
        "gain": loglik - max(peer.score(column) for peer in peers),
    }


def peak_memory(n: int, seed: int) -> float:
    x = simulated("poisson", n, seed)
    tracemalloc.start()
    ms.fit(x, STATES, 0, family="poisson", n_jobs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def families_row(seed: int) -> list[Verdict]:
    compare("poisson", 300, seed)
    cases = product(("poisson", "categorical"), (1_000, 100_000), (seed, seed + 1))
    table = pd.DataFrame([compare(*case) for case in cases])
    growth, least = peak_memory(1_000_000, seed) / peak_memory(100_000, seed), table["gain"].min()
    return report(
        f"Other families: {STATES} states, EM to convergence from the same {STARTS} starts",
        table,
        *(
            times_less(f"{str(family).title()} at {n:,} points, hmmlearn", own["ratio"], 10)
            for (family, n), own in table.groupby(["family", "points"], sort=False)
        ),
        Verdict("Families, log-likelihood less hmmlearn's", "no lower", f"{least:+.2g}", least > -TOLERANCE),
        Verdict(
            "Ten times the counts, memory",
            f"under {10 * LINEAR:g} times",
            span(pd.Series([growth])),
            growth < 10 * LINEAR,
        ),
    )
