import os

import numpy as np
import pytest

from marstates_nb.runtime.jit import dot


@pytest.mark.skipif(os.environ.get("NUMBA_BOUNDSCHECK") != "1", reason="only under `make bounds`")
def test_the_kernels_were_compiled_with_bounds_checks():
    values = np.ones(9)
    with pytest.raises(IndexError):
        dot(values, values[:8])
