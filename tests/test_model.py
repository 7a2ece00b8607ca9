import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import stats
from series import TWO_STATES, two_states

import marstates_nb as ms

GOOD = {
    "coef": [[0.8], [-0.5]],
    "intercept": [0, 1],
    "sigma": [0.5, 1],
    "transition": [[0.9, 0.1], [0.2, 0.8]],
}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"coef": [0.8, -0.5]}, "a row for each state"),
        ({"coef": [[0.8], [np.nan]]}, "coef must be finite"),
        ({"coef": [[0.8], [0.1, 0.2]]}, "unequal"),
        ({"intercept": [0, 1, 2]}, "intercept"),
        ({"sigma": [1, 0]}, "sigma"),
        ({"sigma": -1}, "sigma"),
        ({"transition": [[0.9, 0.2], [0.1, 0.8]]}, "sum to 1"),
        ({"transition": [[1.1, -0.1], [0.2, 0.8]]}, "negative"),
        ({"transition": np.eye(3)}, "shape"),
        ({"initial": [0.5, 0.6]}, "initial"),
        ({"dof": 2}, "dof"),
        ({"exog_coef": [1, 2]}, "exog_coef needs a row"),
        ({"exog_coef": [[1], [np.inf]]}, "exog_coef must be finite"),
        ({"exog_names": ["rain"]}, "exog_names"),
        ({"exog_coef": [[1], [2]], "exog_names": "r"}, "exog_names"),
        ({"exog_coef": np.eye(2), "exog_names": ["a", "a"]}, "different"),
    ],
)
def test_bad_parameters_are_refused(change, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.SwitchingAR(**GOOD | change)


def test_a_model_cannot_be_changed_even_after_pickling():
    coef = np.array(GOOD["coef"])
    model = ms.SwitchingAR(**GOOD | {"coef": coef}, initial=[1, 0], dof=5)
    coef[:] = 0
    for twin in (model, pickle.loads(pickle.dumps(model)), copy.deepcopy(model)):
        assert_equal(twin.coef, GOOD["coef"])
        assert twin.loglik(two_states(50)) == model.loglik(two_states(50))
        with pytest.raises(ValueError, match="read-only"):
            twin.transition[0, 0] = 0
        with pytest.raises(AttributeError):
            twin.sigma = [1, 1]


def test_one_state_of_order_zero_is_a_normal_sample():
    model = ms.SwitchingAR([[]], [3], [2], [[1]])
    x, states = model.simulate(5000)
    assert not states.any() and stats.kstest(x, stats.norm(3, 2).cdf).pvalue > 1e-3
    assert_allclose(model.loglik(x), stats.norm(3, 2).logpdf(x).sum())


def test_simulated_values_follow_the_equation_of_their_state():
    x, states = TWO_STATES.simulate(20_000, seed=4)
    now = states[1:]
    noise = (x[1:] - TWO_STATES.intercept[now] - TWO_STATES.coef[now, 0] * x[:-1]) / TWO_STATES.sigma[now]
    assert stats.kstest(noise, "norm").pvalue > 1e-3


def test_a_simulation_starts_in_its_stationary_distribution():
    model = ms.SwitchingAR([[0.9]], [10], [1], [[1]])
    firsts = [model.simulate(1, seed)[0][0] for seed in range(400)]
    assert stats.kstest(firsts, stats.norm(100, (1 - 0.81) ** -0.5).cdf).pvalue > 1e-3


def test_an_explosive_simulation_is_refused():
    with pytest.raises(ms.InputError, match="explosive"):
        ms.SwitchingAR([[2.0]], 0, 1, [[1]]).simulate(5000)


def test_contradicting_data_make_no_forbidden_move():
    cycle = ms.SwitchingAR(
        np.empty((3, 0)), [0, 50, 100], 0.1, 0.9 * np.eye(3) + 0.1 * np.roll(np.eye(3), 1, 1)
    )
    x = np.tile(np.repeat([100.0, 50, 0], 4), 10)
    path = cycle.decode(x).to_numpy()
    assert (cycle.transition[path[:-1], path[1:]] > 0).all()
    assert np.isfinite(cycle.loglik(x))
    for probabilities in (cycle.filter(x), cycle.smooth(x)):
        assert_allclose(probabilities.sum(axis=1, skipna=False), 1)


def test_the_filter_does_not_look_ahead():
    x = two_states()
    shifted = x + 10 * (np.arange(len(x)) >= 600)
    assert TWO_STATES.filter(shifted)[:600].equals(TWO_STATES.filter(x)[:600])


def test_nothing_crosses_the_boundary_of_a_recording():
    parts = [two_states(n, seed=n) for n in (50, 1, 400)]
    for together, part in zip(TWO_STATES.smooth(parts), parts, strict=True):
        assert_allclose(together, TWO_STATES.smooth(part))


def test_a_chosen_first_state_holds():
    model = ms.SwitchingAR(**GOOD, initial=[0, 1])
    assert_equal(model.smooth(two_states(20)).iloc[0].to_numpy(), [0, 1])


def test_a_model_prints_its_parameters_and_not_as_a_call():
    text = repr(ms.SwitchingAR(**GOOD, initial=[0, 1], dof=5, exog_coef=[[1], [2]], exog_names=["rain"]))
    assert text.startswith("SwitchingAR with 2 states of order 1\n") and not set("(=") & set(text)
    assert all(word in text for word in [*GOOD, "initial", "dof", "exog_coef", "rain", "-0.5"])


@pytest.mark.parametrize("order", [2, 3])
def test_the_mean_form_takes_the_variance_of_the_present_regime(order):
    "With no memory in its lags it is the plain hidden Markov model, whatever the order."
    x, terms = np.random.default_rng(0).normal(size=40), ([0, 1], [0.5, 2], [[0.8, 0.2], [0.3, 0.7]])
    mean_form = ms.SwitchingAR(np.zeros((2, order)), *terms, form="mean")
    assert mean_form.loglik(x) == pytest.approx(ms.SwitchingAR([[], []], *terms).loglik(x[order:]))
