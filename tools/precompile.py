"""Fills the kernel cache on two cores. Left to themselves, the test workers would both compile the same kernels."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import marstates_nb as ms

MODEL = ms.SwitchingAR([[0.8], [-0.5]], [0, 1], [0.5, 1], [[0.98, 0.02], [0.02, 0.98]])


def estimation() -> None:
    ms.analyze(ms.load_example("us_gdp"))


def the_rest() -> None:
    x = MODEL.simulate(3000, 0)[0]
    MODEL.forecast(x, 3)
    ms.k_medoids(ms.mismatch_matrix(ms.sample_filters(2, 300)), 3)
    ms.reference_curve(2, 3, n_filters=50, n_draws=1)
    ms.three_step(x, 1)
    ms.analyze(x, method="coarse")
    ms.merge_regressions(x[:600], 1)


if __name__ == "__main__":
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        other = pool.submit(the_rest)
        estimation()
        other.result()
