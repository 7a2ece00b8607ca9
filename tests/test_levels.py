"""Series that jump between levels which lie far apart."""

import json

import numpy as np
import pandas as pd
import pytest

import marstates_nb as ms
from marstates_nb.selection import levels
from marstates_nb.ui.cli import main
from tests.notes import codes
from tools.accuracy.kinds import far_levels


def agreement(result, states):
    return pd.crosstab(states, result.states.to_numpy()).max(axis=1).sum() / len(states)


@pytest.mark.parametrize(("k", "d", "seed"), [(3, 1, 0), (4, 1, 1), (5, 1, 2), (4, 2, 3), (5, 2, 4)])
def test_each_level_is_one_regime(k, d, seed):
    x, states = far_levels(np.random.default_rng(seed), k, 400, d)
    result = ms.analyze(x)
    assert (result.n_states, result.model.form) == (k, "intercept") and "mean_form" in codes(result)
    assert result.confidence > 0.8 and agreement(result, states) > 0.98
    asked = ms.analyze(x, form="mean")
    assert (asked.n_states, asked.model.form) == (k, "mean") and "mean_form" not in codes(asked)
    assert asked.confidence == pytest.approx(result.confidence, abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_levels_are_counted_where_many_jumps_hold_and_are_credited(seed):
    x, _ = far_levels(np.random.default_rng(seed), 3, 3000, coef=(0.6,), duration=70)
    assert ms.analyze(x).n_states == 3


@pytest.mark.parametrize("seed", range(3))
def test_levels_are_counted_under_a_rhythm_that_needs_two_lags(seed):
    x, _ = far_levels(np.random.default_rng(seed), 2, 2000, coef=(0.9, -0.5))
    assert ms.analyze(x).n_states == 2


@pytest.mark.parametrize("seed", range(3))
def test_levels_are_counted_where_each_has_its_own_noise(seed):
    x, _ = far_levels(np.random.default_rng(seed), 3, 800, coef=(0.6,), sizes=(0.25, 0.5, 1))
    assert ms.analyze(x).n_states == 3


@pytest.mark.parametrize("d", [1, 2])
def test_levels_are_counted_beside_a_regressor_with_gaps(d):
    rng = np.random.default_rng(d)
    x, z = far_levels(rng, 3, 800, d)[0], rng.normal(size=800)
    x = (x.T + 2 * z).T
    z[100::150] = np.nan
    found, asked = ms.analyze(x, exog=z), ms.analyze(x, exog=z, form="mean")
    assert (found.n_states, asked.n_states) == (3, 3) and "mean_form" in codes(found)
    assert asked.fit.loglik == pytest.approx(asked.model.loglik(x, exog=z))
    np.testing.assert_allclose(asked.model.exog_coef, 2, atol=0.2)
    ahead = [each.forecast(2, exog=[1.0, -1.0]).median.to_numpy() for each in (found, asked)]
    np.testing.assert_allclose(*ahead, atol=0.3)


@pytest.fixture(scope="module")
def load():
    return far_levels(np.random.default_rng(7), 3, 400)[0]


@pytest.fixture(scope="module")
def result(load):
    return ms.analyze(load, form="mean")


def test_the_fit_is_that_of_the_mean_form_and_reaches_the_summary_the_forecast_and_the_file(
    load, result, tmp_path
):
    direct = ms.fit(load, 3, result.order, form="mean", switching=["intercept"], variance="shared")
    assert result.fit.loglik == pytest.approx(direct.loglik, abs=1e-3)
    assert "m[t-1]" in str(result.summary())
    last, level = load[-1], result.model.intercept[result.states.iloc[-1]]
    expected = level + result.model.coef[0, 0] * (last - level)
    for each in (result, ms.analyze(load)):
        assert each.forecast(3).median.iloc[0] == pytest.approx(expected, abs=0.15)
    result.model.save(tmp_path / "model.json")
    assert ms.load_model(tmp_path / "model.json").loglik(load) == pytest.approx(result.fit.loglik)


def test_a_count_that_is_insisted_on_keeps_the_fit_and_the_probabilities(load):
    result, same = ms.analyze(load), ms.analyze(load, n_states=3)
    assert same.fit.loglik == pytest.approx(result.fit.loglik)
    assert ms.analyze(load, n_states=2).table["auto"].equals(result.table["auto"])


def test_a_limit_below_the_count_is_said_to_be_reached(load):
    capped = ms.analyze(load, max_states=2)
    assert capped.n_states == 2 and "count_at_limit" in codes(capped)


def test_the_command_gives_the_form_that_was_asked_for_and_one_count(load, tmp_path, capsys):
    np.savetxt(path := tmp_path / "load.txt", load)
    for flags, form in (([], "intercept"), (["--form", "mean"], "mean")):
        assert main([str(path), "--json", *flags]) == 0
        printed = json.loads(capsys.readouterr().out)
        assert (printed["n_states"], printed["model"]["form"]) == (3, form)


def test_an_unknown_form_is_refused(load):
    with pytest.raises(ms.InputError, match="form must be one of 'intercept', 'mean'"):
        ms.analyze(load, form="level")


def test_a_series_that_approaches_its_levels_keeps_the_intercept_form():
    truth = ms.SwitchingAR([[0.5]] * 3, [0, 6, 12], 1, 0.94 * np.eye(3) + 0.02)
    found = ms.analyze(truth.simulate(500, 1)[0])
    assert found.n_states == 3 and "mean_form" not in codes(found)


def test_the_limit_on_memory_counts_every_step_of_a_long_series(monkeypatch):
    x = np.exp(far_levels(np.random.default_rng(0), 2, 20_000)[0] / 10)
    for cells, is_tried in ((36 * len(x), True), (4 * len(x) - 1, False)):
        monkeypatch.setattr(levels, "MOST_CELLS", cells)
        assert ("mean_form" in codes(ms.analyze(x, max_states=2, order=1, method="markov"))) == is_tried
