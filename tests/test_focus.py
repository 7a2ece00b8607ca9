"""A focus finds the regimes that were asked about, and the default says when another question has an answer."""

import json
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import marstates_nb as ms
from marstates_nb.selection import comparison
from marstates_nb.ui import cli
from tests.notes import codes

TRAITS = ("level", "growth", "volatility", "dynamics")
STEPS = np.arange(800)
PATHS = {"level": STEPS // 115 % 2, "growth": STEPS // 90 % 2, "volatility": STEPS // 200 % 2}
PATHS["dynamics"] = STEPS // 270 % 2
SLUMP = np.tile(np.repeat([0, 1, 0], [50, 12, 25]), 8)
MONTHS = pd.period_range("1960-01", periods=len(SLUMP), freq="M")


def changing(*traits, seed=0):
    paths = {trait: path * (trait in traits) for trait, path in PATHS.items()}
    x = np.random.default_rng(seed).normal(size=len(STEPS)) * (1 + 1.5 * paths["volatility"])
    for t in STEPS[1:]:
        x[t] += (0.4, -0.5)[paths["dynamics"][t]] * x[t - 1]
    x += 4 * paths["level"]
    return 50 + (np.cumsum(x + 2.5 * paths["growth"] - 0.5) if "growth" in traits else x)


def agreement(result, path):
    return 0.5 + abs(np.mean(np.asarray(result.states) == path) - 0.5)


def output(seed=0, shock=0.0):
    "Growth with slumps, whose noise falls half-way, and perhaps a collapse with its rebound."
    noise = np.random.default_rng(seed).normal(size=len(SLUMP)) * np.repeat([0.7, 0.3], len(SLUMP) // 2)
    growth = 0.4 - 1.1 * SLUMP + noise
    growth[[640, 641]] += -shock, 0.8 * shock
    return pd.Series(100 * np.exp(growth.cumsum() / 100), MONTHS, name="output")


@cache
def default_of_output():
    return ms.analyze(output())


@pytest.mark.parametrize("trait", TRAITS)
def test_each_focus_finds_its_own_trait_and_no_other(trait):
    result = ms.analyze(changing(trait))
    table = result.alternatives
    assert table["n_states"].to_dict() == {each: 1 + (each == trait) for each in TRAITS}
    focused = ms.analyze(changing(trait), focus=trait)
    assert (result.focus, focused.focus, focused.family) == ("any", trait, "normal")
    assert agreement(focused, PATHS[trait]) > 0.93
    assert table.loc[trait, "confidence"] == focused.confidence
    assert "Ask with" not in str(result)


@pytest.mark.parametrize(
    "traits", [("level", "volatility"), ("volatility", "dynamics"), ("growth", "volatility")]
)
def test_two_stories_in_one_series_are_told_apart(traits):
    x = changing(*traits)
    for trait in traits:
        result = ms.analyze(x, focus=trait)
        assert result.n_states == 2 and agreement(result, PATHS[trait]) > 0.9
    assert f"Ask with focus='{traits[0]}'" in " ".join(str(ms.analyze(x)).split())


@pytest.mark.parametrize("shock", [0, 15])
def test_slumps_are_dated_from_levels_whatever_one_month_does(shock):
    result = ms.analyze(output(shock=shock), focus="growth", n_states=2)
    assert result.background == ms.Background(log=True, difference=True)
    assert result.state_names == ["falling", "rising"]
    assert np.mean((result.probabilities[0] - SLUMP) ** 2) < 0.03
    assert result.states.iloc[640] == (not shock) and result.states.iloc[641] == 1


def test_growth_that_only_persists_has_one_regime():
    counts = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        sizes = np.exp(lfilter([0.08], [1, -0.97], rng.normal(size=600)))
        growth = 0.25 + lfilter([0.7], [1, -0.3], sizes * rng.normal(size=600))
        counts.append(ms.analyze(np.exp(growth.cumsum() / 100), focus="growth").n_states)
    assert counts.count(1) >= 7


def test_growth_rates_are_not_differenced_again():
    result = ms.analyze(ms.load_example("hamilton_gnp"), focus="growth", n_states=2)
    assert not result.background and "not_differenced" in codes(result)
    assert result.states[["1958Q1", "1974Q4", "1982Q1"]].tolist() == [0, 0, 0]


def test_a_table_switches_along_its_common_factor_and_is_saved_as_any_other(tmp_path):
    rng = np.random.default_rng(0)
    growth = np.outer(0.4 - 1.1 * SLUMP + rng.normal(0, 0.4, len(SLUMP)), [1, 2, -1])
    table = pd.DataFrame(np.cumsum(growth + rng.normal(0, 0.5, growth.shape), axis=0), MONTHS, [*"abc"])
    result = ms.analyze(table, focus="growth", n_states=2, background=ms.Background(difference=True))
    assert result.fit.form.factor and np.mean((result.probabilities[0] - SLUMP) ** 2) < 0.02
    assert result.fit.n_params == ms.fit(table.diff(), 2, 0, variance="shared").n_params - 2
    assert np.diff(result.fit.history).min() > -1e-6
    result.model.save(tmp_path / "model.json")
    assert_allclose(ms.load_model(tmp_path / "model.json").smooth(table), result.probabilities)
    assert result.fit.parameters()["std_error"].notna().all() and "a change" in str(result.summary())


def test_the_default_points_to_growth_in_a_line():
    words = " ".join(str(default_of_output()).split())
    assert "By growth there are also two regimes: falling 16% of the time, last in 2015-" in words
    assert "Ask with focus='growth'." in words and "By growth" in default_of_output()._repr_html_()


def test_what_has_not_been_asked_for_is_not_computed_and_survives_pickling(monkeypatch):
    calls, real = [], comparison.paper_criteria
    monkeypatch.setattr(comparison, "paper_criteria", lambda *given: calls.append(1) or real(*given))
    result = ms.analyze(changing("level"))
    assert "(intercept)" not in str(result) and "bic" not in str(result) and not calls
    copy = pickle.loads(pickle.dumps(result))
    assert "(intercept)" in str(result.summary()) and "bic 2" in str(result.summary()) and len(calls) == 1
    assert copy.table.equals(result.table) and copy.alternatives.equals(result.alternatives)


@pytest.mark.parametrize(
    "options",
    [
        {"focus": "volatility", "variance": "shared"},
        {"focus": "volatility", "family": "poisson"},
        {"focus": "level", "switching": ["lags"]},
        {"focus": "level", "intercept": False},
        {"focus": "dynamics", "order": 0},
        {"focus": "growth", "criterion": "bic"},
        {"focus": "growth", "method": "coarse"},
        {"focus": "growth", "min_duration": 5},
    ],
)
def test_a_focus_that_cannot_be_met_is_refused_by_name(options):
    with pytest.raises(ms.InputError, match="does not combine") as error:
        ms.analyze(changing().round(), **options)
    assert all(name in str(error.value) for name in options)


def test_an_alternative_that_the_options_rule_out_says_why():
    row = ms.analyze(changing("level"), order=0).alternatives.loc["dynamics"]
    assert pd.isna(row["n_states"]) and "order=0" in row["headline"]


def test_the_command_takes_a_focus_and_advises_its_flag(tmp_path, capsys):
    output().to_csv(path := tmp_path / "output.csv")
    assert cli.main([str(path), "--json"]) == 0
    (other,) = json.loads(capsys.readouterr().out)["alternatives"]
    assert other["focus"] == "growth" and "--focus growth" in other["text"]
    assert cli.main([str(path), "--focus", "growth", "--n-states", "2", "--summary"]) == 0
    assert "How sure the dates are" in capsys.readouterr().out


def test_in_the_explorer_the_focus_comes_first_and_is_one_click_away():
    explorer = ms.explore(output())
    assert explorer.children[1].children[0] is explorer.controls.focus
    (button,) = (row.children[1] for row in explorer.notes.children if "By growth" in row.children[0].value)
    button.click()
    assert explorer.result.focus == "growth" and "focus='growth'" in explorer.python
    assert explorer.result.state_names == ["falling", "rising"]


def test_a_rate_is_not_logged_and_steady_growth_is():
    rate = ms.analyze(ms.load_example("fedfunds"))
    assert not rate.background.log and "calm" not in rate.state_names[rate.states["1980Q4"]]
    # The changes have one size throughout, as those of payrolls nearly do.
    changes = 0.4 + lfilter([0.5], [1, -0.5], np.random.default_rng(0).normal(size=700))
    assert ms.analyze(100 + changes.cumsum()).background.log
    assert not ms.analyze(100 + 0.4 * STEPS + changing() - 50).background.log


def test_a_rival_background_lowers_the_confidence_and_is_told():
    told = []
    for seed in range(15):
        rng = np.random.default_rng(seed)
        result = ms.analyze(lfilter([1], [1, -0.7], rng.normal(size=120)) + 5 * (np.arange(120) > 60))
        told += [(result, note) for note in result.notes if note.code == "rival_background"]
    assert told and all(result.confidence < 0.95 and "regime" in note for result, note in told)


def test_a_high_state_is_never_lower_than_a_low_one():
    x = 0.05 * STEPS + 4 * (STEPS < 300) + np.random.default_rng(0).normal(size=len(STEPS))
    result = ms.analyze(x, background=ms.Background(trend=True), n_states=2)
    assert result.state_names == ["below trend", "above trend"]
    assert x[result.states == 1].mean() < x[result.states == 0].mean()


def test_the_printed_answer_gives_each_state_in_the_callers_units():
    nile = ms.load_example("nile")
    middle, low, high = nile.loc[:1898].quantile([0.5, 0.1, 0.9]).round(-1).astype(int)
    assert f"1 high 28% {middle} {low} to {high}" in " ".join(str(ms.analyze(nile)).split())
    assert "typical change a month" in str(default_of_output()) and "%" in str(default_of_output())
