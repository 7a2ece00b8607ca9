"""`k_medoids` beside FasterPAM, on the mismatches between 1,000 filters."""

import numpy as np
import pandas as pd

import marstates_nb as ms

from .report import Verdict, report, times_less
from .timing import median_timed

FILTERS, ORDERS, CLOUDS_PER_ORDER, COUNTS = 1000, (1, 2, 4, 8), 5, range(2, 7)


def compare(order: int, seed: int) -> list[dict[str, float]]:
    from kmedoids import fasterpam

    distances = ms.mismatch_matrix(ms.sample_filters(order, FILTERS, seed=seed))
    # FasterPAM reads [member, medoid]. It gets the transpose in both layouts, and the faster counts.
    layouts, rows = (distances.T, np.ascontiguousarray(distances.T)), []
    for k in COUNTS:
        our_time, ours = median_timed(5, ms.k_medoids, distances, k, seed=seed)
        runs = [median_timed(5, fasterpam, table, k, random_state=seed, n_cpu=1) for table in layouts]
        their_time, theirs = min(runs, key=lambda run: run[0])
        excess = ours.cost / distances[theirs.medoids].min(axis=0).sum() - 1
        rows.append({"k": k, "ours": 1000 * our_time, "theirs": 1000 * their_time, "excess": 100 * excess})
    return rows


def medoids_row(seed: int) -> list[Verdict]:
    compare(2, seed)  # warms both packages
    runs = pd.DataFrame(
        [row for order in ORDERS for i in range(CLOUDS_PER_ORDER) for row in compare(order, seed + i)]
    )
    runs["ratio"] = runs["theirs"] / runs["ours"]
    by_count, worst = runs.groupby("k"), runs["excess"].max()
    table = pd.DataFrame(
        {
            "ours (ms)": by_count["ours"].mean(),
            "FasterPAM (ms)": by_count["theirs"].mean(),
            "ratio": by_count["theirs"].mean() / by_count["ours"].mean(),
            "least ratio": by_count["ratio"].min(),
            "mean extra cost (%)": by_count["excess"].mean(),
            "most extra cost (%)": by_count["excess"].max(),
        }
    ).reset_index()
    return report(
        f"k_medoids on {FILTERS:,} filters, {CLOUDS_PER_ORDER} clouds at each of the orders {ORDERS}",
        table,
        times_less("k_medoids at each k, FasterPAM", table["ratio"], 1),
        Verdict(
            "k_medoids, cost over FasterPAM's", "within 1% on every cloud", f"{worst:+.2f}%", bool(worst <= 1)
        ),
    )
