"""A seeded sample of every kind, and what the default answers for each of its series."""

import zlib
from typing import Any

import numpy as np

import marstates_nb as ms

from . import kinds

# Each group of kinds, and how many series of each kind are drawn.
GROUPS = [
    (kinds.SCENARIOS, 7),
    (kinds.VARIATIONS, 3),
    (kinds.BACKGROUNDS, 3),
    (kinds.OTHER_BACKGROUNDS, 3),
    ({name: kinds.Kind(kind.n_states, kind.series) for name, kind in kinds.DRIFTING.items()}, 2),
    (kinds.TABLES, 2),
    (kinds.GARCH_TABLES, 2),
    (kinds.WIDE_TABLES, 1),
]
KINDS = {name: kind for group, _ in GROUPS for name, kind in group.items()}
CASES = [(name, number) for group, size in GROUPS for name in group for number in range(size)]
CONFIDENT = 0.9

Answer = dict[str, Any]


def answer(case: tuple[str, int], seed: int = 0) -> Answer:
    "What `analyze` says of one series. It depends on no other case, so kinds can be added."
    name, number = case
    kind = KINDS[name]
    x = kind.draw(np.random.default_rng([seed, zlib.crc32(name.encode()), number]))
    result = ms.analyze(x, order=kind.order, n_jobs=1)
    return {
        "kind": name,
        "number": number,
        "truth": kind.n_states,
        "route": result.method,
        "background": repr(result.background),
        "count": result.n_states,
        "order": result.order,
        "probabilities": result.table["auto"].round(3).tolist(),
        "loglik": round(result.fit.loglik, 2),
    }


def confidence(found: Answer) -> float:
    return float(found["probabilities"][found["count"] - 1])


def scores(answers: list[Answer]) -> dict[str, float]:
    "The shares of right answers, of right ones among the confident, and of those that are both; and Brier's score."
    right = np.array([each["count"] == each["truth"] for each in answers])
    claimed = np.array([confidence(each) for each in answers])
    confident = claimed >= CONFIDENT
    return {
        "right": float(right.mean()),
        "right when confident": float((right & confident).sum() / max(confident.sum(), 1)),
        "right and confident": float((right & confident).mean()),
        "Brier": float(np.mean((claimed - right) ** 2)),
    }


NOTED_PROBABILITY = 0.02  # Smaller changes come from the order of sums on another processor
NOTED_LOGLIK = 0.1


def differences(old: Answer, new: Answer) -> list[str]:
    "How two answers for one series differ."
    changed = [key for key in ("route", "background", "count", "order") if old[key] != new[key]]
    before, after = old["probabilities"], new["probabilities"]
    if len(before) != len(after) or np.abs(np.subtract(before, after)).max() > NOTED_PROBABILITY:
        changed.append("probabilities")
    if abs(old["loglik"] - new["loglik"]) > NOTED_LOGLIK:
        changed.append("loglik")
    return [f"{key} {old[key]} -> {new[key]}" for key in changed]
