"""Tables with GARCH volatility or in the mean form, and the files of models that earlier releases lack."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import marstates_nb as ms

STAY = [[0.9, 0.1], [0.1, 0.9]]
DRIVEN = {"transition_coef": [[[0], [2.0]], [[-2.0], [0]]]}


@pytest.mark.parametrize(("initial", "version", "first"), [(None, 2, 0.97), ([0.5, 0.5], 3, 0.5)])
def test_a_driven_chain_keeps_the_start_that_it_is_given(initial, version, first, tmp_path):
    ms.SwitchingAR([[], []], [0, 1], 1, STAY, initial=initial, **DRIVEN).save(path := tmp_path / "model.json")
    assert json.loads(path.read_text())["format_version"] == version
    assert_allclose(ms.load_model(path).filter([np.nan, 0], transition_exog=[1, 1])[1][0], first, atol=0.005)
