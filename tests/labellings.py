"""Scores of a labelling, for the tests and the evidence pages."""

import numpy as np


def fitting_errors(truth, labels):
    "The shares of unlike pairs that got one label, and of alike pairs that got two."
    alike, joined = (np.equal.outer(each, each) for each in (truth, labels))
    n = len(truth)
    under = np.count_nonzero(joined & ~alike) / max(np.count_nonzero(~alike), 1)
    over = np.count_nonzero(alike & ~joined) / max(np.count_nonzero(alike) - n, 1)
    return under, over
