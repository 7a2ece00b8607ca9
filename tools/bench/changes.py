"""`find_changes` beside fastcpd and ruptures, on the three-step paper's example."""

import math

import numpy as np
import pandas as pd

import marstates_nb as ms
from marstates_nb.data.series import change_points
from marstates_nb.runtime.checks import Floats, Ints
from marstates_nb.segmentation.pelt import paper_example

from .report import Verdict, report, times_less
from .timing import median_timed, timed

POINTS, CHANGES = 30_000, 19
SAME_CHANGE = 100  # steps; the segments are about 1,500 long


def by_fastcpd(x: Floats) -> Ints:
    from fastcpd import detect_ar

    return np.asarray(detect_ar(x, order=2, cp_only=True).cp_set, np.int64)


def by_ruptures(x: Floats) -> Ints:
    """PELT, on a grid twice as coarse as its default, which saves it three quarters of its time.

    Its cost is the residual sum of squares. It is told that the noise variance is 1, and pays
    Schwarz's price for three coefficients and a position.
    """
    from ruptures import Pelt

    search = Pelt("ar", params={"order": 2}, min_size=14, jump=10)
    return np.array(search.fit_predict(x, pen=4 * math.log(len(x)))[:-1])


PEERS = {"fastcpd": (by_fastcpd, 5, 5), "ruptures": (by_ruptures, 2, 50)}  # search, series, target


def compare(peer: str, seed: int) -> dict[str, float | str]:
    x, states = paper_example(POINTS, seed)
    our_time, ours = median_timed(7, ms.find_changes, x, 2)
    their_time, theirs = timed(PEERS[peer][0], x)
    truth = change_points(states)
    return {
        "peer": peer,
        "seed": seed,
        "ours (s)": our_time,
        "its (s)": their_time,
        "ratio": their_time / our_time,
        "our changes": len(ours),
        "its changes": len(theirs),
        "furthest apart": np.abs(ours[:, None] - theirs).min(axis=1).max(),
        "our mean error": np.abs(truth[:, None] - ours).min(axis=1).mean(),
        "its mean error": np.abs(truth[:, None] - theirs).min(axis=1).mean(),
    }


def changes_row(seed: int) -> list[Verdict]:
    ms.find_changes(paper_example(POINTS, seed)[0], 2)
    for search, _, _ in PEERS.values():
        search(paper_example(1000, seed)[0])
    table = pd.DataFrame(
        [compare(peer, seed + i) for peer, (_, count, _) in PEERS.items() for i in range(count)]
    )
    same = table[["our changes", "its changes"]].eq(CHANGES).all(axis=1) & (
        table["furthest apart"] < SAME_CHANGE
    )
    return report(
        f"find_changes on the three-step paper's example, {POINTS:,} points",
        table,
        *(
            times_less(f"find_changes, {peer}", table["ratio"][table["peer"] == peer], target)
            for peer, (_, _, target) in PEERS.items()
        ),
        Verdict(
            "find_changes, both peers",
            f"the same {CHANGES} changes",
            f"in {same.sum()} of {len(same)}",
            bool(same.all()),
        ),
    )
