"""The options that describe a model mean the same in `fit` and `analyze`, for a series and for a table."""

import json

import numpy as np
import pandas as pd
import pytest
from notes import noted
from numpy.testing import assert_allclose

import marstates_nb as ms
from marstates_nb.ui import cli

R = np.random.default_rng
STATES = np.repeat([0, 1, 0, 1], 75)
MONTHS = pd.period_range("2000-01", periods=300, freq="M")
TABLE = pd.DataFrame(R(0).normal(size=(300, 2)) + np.outer(STATES, [3, 2]), MONTHS, ["a", "b"])
DRIVER = pd.Series(R(1).normal(size=300), MONTHS, name="lead")
LABELS = pd.Series(1.0 - STATES, MONTHS).where(np.arange(300) % 50 == 10)
both = pytest.mark.parametrize("x", [TABLE["a"], TABLE], ids=["series", "table"])


@both
@pytest.mark.parametrize(
    ("options", "holds"),
    [
        ({"variance": "switching"}, lambda model: np.ptp(model.sigma, axis=0).all()),
        ({"variance": "shared"}, lambda model: not np.ptp(model.sigma, axis=0).any()),
        ({"noise": "student"}, lambda model: model.dof is not None),
        ({"chain": "independent", "order": 0}, lambda model: np.allclose(*model.transition)),
        ({"transition_exog": DRIVER}, lambda model: model.transition_names == ("lead",)),
        ({"initial": "estimated"}, lambda model: model.initial[0] > 0.99),
        ({"known_states": LABELS}, lambda model: (model.intercept[0] > model.intercept[1]).all()),
    ],
    ids=lambda each: "-".join(each) if isinstance(each, dict) else "",
)
def test_analyze_keeps_to_an_option_and_chooses_the_rest(x, options, holds):
    result = ms.analyze(x, max_states=3, **options)
    assert result.n_states == 2
    assert holds(result.model)
    assert result.table["auto"].sum() == pytest.approx(1)
    assert "How the answer was reached" in str(result.summary())


def test_analyze_compares_counts_in_the_mean_form_and_without_an_intercept():
    result = ms.analyze(ms.load_example("hamilton_gnp"), order=1, form="mean", max_states=3)
    assert result.model.form == "mean"
    x = ms.SwitchingAR([[0.8], [-0.6]], 0, 1, [[0.98, 0.02], [0.02, 0.98]]).simulate(500)[0]
    result = ms.analyze(x, intercept=False, max_states=3)
    assert result.n_states == 2
    assert not result.model.intercept.any()


@both
def test_forbidden_moves_fix_the_count(x):
    result = ms.analyze(x[:150], allowed=[[1, 1], [0, 1]])
    assert result.model.transition[1, 0] == 0
    assert result.changes.tolist() == [75]
    assert noted(result, "count_fixed")


def test_a_forecast_takes_the_regressors_of_the_transitions():
    result = ms.analyze(TABLE["a"], transition_exog=DRIVER, max_states=2)
    assert len(result.forecast(3, transition_exog=np.zeros(3)).mean) == 3


@both
def test_an_estimated_start_has_its_parameters_and_no_lower_likelihood(x):
    stationary, estimated = (ms.fit(x, 2, 0, initial=each) for each in ("stationary", "estimated"))
    assert estimated.n_params == stationary.n_params + 1
    assert estimated.loglik > stationary.loglik + 0.3
    assert estimated.loglik == pytest.approx(estimated.model.loglik(x))
    assert estimated.parameters()["std_error"].notna().all()


def test_a_cycle_of_allowed_moves_can_start_as_stationary():
    cycle = np.eye(3, dtype=bool) | np.roll(np.eye(3, dtype=bool), 1, axis=1)
    x = R(0).normal(size=360) + 5 * (np.arange(360) // 20 % 3)
    model = ms.fit(x, 3, 0, allowed=cycle, initial="stationary").model
    assert not model.transition[~cycle].any()
    assert_allclose(model.initial @ model.transition, model.initial)


@both
@pytest.mark.parametrize(
    "exclude",
    [
        slice("2003-01", "2003-12"),
        "2003",
        MONTHS[36:48],
        MONTHS.year == 2003,
        pd.Series(MONTHS.year == 2003, MONTHS)[::-1],
    ],
    ids=["slice", "year", "labels", "mask", "labelled mask"],
)
def test_excluded_steps_take_no_part_in_the_estimates_and_get_a_state_from_their_values(x, exclude):
    x, missing = x.copy(), x.copy()
    x.iloc[36:48] += 9
    missing.iloc[36:48] = np.nan
    fitted, without = ms.fit(x, 2, 0, exclude=exclude), ms.fit(missing, 2, 0)
    assert (fitted.loglik, fitted.n_obs) == (without.loglik, 288)
    assert (fitted.states["2003"] == 1).all()
    assert (without.states["2003"] == 0).all()


@both
def test_analyze_does_not_count_what_is_excluded(x):
    x = x.copy()
    x.iloc[36:60] += 12
    assert ms.analyze(x).n_states == 3
    result = ms.analyze(x, exclude=slice("2003", "2004"))
    assert result.n_states == 2
    assert (result.states["2003":"2004"] == 1).all()


def test_each_recording_has_its_own_excluded_steps():
    parts = [TABLE["a"].to_numpy()[:200], TABLE["a"].to_numpy()[200:]]
    assert ms.fit(parts, 2, 0, exclude=[slice(0, 9), None]).n_obs == 290


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"exclude": "1990"}, "no step has such a label"),
        ({"exclude": [True, False]}, "mask of shape"),
        ({"exclude": np.ones(300, bool)}, "every step"),
        ({"initial": "uniform"}, "initial must be one of"),
        ({"family": "cauchy"}, "family must be one of"),
        ({"exog": [f"name {i}" for i in range(300)]}, "300 values"),
        ({"exog": [str(i % 3) for i in range(300)]}, "text"),
        ({"switching": [], "variance": "shared"}, "nothing differs"),
    ],
)
@pytest.mark.parametrize(
    "call", [ms.analyze, lambda x, **options: ms.fit(x, 2, 0, **options)], ids=["analyze", "fit"]
)
def test_bad_options_are_refused_by_their_cause(call, options, cause):
    with pytest.raises(ms.InputError, match=cause):
        call(TABLE["a"], **options)


@both
@pytest.mark.parametrize("kind", [object, "category", "string"])
def test_a_regressor_of_text_becomes_dummies(x, kind, tmp_path):
    shift = pd.Series(np.array(["day", "late", "night"])[np.arange(300) % 3], MONTHS, name="shift").astype(
        kind
    )
    x = x.add(2.0 * (shift == "night").astype(float), axis=0)
    fitted = ms.fit(x, 2, 0, exog=shift)
    by_hand = ms.fit(x, 2, 0, exog=pd.get_dummies(shift, drop_first=True, dtype=float))
    assert fitted.model.exog_names == ("shift: late vs day", "shift: night vs day")
    assert fitted.loglik == pytest.approx(by_hand.loglik)
    assert_allclose(
        fitted.forecast(2, exog=["night", "day"]).mean, by_hand.forecast(2, exog=[[0, 1], [0, 0]]).mean
    )
    fitted.model.save(tmp_path / "model.json")
    assert ms.load_model(tmp_path / "model.json").loglik(x, exog=shift) == pytest.approx(fitted.loglik)
    with pytest.raises(ms.InputError, match="'dawn', which the fit never saw"):
        fitted.forecast(1, exog=["dawn"])


def test_the_command_takes_the_options(capsys):
    flags = (
        "--example nile --json --variance switching --noise student --exclude 1871 1880 --exclude 1960 1970"
    )
    assert cli.main(flags.split()) == 0
    printed = json.loads(capsys.readouterr().out)
    exclude = [slice(1871, 1880), slice(1960, 1970)]
    result = ms.analyze(ms.load_example("nile"), variance="switching", noise="student", exclude=exclude)
    assert result.fit.n_obs <= 79
    assert printed["loglik"] == pytest.approx(result.fit.loglik)
    assert printed["note_codes"] == [note.code for note in result.notes]
