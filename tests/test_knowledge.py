"""Forbidden moves, labels and minimum durations, against the list of all paths."""

from itertools import groupby, product

import numpy as np
import pandas as pd
import pytest
from notes import warns_of
from numpy.testing import assert_allclose, assert_equal
from scipy import stats

import marstates_nb as ms

FREE, WEAR = np.array([[0.7, 0.2, 0.1], [0.1, 0.6, 0.3], [0.3, 0.2, 0.5]]), np.triu(np.ones((3, 3), bool))
INITIAL, LEVELS, SLOPES = np.array([0.5, 0.3, 0.2]), np.array([0.0, 1, 2]), np.array([0.5, -0.3, 0.1])
PATHS = np.array(list(product(range(3), repeat=7)))
STAGES = np.repeat([0, 1, 2], [100, 80, 120])
READING = np.array([0.0, 4, 2])[STAGES] + np.random.default_rng(1).normal(0, 0.7, 300)


def prior(path, transition, shortest):
    chance, age = INITIAL[path[0]], 1
    for before, after in zip(path[:-1], path[1:], strict=True):
        chance *= transition[before, after] if age >= shortest else before == after
        age = age + 1 if before == after else 1
    return chance


@pytest.mark.parametrize("form", ["intercept", "mean"])
@pytest.mark.parametrize(
    ("wear", "labelled", "shortest"), list(product([False, True], [False, True], [1, 3]))
)
def test_inference_and_forecasts_against_the_list_of_paths(form, wear, labelled, shortest):
    transition = FREE * WEAR / (FREE * WEAR).sum(axis=1, keepdims=True) if wear else FREE
    model = ms.SwitchingAR(
        SLOPES[:, None], LEVELS, 1, transition, initial=INITIAL, min_duration=shortest, form=form
    )
    x, labels = np.random.default_rng(0).normal(1, 1, 7), np.where(np.arange(7) == 3, 1, np.nan)
    now, before = PATHS[:, 1:], LEVELS[PATHS[:, :-1]] * (form == "mean")
    means = LEVELS[now] + SLOPES[now] * (x[:-1] - before)
    priors = np.array([prior(path, transition, shortest) for path in PATHS])
    so_far = priors[:, None] * stats.norm.pdf(x[1:], means).cumprod(axis=1)
    joint, given = (
        so_far[:, -1] * (PATHS[:, 3] == 1 if labelled else 1),
        {"known_states": labels if labelled else None},
    )
    assert model.loglik(x, **given) == pytest.approx(np.log(joint.sum()))
    assert_allclose(model.smooth(x, **given)[2], joint @ (PATHS == 2) / joint.sum(), atol=1e-12)
    assert_equal(model.decode(x, **given).to_numpy(), PATHS[joint.argmax()])
    weights, coming = so_far[:, -2] / so_far[:, -2].sum(), model.forecast(x[:-1], 1)
    assert coming.mean.item() == pytest.approx(weights @ means[:, -1])
    assert coming.probabilities[0].item() == pytest.approx(weights @ (PATHS[:, -1] == 0))


def test_wear_is_numbered_by_its_moves_and_has_errors():
    worn = ms.fit(READING, 3, 0, allowed=WEAR)
    assert (worn.states == STAGES).mean() > 0.98 and not worn.model.transition[~WEAR].any()
    assert (np.diff(worn.model.simulate(2000)[1]) >= 0).all()
    with warns_of("no_standard_error"):
        errors = worn.parameters()["std_error"]
    assert_allclose(
        errors[["intercept[0]", "intercept[2]"]], worn.model.sigma[[0, 2]] / np.sqrt([100, 120]), rtol=0.05
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_cycle_has_the_same_numbers_for_every_seed(seed):
    cycle = np.eye(3, dtype=bool) | np.roll(np.eye(3, dtype=bool), 1, axis=1)
    fitted = ms.fit(np.tile(READING[::4], 4), 3, 0, allowed=cycle, seed=seed, variance="shared")
    assert (fitted.states == np.tile(STAGES[::4], 4)).mean() > 0.97


def test_a_few_labels_number_the_states():
    labels = pd.Series([2, 0, 1], [50, 140, 250]).reindex(range(300))
    fitted = ms.fit(READING, 3, 0, known_states=labels)
    assert (fitted.states == np.array([2, 0, 1])[STAGES]).mean() > 0.98
    assert fitted.probabilities.loc[50, 2] == 1


def test_labels_everywhere_give_each_states_own_estimates():
    fitted = ms.fit(READING, 3, 0, known_states=STAGES)
    groups = pd.Series(READING).groupby(STAGES)
    assert_allclose(
        [fitted.model.intercept, fitted.model.sigma], [groups.mean(), groups.std(ddof=0)], atol=1e-6
    )


def test_labels_on_dates_are_matched_by_date():
    x = pd.Series(READING, pd.date_range("2020-01-01", periods=300))
    labels = pd.Series(STAGES, x.index).where(np.arange(300) % 40 == 0)
    assert (
        ms.fit(x[5:], 3, 0, known_states=labels).loglik
        == ms.fit(READING[5:], 3, 0, known_states=labels.to_numpy()[5:]).loglik
    )
    with pytest.raises(ms.InputError, match="known_states has no row.*Reindex"):
        ms.fit(x, 3, 0, known_states=labels.dropna())


def test_no_episode_is_shorter_than_the_minimum():
    x = ms.SwitchingAR([[], []], [0, 3], 1, [[0.85, 0.15], [0.15, 0.85]]).simulate(400)[0]
    fitted = ms.fit(x, 2, 0, min_duration=6)
    assert ms.fit(x, 2, 0).episodes["steps"].min() < 6 <= fitted.episodes["steps"][:-1].min()
    assert min([len(list(run)) for _, run in groupby(fitted.model.simulate(5000)[1])][:-1]) == 6


def labelled(**states):
    labels = np.full(300, np.nan)
    labels[[int(step[1:]) for step in states]] = list(states.values())
    return labels


REFUSED = [
    ({"allowed": WEAR, "known_states": labelled(t10=2, t20=1)}, "known_states contradicts.*step 20"),
    ({"min_duration": 5, "known_states": labelled(t10=0, t11=1, t12=0)}, "min_duration.*step 12"),
    ({"min_duration": 101}, "cannot hold"),
    ({"min_duration": 10**9}, "min_duration"),
    ({"min_duration": 0}, "min_duration"),
    ({"min_duration": 2.5}, "min_duration"),
    ({"min_duration": 2, "allowed": ~np.eye(3, dtype=bool)}, "cannot stay"),
    ({"allowed": WEAR[:2]}, "3 rows and 3 columns"),
    ({"allowed": FREE}, "True and False"),
    ({"allowed": np.triu(WEAR, 1)}, "state 2 no move"),
    ({"known_states": labelled(t10=3)}, "from 0 to 2.*3"),
    ({"known_states": labelled(t10=-1)}, "from 0 to 2.*-1"),
    ({"known_states": labelled(t10=0.5)}, "from 0 to 2.*0.5"),
    ({"known_states": STAGES[1:]}, "known_states"),
    ({"known_states": ["worn"] * 300}, "known_states"),
]


@pytest.mark.parametrize(("options", "cause"), REFUSED)
def test_knowledge_that_cannot_be_true_is_refused(options, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.fit(READING, 3, 0, **options)


def test_labels_that_say_nothing_change_nothing():
    plain, fitted = ms.fit(READING, 3, 0), ms.fit(READING, 3, 0, known_states=np.full(300, np.nan))
    assert fitted.loglik == pytest.approx(plain.loglik, abs=1e-4) and fitted.states.equals(plain.states)


def test_states_without_labels_have_the_same_numbers_for_every_seed():
    for seed in range(4):
        fitted = ms.fit(READING, 3, 0, known_states=labelled(t140=0), seed=seed)
        assert (fitted.states == np.array([1, 0, 2])[STAGES]).mean() > 0.98
