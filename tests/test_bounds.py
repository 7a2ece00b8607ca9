import os

import numpy as np
import pytest

from marstates_nb.runtime.jit import dot, kernel
from marstates_nb.runtime.simd import LANES, lane_sum, load

pytestmark = pytest.mark.skipif(os.environ.get("NUMBA_BOUNDSCHECK") != "1", reason="only under `make bounds`")


def test_a_vector_is_loaded_only_from_within_its_table():
    total = kernel(lambda table, row, vector: lane_sum(load(table, row, vector)))
    table = np.ones((2, 2 * LANES - 1))
    assert total(table, 1, 0) == LANES
    for place in (2, 0), (-1, 0), (0, 1), (1, -1):
        with pytest.raises(IndexError):
            total(table, *place)


def test_the_kernels_were_compiled_with_bounds_checks():
    values = np.ones(9)
    with pytest.raises(IndexError):
        dot(values, values[:8])
