import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from notes import noted
from series import TWO_STATES, two_states

import marstates_nb as ms
from marstates_nb.segmentation.pelt import paper_example

B, TRUE_STATES = TWO_STATES.simulate(1000)


@pytest.fixture(scope="module")
def result():
    return ms.analyze(B)


def test_count_order_and_states_are_recovered(result):
    assert (result.n_states, result.order) == (2, 1)
    assert (result.states == TRUE_STATES).mean() > 0.95
    assert result.changes.tolist() == [t for t in range(1, 1000) if result.states[t] != result.states[t - 1]]
    assert list(result.table.index) == [1, 2, 3, 4, 5, 6]
    assert result.confidence == result.table.loc[2, "auto"] > 0.9 and result.table[
        "auto"
    ].sum() == pytest.approx(1)
    assert result.fit.loglik == pytest.approx(result.model.loglik(B))
    # The gap's radius comes from the six-state fit, and so turns on which of its many maxima is met.
    assert result.choices["gap_unit"] == result.choices["bic"] == 2
    assert result.notes == []
    assert np.isfinite(result.table.to_numpy()).all()
    assert result.table.loc[2, "bic"] == pytest.approx(ms.fit(B, 2, 1).bic)


@pytest.mark.parametrize("criterion", ["gap", "gap_unit", "aic", "bic"])
def test_a_criterion_decides_when_asked(result, criterion):
    assert ms.analyze(B, order=1, criterion=criterion).n_states == result.choices[criterion]


def test_a_count_can_be_insisted_on():
    assert ms.analyze(B, order=1, n_states=3, max_states=2).n_states == 3


@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0), (1e8, 0), (1, 1e6)])
def test_units_change_nothing(result, scale, shift):
    moved = ms.analyze(scale * B + shift)
    assert moved.states.equals(result.states) and moved.order == result.order


@pytest.mark.parametrize("coef", [0, 0.95])
def test_one_state_is_an_answer(coef):
    answer = ms.analyze(ms.SwitchingAR([[coef]], 0, 1, [[1]]).simulate(500)[0])
    assert answer.n_states == 1 and len(answer.changes) == 0
    assert np.isfinite(answer.forecast(3).std).all()


def test_the_mixture_finds_states_that_do_not_last():
    x = ms.SwitchingAR([[0.8], [-0.8]], 0, 1, [[0.4, 0.6]] * 2).simulate(1000)[0]
    answer = ms.analyze(x, order=1, method="mixture")
    assert answer.n_states == 2
    np.testing.assert_allclose(*answer.model.transition)


def test_a_short_series_limits_the_candidates():
    answer = ms.analyze(B[:12], order=4)
    assert list(answer.table.index) == [1] and noted(answer, "short_series", "1 state")


def test_several_recordings_give_lists():
    answer = ms.analyze([two_states(300, seed) for seed in (1, 2)], order=1)
    assert [len(part) for part in answer.states] == [300, 300] and len(answer.changes) == 2
    assert "of recording 1" in " ".join(str(answer).split())
    assert len(answer.plot()) == 5
    plt.close("all")


def test_the_summary_and_figure_use_the_dates():
    days = pd.date_range("2001-01-01", periods=200, tz="UTC")
    x = pd.Series(
        np.random.default_rng(0).normal(size=200) + np.repeat([0, 20], [103, 97]), days, name="$a_$"
    )
    answer = ms.analyze(x, order=0)
    assert answer.changes.tolist() == [103] and "State 1, high: 2001-04-14" in str(answer)
    top = answer.plot()[0]
    top.figure.canvas.draw()
    assert top.lines[0].get_xdata()[0] == np.datetime64("2001-01-01")
    plt.close("all")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"max_states": 10_000}, "limit is 50"),
        ({"order": 10**6}, "limit is 200"),
        ({"n_states": 0}, "n_states"),
        ({"method": "em"}, "method"),
        ({"criterion": "BIC"}, "criterion"),
        ({"gap_rule": "last"}, "gap_rule"),
    ],
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.analyze(B[:100], **arguments)


def test_an_analysis_can_be_pickled(result):
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


@pytest.mark.parametrize("method", ["auto", "mixture", "three_step", "coarse"])
def test_every_method_takes_gaps_and_recordings_in_any_order(method):
    rng = np.random.default_rng(0)
    parts = [rng.normal(size=n) + np.repeat([0, 10], n // 2) for n in (300, 500, 800)] + [np.array([0.5])]
    parts[1][100:130] = parts[2][::40] = np.nan
    forward, backward = (
        ms.analyze(each, order=0, method=method, max_states=3) for each in (parts, parts[::-1])
    )
    assert forward.n_states == backward.n_states == 2
    assert [len(states) for states in forward.states] == [300, 500, 800, 1]
    assert forward.changes[0].tolist() == backward.changes[3].tolist() == [150]
    assert len(forward.forecast(2)) == 4
    assert str(pickle.loads(pickle.dumps(forward))) == str(forward)


def test_three_steps_give_the_usual_analysis():
    x, truth = paper_example(3000, seed=1)
    answer, direct = ms.analyze(x, method="three_step"), ms.three_step(x, 2)
    assert (answer.method, answer.order, answer.n_states) == ("three_step", 2, 3)
    assert answer.states.equals(direct.states) and answer.changes.tolist() == direct.changes.tolist()
    assert answer.probabilities.idxmax(axis=1).tolist() == answer.states.tolist()
    assert ms.analyze(x, order=2, method="three_step", n_states=2).n_states == 2


def test_regressors_explain_what_would_pass_for_a_regime():
    rng = np.random.default_rng(0)
    policy = pd.Series(np.repeat([0.0, 1, 0, 1], 100), name="policy")
    x = 3 * policy + rng.normal(size=400)
    answer = ms.analyze(x, exog=policy)
    assert ms.analyze(x).n_states == 2 and answer.n_states == 1 and "policy" in str(answer)
    assert answer.forecast(2, exog=[0, 1]).mean.tolist() == pytest.approx([0, 3], abs=0.3)
    with pytest.raises(ms.InputError, match="exog"):
        answer.forecast(2)
    with pytest.raises(ms.InputError, match="no regressors"):
        ms.analyze(x, exog=policy, method="three_step")
