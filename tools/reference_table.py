"""Writes the table of reference curves that comes with the package."""

from pathlib import Path

import numpy as np

from marstates_nb.papers.gap import DECIMALS, GRID_STEPS, STORED_ORDERS, STORED_STATES, computed_curve

TABLE = Path(__file__).parent.parent / "marstates_nb/data/reference_curves.csv"
HEADER = (
    "Written by `make reference`; see nbs/7_papers/04_gap.ipynb.\n"
    f"log W for 1 to {STORED_STATES} states. Each order from 1 has {GRID_STEPS} rows, by ascending radius."
)

if __name__ == "__main__":
    curves = [
        computed_curve(order + 1, STORED_STATES, node + 1)
        for order in range(STORED_ORDERS)
        for node in range(GRID_STEPS)
    ]
    np.savetxt(TABLE, curves, f"%.{DECIMALS}f", ",", header=HEADER)
