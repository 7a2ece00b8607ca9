"""The main job from end to end. `make lowest` runs it on the oldest libraries that the package allows."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import marstates_nb as ms


def test_a_file_is_analysed_forecast_and_drawn_in_python_and_by_the_command(tmp_path):
    ms.load_example("us_gdp").to_csv(tmp_path / "gdp.csv")
    result = ms.analyze(ms.read_series(tmp_path / "gdp.csv"))
    assert result.n_states == 2 and result.states["1975Q1"] != result.states["1995Q1"]
    np.testing.assert_allclose(sorted(result.model.sigma), [0.47, 1.03], atol=0.05)
    ahead = result.forecast(4).mean
    assert ahead.index.equals(pd.period_range("2009Q4", periods=4, freq="Q"))

    flags = ["--json", "--forecast", "4", "--plot", "gdp.png", "--states", "states.csv"]
    command = [Path(sys.executable).with_name("marstates"), "gdp.csv", *flags]
    answer = json.loads(subprocess.check_output(command, cwd=tmp_path))
    np.testing.assert_allclose([step["mean"] for step in answer["forecast"]], ahead, rtol=1e-4)
    assert pd.read_csv(tmp_path / "states.csv")["state"].tolist() == result.states.tolist()
    assert (tmp_path / "gdp.png").read_bytes().startswith(b"\x89PNG")
