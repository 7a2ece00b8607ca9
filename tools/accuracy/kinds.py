"""The kinds of simulated series and tables, shared by the evidence pages and the accuracy gate."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.signal import lfilter

import marstates_nb as ms

Values = NDArray[Any]


class Kind(NamedTuple):
    n_states: int
    draw: Callable[[Generator], Any]
    order: int | None = None  # Given to `analyze`


def switching_ar(
    rng: Generator,
    order: int,
    n_states: int,
    radius: float,
    n: int = 1000,
    stay: float = 0.98,
    dof: float | None = None,
    log_sigma: float = 0.0,
) -> Any:
    "The design of the gap paper: uniform stable filters within `radius`, and means from -4 to 4."
    coef = ms.sample_filters(order, n_states, radius=radius, seed=int(rng.integers(2**31)))
    transition = np.full((n_states, n_states), (1 - stay) / max(n_states - 1, 1))
    np.fill_diagonal(transition, stay if n_states > 1 else 1)
    intercept = rng.uniform(-4, 4, n_states) * (1 - coef.sum(axis=1))
    sigma = np.exp(rng.uniform(-log_sigma, log_sigma, n_states))
    model = ms.SwitchingAR(coef, intercept, sigma, transition, dof=dof)
    return model.simulate(n, int(rng.integers(2**31)))[0]


def scenario(order: int, n_states: int, radius: float, known_order: bool = True, **options: Any) -> Kind:
    draw = partial(switching_ar, order=order, n_states=n_states, radius=radius, **options)
    return Kind(n_states, draw, order if known_order else None)


SCENARIOS = {
    "paper-1": scenario(4, 3, 1.0),
    "paper-2": scenario(1, 4, 0.8),
    "paper-3": scenario(2, 2, 0.6),
    "one-state": scenario(2, 1, 0.9),
    "heavy-one": scenario(2, 1, 0.9, dof=4),
    "heavy-two": scenario(2, 2, 0.9, dof=4),
    "variances": scenario(2, 3, 0.9, log_sigma=0.7),
    "order-unknown": scenario(4, 2, 0.95, known_order=False),
}
VARIATIONS = {
    f"{n_states} of unknown order, n = {n:,}, stay {stay}": scenario(2, n_states, 0.9, False, n=n, stay=stay)
    for n_states, n, stay in [
        (1, 100, 1), (1, 5000, 1), (2, 200, 0.95), (2, 1000, 0.5), (3, 1000, 0.7), (3, 1000, 0.9),
        (2, 3000, 0.998), (3, 3000, 0.98), (5, 3000, 0.98),
    ]
}  # fmt: skip


def path(rng: Generator, n: int, stay: float) -> Values:
    "Two regimes, each of which holds for at least a tenth of the steps."
    while True:
        states: Values = (rng.integers(2) + np.cumsum(rng.random(n) > stay)) % 2
        if 0.1 < states.mean() < 0.9:
            return states


def ar(rng: Generator, n: int, coef: float, scale: Any = 1.0) -> Values:
    return np.asarray(lfilter([1], [1, -coef], scale * rng.normal(size=n)))


def garch(rng: Generator, n: int, alpha: float, beta: float, dof: float | None = None) -> Values:
    noise = rng.normal(size=n) if dof is None else rng.standard_t(dof, n) * np.sqrt(1 - 2 / dof)
    return with_clusters(noise, alpha, beta)


def with_clusters(noise: Values, alpha: float, beta: float) -> Values:
    variance, values = 1.0, np.empty(len(noise))
    for t in range(len(noise)):
        values[t] = np.sqrt(variance) * noise[t]
        variance = 1 - alpha - beta + alpha * values[t] ** 2 + beta * variance
    return values


def season(rng: Generator, n: int, period: float) -> Values:
    return np.sin(2 * np.pi * (np.arange(n) / period + rng.random()))


def week(rng: Generator, n: int) -> Values:
    return np.asarray(3 * season(rng, n, 24) + season(rng, n, 12) - 2.0 * (np.arange(n) // 24 % 7 >= 5))


def dated(values: Values, freq: str) -> pd.Series:
    return pd.Series(values, pd.date_range("1950-01-02", periods=len(values), freq=freq))


def prices(returns: Values) -> pd.Series:
    return dated(100 * np.exp(np.cumsum(returns)), "B")


BACKGROUNDS = {
    "prices": Kind(1, lambda r: prices(r.normal(0.001, 0.02, 2500))),
    "prices, two volatilities": Kind(
        2,
        lambda r: prices(r.normal(0.001, np.array([0.008, 0.022])[path(r, 2500, 0.995)])),
    ),
    "GARCH returns": Kind(1, lambda r: dated(garch(r, 2500, 0.09, 0.89, 8), "B")),
    "GARCH times 1 or 3": Kind(
        2,
        lambda r: dated(garch(r, 4000, 0.1, 0.8) * (1 + 2 * path(r, 4000, 0.999)), "B"),
    ),
    "monthly season, two levels": Kind(
        2,
        lambda r: dated(4 * season(r, 600, 12) + ar(r, 600, 0.3) + 2.5 * path(r, 600, 0.985), "MS"),
    ),
    "seasonal variance": Kind(
        1,
        lambda r: dated(4 * season(r, 900, 12) + r.normal(0, 1.5 + 0.7 * season(r, 900, 12)), "MS"),
    ),
    "trend, two levels": Kind(
        2,
        lambda r: dated(0.05 * np.arange(500) + ar(r, 500, 0.3) + 3 * path(r, 500, 0.985), "MS"),
    ),
    "hourly week": Kind(1, lambda r: dated(week(r, 3000) + ar(r, 3000, 0.5), "h")),
    "hourly week, two levels": Kind(
        2,
        lambda r: dated(week(r, 4000) + ar(r, 4000, 0.5) + 3 * path(r, 4000, 0.998), "h"),
    ),
}
OTHER_BACKGROUNDS = {
    "monthly season": Kind(1, lambda r: dated(4 * season(r, 600, 12) + ar(r, 600, 0.3), "MS")),
    "gamma noise": Kind(1, lambda r: lfilter([1], [1, -0.5], r.gamma(2, size=1000))),
    "Poisson counts": Kind(1, lambda r: r.poisson(8, 1000)),
    "Poisson counts, two rates": Kind(2, lambda r: r.poisson(5 + 7 * path(r, 1000, 0.99))),
    "MA(1)": Kind(1, lambda r: lfilter([1, 0.7], [1], r.normal(size=1000))),
    "trend": Kind(1, lambda r: 0.05 * np.arange(500) + ar(r, 500, 0.5)),
    "random walk": Kind(1, lambda r: r.normal(size=1000).cumsum()),
    "undated period 7, two levels": Kind(
        2,
        lambda r: 3 * season(r, 700, 7) + season(r, 700, 3.5) + ar(r, 700, 0.3) + 2.5 * path(r, 700, 0.985),
    ),
    "undated period 29.5": Kind(1, lambda r: 3 * season(r, 1000, 29.53) + ar(r, 1000, 0.5)),
    "undated week, two levels": Kind(
        2, lambda r: week(r, 4000) + ar(r, 4000, 0.5) + 3 * path(r, 4000, 0.998)
    ),
    "multiplicative season and growth": Kind(
        1,
        lambda r: dated(
            np.exp(0.01 * np.arange(360) + 0.3 * season(r, 360, 12) + ar(r, 360, 0.4, 0.05)), "MS"
        ),
    ),
    "multiplicative season, two levels": Kind(
        2,
        lambda r: dated(
            np.exp(0.5 * season(r, 480, 12) + ar(r, 480, 0.3, 0.1) + 0.3 * path(r, 480, 0.985)), "MS"
        ),
    ),
    "quarterly season, two volatilities": Kind(
        2,
        lambda r: dated(5 * season(r, 300, 4) + ar(r, 300, 0.3, 1 + 2 * path(r, 300, 0.98)), "QS"),
    ),
    "daily, week and year": Kind(
        1,
        lambda r: dated(8 * season(r, 2000, 365.25) + 1.5 * season(r, 2000, 7) + ar(r, 2000, 0.7), "D"),
    ),
    "stochastic volatility": Kind(1, lambda r: r.normal(size=2500) * np.exp(ar(r, 2500, 0.98, 0.15) / 2)),
    "GARCH prices": Kind(1, lambda r: prices(0.0003 + 0.015 * garch(r, 2500, 0.09, 0.89, 8))),
}


def bend(rng: Generator, n: int, deviation: float = 4.0) -> Values:
    "Twice-summed noise, less its straight line."
    walk, t = rng.normal(size=n).cumsum().cumsum(), np.arange(n)
    walk -= np.polyval(np.polyfit(t, walk, 1), t)
    return np.asarray(deviation * walk / walk.std())


def drifting(rng: Generator, n: int, period: float = 12, size: float = 3.0) -> Values:
    "Two harmonics, whose coefficients are random walks that move by about their own size."
    walks = rng.normal(size=(2, 2, 1)) + rng.normal(size=(2, 2, n)).cumsum(axis=2) / np.sqrt(n)
    angles = 2 * np.pi * np.outer([1, 2], np.arange(n)) / period
    return np.asarray(size / np.sqrt(2) * (walks * [np.cos(angles), np.sin(angles)]).sum(axis=(0, 1)))


class Labelled(NamedTuple):
    "A kind whose states are known too. `parts` gives the series from a path of them."

    n_states: int
    states: Callable[[Generator], Values]
    parts: Callable[[Generator, Values], Any]

    def draw(self, rng: Generator) -> tuple[Any, Values]:
        states = self.states(rng)
        return self.parts(rng, states), states

    def series(self, rng: Generator) -> Any:
        return self.draw(rng)[0]


def monthly(
    rng: Generator, states: Values, bends: bool, drifts: bool, shift: float = 0, ratio: float = 1
) -> pd.Series:
    n = len(states)
    noise = ar(rng, n, 0.3, ratio**states)
    return dated(bends * bend(rng, n) + drifts * drifting(rng, n) + shift * states + noise, "MS")


def one_step(rng: Generator, n: int) -> Values:
    return (np.arange(n) >= rng.integers(n // 4, 3 * n // 4)).astype(int)


def steady(n: int) -> Callable[[Generator], Values]:
    return lambda rng: np.zeros(n, int)


LEVELS = partial(path, n=400, stay=0.98)
DRIFTING = {
    "bend": Labelled(1, steady(400), partial(monthly, bends=True, drifts=False)),
    "drifting season": Labelled(1, steady(400), partial(monthly, bends=False, drifts=True)),
    "bend and drifting season": Labelled(1, steady(400), partial(monthly, bends=True, drifts=True)),
    "bend and level": Labelled(2, LEVELS, partial(monthly, bends=True, drifts=False, shift=4)),
    "drifting season and level": Labelled(2, LEVELS, partial(monthly, bends=False, drifts=True, shift=4)),
    "bend, drifting season and level": Labelled(
        2, LEVELS, partial(monthly, bends=True, drifts=True, shift=4)
    ),
    "bend, drifting season and noise": Labelled(
        2, LEVELS, partial(monthly, bends=True, drifts=True, ratio=3)
    ),
    "bend, drifting season and one step": Labelled(
        2, partial(one_step, n=240), partial(monthly, bends=True, drifts=True, shift=6)
    ),
}
OTHER_DRIFTING = {
    "logistic growth": Labelled(
        1,
        steady(300),
        lambda r, s: 20 / (1 + np.exp(-(np.arange(300) - r.uniform(100, 200)) / 30)) + ar(r, 300, 0.3),
    ),
    "parabola and level": Labelled(
        2,
        partial(path, n=600, stay=0.985),
        lambda r, s: (np.arange(600) / 150 - 1) ** 2 * 3 + 3.5 * s + ar(r, 600, 0.4),
    ),
    "bend and three levels": Labelled(
        3,
        lambda r: np.repeat(np.tile(r.permutation(3), 3), r.integers(40, 90, 9)),
        lambda r, s: bend(r, len(s), 5) + np.array([0, 4, 9])[s] + ar(r, len(s), 0.3),
    ),
    "bend and two filters": Labelled(
        2,
        partial(path, n=800, stay=0.99),
        lambda r, s: bend(r, 800) + np.where(s, ar(r, 800, 0.7), ar(r, 800, -0.5)),
    ),
    "growth that bends, with a season and a level": Labelled(
        2, LEVELS, lambda r, s: np.exp(0.005 * np.arange(400) + 0.04 * monthly(r, s, True, True, 4))
    ),
    "daily, drifting week and level": Labelled(
        2,
        partial(path, n=1200, stay=0.995),
        lambda r, s: dated(bend(r, 1200) + drifting(r, 1200, 7, 2) + 4 * s + ar(r, 1200, 0.5), "D"),
    ),
    "a season that shrinks": Labelled(
        2,
        partial(one_step, n=240),
        lambda r, s: dated((0.25 - 0.15 * s) * season(r, 240, 12) + r.normal(0, 0.03, 240), "MS"),
    ),
    "table, bends and level": Labelled(
        2,
        LEVELS,
        lambda r, s: pd.concat([monthly(r, s, True, drifts, 4) for drifts in (False, True)], axis=1),
    ),
}

DIFFERENCES = ("everything", "means", "lags", "covariances", "one correlation")


def stable_lags(rng: Generator, order: int, d: int) -> Values:
    "Random lag matrices whose roots are within 0.85."
    coef = rng.normal(0, 0.5 / d**0.5, (order, d, d))
    companion = np.eye(max(order, 1) * d, k=-d)
    if order:
        companion[:d] = np.hstack(list(coef))
    radius = max(np.abs(np.linalg.eigvals(companion)).max(), 1e-9)
    return np.asarray(coef * min(1, 0.85 / radius) ** np.arange(1, order + 1)[:, None, None])


def random_covariance(rng: Generator, d: int, spread: float) -> Values:
    root = rng.normal(size=(d, d + 2))
    sizes = np.exp(rng.normal(0, spread, d)) / np.linalg.norm(root, axis=1)
    return np.asarray(root @ root.T * np.outer(sizes, sizes))


def switching_var(rng: Generator, differs: str, k: int, d: int) -> ms.SwitchingVAR:
    "A model of `d` columns and `k` states, in which `differs` is one of `DIFFERENCES`."
    order = max(int(rng.integers(3)), int(differs == "lags"))
    coef = [stable_lags(rng, order, d) for _ in range(k if differs in ("lags", "everything") else 1)]
    intercept = rng.normal(size=(k, d)) * (differs in ("means", "everything"))
    if differs in ("covariances", "everything"):
        covariance = np.array([random_covariance(rng, d, 0.4) for _ in range(k)])
    else:
        covariance = random_covariance(rng, d, 0)
    if differs == "one correlation":
        covariance = np.array([np.eye(d)] * k)
        covariance[:, 0, 1] = covariance[:, 1, 0] = np.tanh(0.9 * (np.arange(k) - (k - 1) / 2))
    leaving = (k > 1) / rng.uniform(20, 100)
    transition = (1 - leaving) * np.eye(k) + (1 - np.eye(k)) * leaving / max(k - 1, 1)
    dof = 5 if rng.random() < 0.25 else None
    return ms.SwitchingVAR(coef * (k // len(coef)), intercept, covariance, transition, dof=dof)


def table(rng: Generator, differs: str, k: int) -> Any:
    model = switching_var(rng, differs, k, int(rng.integers(2, 6)))
    return model.simulate(1500, int(rng.integers(2**31)))[0]


def wide_noise(rng: Generator, n: int, persistence: float, dof: float | None) -> Values:
    "Twenty correlated columns with one regime."
    noise = rng.normal(size=(n, 20)) @ (np.eye(20) + 0.2 * rng.normal(size=(20, 20)))
    noise *= np.sqrt(dof / rng.chisquare(dof, (n, 1))) if dof else 1
    return np.asarray(lfilter([1], [1, -persistence], noise, axis=0))


def garch_pair(rng: Generator, n: int, alpha: float, beta: float, correlation: float) -> Values:
    "Two returns, each with a GARCH of its own, whose Student shocks have this `correlation`."
    noise = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], n)
    noise *= np.sqrt(6 / rng.chisquare(8, (n, 1)))
    return np.column_stack([with_clusters(each, alpha, beta) for each in noise.T])


TABLES = {
    f"table, {differs}, {k}": Kind(k, partial(table, differs=differs, k=k))
    for differs, k in product(DIFFERENCES, range(1, 5))
}
GARCH_TABLES = {
    "table, independent GARCH": Kind(
        1, lambda r: np.column_stack([garch(r, 2500, 0.09, 0.89, 8) for _ in range(2)])
    ),
    "table, correlated GARCH": Kind(1, lambda r: garch_pair(r, 2500, 0.09, 0.89, 0.7)),
    "table, GARCH times 1 or 3": Kind(
        2, lambda r: garch_pair(r, 3000, 0.1, 0.8, 0.5) * (1 + 2 * path(r, 3000, 0.998))[:, None]
    ),
}
WIDE_TABLES = {
    "twenty columns, short": Kind(1, lambda r: wide_noise(r, 150, 0.6, 5)),
    "twenty columns": Kind(1, lambda r: wide_noise(r, 1500, 0, None)),
}


def far_levels(
    rng: Generator,
    k: int,
    n: int,
    d: int = 1,
    coef: tuple[float, ...] = (0.4,),
    dof: float | None = None,
    duration: float = 25,
    sizes: tuple[float, ...] | None = None,  # Of the noise at each level
) -> tuple[Values, Values]:
    "Levels at least four innovations apart with a mean `duration`, plus an autoregression; and the states."
    states = np.zeros(n, int)
    while np.bincount(states, minlength=k).min() < n / k / 3:
        states = np.cumsum((rng.random(n) < 1 / duration) * rng.integers(1, k, n)) % k
    levels = np.cumsum(4 + rng.exponential(3, (k, d)), axis=0)
    levels[:, 1:] = rng.permuted(levels[:, 1:], axis=0)
    noise = rng.standard_t(dof, (n, d)) if dof else rng.normal(size=(n, d))
    size = 1 if sizes is None else np.take(sizes, states)[:, None]
    return (levels[states] + size * lfilter([1], [1, *np.negative(coef)], noise, axis=0)).squeeze(), states


FAR_LEVELS = {
    **{f"{k} levels": Kind(k, partial(far_levels, k=k, n=400)) for k in (2, 3, 4, 5)},
    "3 levels, 3,000 steps": Kind(3, partial(far_levels, k=3, n=3000)),
    "4 long levels, 3,000 steps": Kind(4, partial(far_levels, k=4, n=3000, coef=(0.6,), duration=70)),
    "3 levels, white noise": Kind(3, partial(far_levels, k=3, n=400, coef=())),
    "3 levels, a lag of 0.8": Kind(3, partial(far_levels, k=3, n=400, coef=(0.8,))),
    "3 levels, a rhythm": Kind(3, partial(far_levels, k=3, n=400, coef=(0.9, -0.5))),
    "3 levels, three sizes of noise": Kind(3, partial(far_levels, k=3, n=400, sizes=(0.25, 0.5, 1))),
    "3 levels, heavy tails": Kind(3, partial(far_levels, k=3, n=400, dof=4)),
    **{f"table, {k} levels": Kind(k, partial(far_levels, k=k, n=400, d=2)) for k in (3, 5)},
}
