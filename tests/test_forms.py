"""Common coefficients, Hamilton's form and driven transitions, against statsmodels and the list of all paths."""

import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import stats
from statsmodels.tsa.regime_switching import tests as their_tests
from statsmodels.tsa.regime_switching.markov_autoregression import MarkovAutoregression
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

import marstates_nb as ms

GNP = ms.load_example("hamilton_gnp")
with warnings.catch_warnings(action="ignore"):  # Their tests have marks that ours do not know.
    from statsmodels.tsa.regime_switching.tests.test_markov_autoregression import rec as RECESSIONS
LEVEL_ONLY = {"switching": ["intercept"], "variance": "shared"}
LAGS = [f"lag {lag}" for lag in (1, 2, 3, 4)]


def assert_agrees(ours, peer, point, names):
    "The likelihood, the smoothed probabilities and the standard errors. The variance follows the levels."
    theirs, errors = peer.smooth(point, cov_type="approx"), ours.parameters()["std_error"]
    assert theirs.llf == pytest.approx(ours.loglik, abs=1e-6)
    assert_allclose(ours.probabilities[4:], theirs.smoothed_marginal_probabilities, atol=1e-6)
    errors["sigma"] *= 2 * ours.model.sigma[0]
    pairs = [(errors[name], error) for name, error in zip(names, theirs.bse, strict=True) if name]
    assert_allclose(*zip(*pairs, strict=True), rtol=0.01)


def test_hansen():
    ours, x = ms.fit(GNP, 2, 4, **LEVEL_ONLY), GNP.to_numpy()
    assert ours.loglik == pytest.approx(-180.184, abs=1e-3) and ours.n_params == 9
    model, lags = ours.model, np.transpose([x[4 - lag : -lag] for lag in (1, 2, 3, 4)])
    assert_equal(model.coef[0], model.coef[1])
    point = np.r_[model.transition[:, 0], model.intercept, model.coef[0], model.sigma[0] ** 2]
    names = ["p[0->0]", "p[1->0]", "intercept[0]", "intercept[1]", *LAGS, "sigma"]
    assert_agrees(ours, MarkovRegression(x[4:], 2, exog=lags, switching_exog=False), point, names)


@pytest.mark.parametrize("seed", range(3))
def test_hamilton(seed):
    ours = ms.fit(GNP, 2, 4, form="mean", seed=seed, **LEVEL_ONLY)
    assert ours.loglik == pytest.approx(-181.26339, abs=1e-4) and ours.n_params == 9
    model = ours.model
    point = np.r_[model.transition[:, 0], model.intercept, model.sigma[0] ** 2, model.coef[0]]
    names = ["p[0->0]", "p[1->0]", "mean[0]", "mean[1]", "sigma", *LAGS]
    assert_agrees(ours, MarkovAutoregression(GNP.to_numpy(), 2, 4, switching_ar=False), point, names)


def test_filardo():
    data = pd.read_csv(Path(their_tests.__file__).parent / "results" / "mar_filardo.csv")
    x, lead = data["dlip"].to_numpy()[1:], data["dmdlleading"].to_numpy()[:-1]
    ours = ms.fit(x, 2, 4, form="mean", transition_exog=pd.Series(lead, name="lead"), **LEVEL_ONLY)
    assert ours.loglik == pytest.approx(-586.57183, abs=1e-3) and ours.n_params == 11
    model = ours.model
    slopes = np.array([-model.transition_coef[0, 1, 0], model.transition_coef[1, 0, 0]])
    odds = np.log(model.transition[:, 0] / model.transition[:, 1]) - slopes * model.transition_center
    peer = MarkovAutoregression(x, 2, 4, switching_ar=False, exog_tvtp=np.c_[np.ones(len(x)), lead])
    point = np.r_[odds, slopes, model.intercept, model.sigma[0] ** 2, model.coef[0]]
    assert_agrees(
        ours, peer, point, ["", "", "lead[0->1]", "lead[1->0]", "mean[0]", "mean[1]", "sigma", *LAGS]
    )


def test_the_likelihood_that_eviews_gives_for_driven_transitions():
    to_first, slopes = stats.logistic.cdf([6.564923, 7.846371]), [[[0], [8.064123]], [[-15.37636], [0]]]
    terms = [[0.161489], [0.022536]], [1.02719, -0.71976], 0.647908**0.5, np.c_[to_first, 1 - to_first]
    model = ms.SwitchingAR(*terms, form="mean", transition_coef=slopes)
    assert model.loglik(GNP, transition_exog=np.array(RECESSIONS)) == pytest.approx(-163.91405, abs=1e-4)


def test_everything_at_once_against_the_list_of_paths():
    "The mean form with a regressor, Student noise and driven transitions: five values, and three to come."
    rng, coef, level, gain, sigma = (
        np.random.default_rng(0),
        [[0.6, -0.2], [-0.3, 0.4]],
        [0, 2],
        [1, -1],
        [0.7, 1.2],
    )
    slopes, usual = np.array([[0, 1.5], [-1, 0]]), np.array([[0.8, 0.2], [0.3, 0.7]])
    extras = {"dof": 7, "exog_coef": np.c_[gain], "form": "mean", "transition_coef": slopes[:, :, None]}
    model, (x, u, w) = ms.SwitchingAR(coef, level, sigma, usual, **extras), rng.normal(size=(3, 8))
    matrices = usual * np.exp(slopes * w[:, None, None])
    matrices /= matrices.sum(axis=2, keepdims=True)
    paths, joint, means, squares = np.array(list(product([0, 1], repeat=8))), [], [], []
    for s in paths:
        centers = np.take(level, s) + np.take(gain, s) * u
        chance = (
            np.linalg.matrix_power(matrices[0], 500)[0, s[0]] * matrices[range(1, 8), s[:-1], s[1:]].prod()
        )
        rows = np.outer(x - centers, np.eye(9)[8])  # A deviation is a loading on each shock, and a constant.
        for t in range(2, 8):
            expected = coef[s[t]] @ rows[[t - 1, t - 2]]
            if t < 5:
                chance *= stats.t.pdf(rows[t, 8], 7, expected[8], sigma[s[t]])
            else:
                rows[t] = expected + sigma[s[t]] * (7 / 5) ** 0.5 * np.eye(9)[t]
        rows[:, 8] += centers
        joint.append(chance), means.append(rows[5:, 8]), squares.append((rows[5:] ** 2).sum(axis=1))
    weights, given = joint / np.sum(joint), {"exog": u[:5], "transition_exog": w[:5]}
    assert model.loglik(x[:5], **given) == pytest.approx(np.log(np.sum(joint)))
    assert_allclose(model.smooth(x[:5], **given)[1], weights @ paths[:, :5])
    best = np.reshape(joint, (32, 8)).sum(axis=1).argmax()
    assert_equal(model.decode(x[:5], **given).to_numpy()[2:], paths[8 * best, 2:5])
    coming = model.forecast(x[:5], 3, exog=u, transition_exog=w)
    assert_allclose(coming.probabilities[1], weights @ paths[:, 5:])
    assert_allclose(
        [coming.mean, coming.std**2], [weights @ means, weights @ squares - (weights @ means) ** 2]
    )


def test_the_mean_form_jumps_at_once():
    model = ms.SwitchingAR([[0.9], [0.9]], [0, 50], 0.1, [[0.9, 0.1], [0.1, 0.9]], form="mean")
    x, states = model.simulate(500)
    assert abs(x - 50 * states).max() < 1.5 and 0 < states.mean() < 1


def test_at_order_0_the_forms_are_one():
    assert ms.fit(GNP, 2, 0, form="mean").loglik == pytest.approx(ms.fit(GNP, 2, 0).loglik, abs=1e-4)


def test_only_the_variance_switches():
    x = np.random.default_rng(0).normal(3, np.repeat([1, 4], 150))
    model = ms.fit(x, 2, 1, switching=[], sort_by="sigma").model
    assert np.ptp(model.intercept) == np.ptp(model.coef) == 0
    assert_allclose(model.sigma, [1, 4], rtol=0.15)


def test_one_state_takes_every_option():
    lead = np.sin(np.arange(len(GNP)))
    one = ms.fit(GNP, 1, 2, form="mean", transition_exog=lead, switching=[], min_duration=3)
    assert one.loglik == pytest.approx(ms.fit(GNP, 1, 2).loglik) and one.n_params == 4
    assert one.parameters()["std_error"].notna().all()


@pytest.mark.filterwarnings("ignore::marstates_nb.FitWarning")
@pytest.mark.parametrize(
    "options", [{"form": "mean"}, {"transition_exog": np.cos(np.arange(30))}, {"min_duration": 2}]
)
def test_states_that_the_data_cannot_fill_stay_empty(options):
    x = np.random.default_rng(0).normal(size=30)
    fitted, given = ms.fit(x, 6, 1, n_starts=3, **options), {k: v for k, v in options.items() if "exog" in k}
    assert fitted.empty_states and not set(fitted.states) & set(fitted.empty_states)
    assert fitted.model.loglik(x, **given) == pytest.approx(fitted.loglik) and len(fitted.parameters())


LEAD = np.sin(np.arange(len(GNP)))
REFUSED = [
    ({"form": "level"}, "form must be"),
    ({"switching": ["variance"]}, "variance="),
    ({"switching": ["rain"]}, "switching must be"),
    ({"switching": 3}, "switching must be"),
    ({"switching": [], "variance": "shared"}, "nothing differs"),
    ({"switching": ["exog"], "variance": "shared"}, "nothing differs"),
    ({"transition_exog": LEAD[1:]}, "transition_exog"),
    ({"transition_exog": 0 * LEAD + 1}, "transition_exog.*constant"),
    ({"transition_exog": np.nan * LEAD}, "transition_exog"),
    ({"transition_exog": np.c_[LEAD, 2 * LEAD]}, "collinear"),
    ({"transition_exog": np.r_[np.inf, LEAD[1:]]}, "transition_exog"),
    ({"transition_exog": LEAD, "chain": "independent"}, "chain='independent'.*transition_exog"),
    ({"initial": "stationary", "allowed": [[1, 1], [0, 1]]}, "initial='stationary'.*allowed"),
    ({"initial": "estimated", "chain": "independent"}, "chain='independent'.*initial='estimated'"),
    ({"allowed": [[1, 1], [0, 1]], "chain": "independent"}, "chain='independent'.*allowed"),
    ({"min_duration": 2, "chain": "independent"}, "chain='independent'.*min_duration"),
    ({"form": "mean", "background": ms.Background(garch=True)}, "form='mean'.*garch"),
]


@pytest.mark.parametrize(("options", "cause"), REFUSED)
def test_what_cannot_be_fitted_is_refused_by_name(options, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.fit(GNP, 2, 1, **options)


@pytest.mark.parametrize(("n_states", "order"), [(2, 11), (4, 12), (50, 200)])
def test_too_many_hidden_states_are_refused_before_any_work(n_states, order):
    with pytest.raises(ms.InputError, match="limit of 2,048"):
        ms.fit(np.random.default_rng(0).normal(size=20_000), n_states, order, form="mean")


def test_driven_transitions_ask_for_their_regressors():
    lead = pd.DataFrame({"lead": LEAD, "other": np.cos(np.arange(len(GNP)) / 3)}, GNP.index)
    fitted = ms.fit(GNP, 2, 0, transition_exog=lead, variance="shared", n_starts=4)
    for call in (fitted.model.filter, fitted.model.track().update, lambda _: fitted.forecast(2)):
        with pytest.raises(ms.InputError, match="lead.*transition_exog"):
            call(GNP)
    assert fitted.model.smooth(GNP, transition_exog=lead[["other", "lead"]]).equals(fitted.probabilities)
    staying = fitted.plot_transitions()[0].lines[0]
    at_average = np.interp(LEAD.mean(), *staying.get_data())
    assert at_average == pytest.approx(fitted.model.transition[0, 0], abs=1e-3)
    with pytest.raises(ms.InputError, match="transition_exog"):
        ms.fit(GNP, 1, 0).plot_transitions()
    with pytest.raises(ms.InputError, match="takes no transition_exog"):
        ms.fit(GNP, 1, 0).model.filter(GNP, transition_exog=LEAD)


def test_the_units_of_a_driver_change_only_its_slope():
    lead = np.array(RECESSIONS) + np.random.default_rng(0).normal(size=len(GNP))
    plain, moved = (
        ms.fit(GNP, 2, 0, transition_exog=each, variance="shared").parameters()
        for each in (lead, 1e-6 * lead + 5)
    )
    moved.iloc[-2:] *= 1e-6
    assert_allclose(moved, plain, rtol=1e-2)
