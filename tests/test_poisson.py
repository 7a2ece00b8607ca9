"""Poisson states, from the fit to the forecast and the file. `test_every_model.py` has what all models share."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hmmlearn.hmm import PoissonHMM
from numpy.testing import assert_allclose, assert_equal
from scipy import stats

import marstates_nb as ms
from marstates_nb.engine.poisson import SwitchingPoisson
from marstates_nb.results import diagnostics

MOVES = [[0.95, 0.05], [0.08, 0.92]]
LAGGED = SwitchingPoisson([[0.4, 0.1], [0.2, -0.2]], [-0.5, 2.2], [1, 3], MOVES)
RAIN = np.random.default_rng(0).normal(3, 2, 400)


def with_rates(*rates):
    return SwitchingPoisson([[], []], np.log(rates), np.sqrt(rates), MOVES)


X = with_rates(2, 9).simulate(400, seed=1)[0]


def fit(x=X, n_states=2, order=0, **options):
    return ms.fit(x, n_states, order, family="poisson", **options)


@pytest.mark.parametrize("rates", [(0.05, 0.8), (2, 9), (300, 340), (1e7, 1.001e7)])
def test_the_maximum_is_that_of_hmmlearn(rates):
    x = with_rates(*rates).simulate(500, seed=2)[0]
    peer = PoissonHMM(2, n_iter=500, tol=1e-7, init_params="")
    peer.startprob_, peer.transmat_, peer.lambdas_ = np.full(2, 0.5), np.array(MOVES), np.c_[list(rates)]
    peer.fit(x[:, None].astype(int))
    found = fit(x, initial="estimated")
    assert found.loglik == pytest.approx(peer.score(x[:, None].astype(int)), abs=1e-3)
    assert_allclose(np.exp(found.model.intercept), peer.lambdas_[:, 0], rtol=5e-3)
    assert_allclose(found.model.sigma**2, np.exp(found.model.intercept))


@pytest.mark.parametrize("intercept", [True, False])
def test_one_state_is_a_generalised_linear_model(intercept):
    predictors = np.c_[np.ones(398), np.log1p(X[1:-1]), np.log1p(X[:-2]), RAIN[2:]][:, 1 - intercept :]
    glm = sm.GLM(X[2:], predictors, sm.families.Poisson()).fit()
    found = fit(X, 1, 2, exog=RAIN, intercept=intercept)
    assert found.loglik == pytest.approx(glm.llf)
    assert found.bic == pytest.approx(glm.bic_llf)
    assert_allclose(found.parameters()[["estimate", "std_error"]], np.c_[glm.params, glm.bse], rtol=1e-3)
    assert_allclose(found.residuals[2:], glm.resid_response, atol=1e-4)
    assert_allclose(found.predictions["std"][2:] ** 2, glm.fittedvalues, rtol=1e-5)
    assert found.model.sigma[0] ** 2 == pytest.approx(glm.fittedvalues.mean(), rel=1e-5)


def test_known_states_with_a_common_regressor_are_a_model_with_dummies():
    x, states = with_rates(2, 9).simulate(400, seed=1)
    glm = sm.GLM(x, np.c_[states == 0, states == 1, RAIN], sm.families.Poisson()).fit()
    table = fit(x, exog=RAIN, switching=["intercept"], known_states=states).parameters()
    assert_allclose(table[["estimate", "std_error"]][:3], np.c_[glm.params, glm.bse], rtol=1e-3)


def test_a_fit_recovers_the_lags():
    table = fit(LAGGED.simulate(3000)[0], 2, 2).parameters()[:6]
    truth = np.c_[LAGGED.intercept, LAGGED.coef].ravel()
    assert (abs(table["estimate"] - truth) < 3 * table["std_error"]).all()


def test_excluded_steps_count_as_missing_and_get_a_state():
    spoiled = np.where(np.arange(400) == 50, 500, X)
    found = fit(spoiled, exclude=[50])
    assert found.loglik == pytest.approx(fit(np.where(spoiled == 500, np.nan, X)).loglik)
    assert found.states[50] == 1


def test_a_forbidden_move_gives_one_change():
    x = np.random.default_rng(0).poisson(np.repeat([6, 1], 60))
    assert fit(x, allowed=[[True, True], [False, True]]).episodes["start"].tolist() == pytest.approx(
        [0, 60], abs=2
    )


def test_a_state_of_zeros_is_found():
    x = np.random.default_rng(0).poisson(np.tile(np.repeat([0, 4], 40), 3))
    found = fit(x)
    assert np.exp(found.model.intercept[0]) < 1e-4
    assert found.state_names == ["low", "high"]
    assert "nan" not in str(found.summary())


def test_the_summary_speaks_of_counts():
    found = fit(LAGGED.simulate(400)[0], 2, 1)
    text = str(found.summary())
    assert "log(rate[t]) = (intercept) + (lag 1) log(1 + x[t-1])\n" in text
    assert "Markov chain, Poisson counts" in text
    assert "sigma[0]" not in text
    assert len(found.plot()) == 2


def test_the_mean_of_a_state_is_a_rate_that_repeats_itself():
    mean = LAGGED._settled(np.zeros(0))
    assert_allclose(np.log(mean), LAGGED.intercept + LAGGED.coef.sum(axis=1) * np.log1p(mean))


@pytest.mark.parametrize("model", [with_rates(0.1, 1), LAGGED])
def test_the_scores_of_a_true_model_are_normal(model):
    checked = fit(model.simulate(3000)[0], 2, model.order).diagnostics()
    assert stats.kstest(checked.scores.dropna(), "norm").pvalue > 0.01
    assert "No test finds fault" in repr(checked)


def test_overdispersion_is_noted():
    assert "overdispersed" in [note.code for note in fit(X, 1).diagnostics()._advice]


def test_no_advice_names_what_counts_cannot_take(monkeypatch):
    monkeypatch.setattr(diagnostics, "TEST_LEVEL", 2)
    checked = fit().diagnostics()
    assert len(checked._advice) == 4
    for remedy in ("Student", "GARCH", "variance that switches", "transform"):
        assert remedy not in repr(checked)


@pytest.mark.parametrize("q", [1e-9, 0.05, 0.5, 0.95, 1 - 1e-9])
def test_quantiles_without_lags_are_exact(q):
    coming, grid = with_rates(0.4, 30).forecast([0, 1, 0], 4), np.arange(200)
    cdf = coming.probabilities.to_numpy() @ stats.poisson([[0.4], [30]]).cdf(grid)
    assert_equal(coming.quantile(q).to_numpy(), (cdf < q).sum(axis=1))
    below = np.diff(np.minimum(cdf, q), prepend=0)
    assert_allclose(coming.shortfall(q), below @ grid / q, atol=1e-6)


@pytest.mark.parametrize("x", [[3, 0, 1], [3, 0, np.nan, 8], [4], [np.nan], [1, 2, *[np.nan] * 300]])
def test_forecasts_with_lags_stay_whole_and_ordered(x):
    table = LAGGED.forecast(x, 3).quantile([1e-9, 0.05, 0.5, 0.95, 1 - 1e-9]).to_numpy()
    assert_equal(table, table.round())
    assert (np.diff(table, prepend=0) >= 0).all()


def test_the_second_step_ahead_averages_over_the_first():
    model, grid = SwitchingPoisson([[0.6]], 0.3, 1, [[1]]), np.arange(100)
    rates, chances = np.exp(0.3) * (1 + grid) ** 0.6, stats.poisson(np.exp(0.3) * 10**0.6).pmf(grid)
    coming = model.forecast([9], 2)
    assert coming.mean.iloc[1] == pytest.approx(chances @ rates, rel=5e-3)
    assert coming.std.iloc[1] ** 2 == pytest.approx(
        chances @ (rates + rates**2) - (chances @ rates) ** 2, rel=0.01
    )


def test_simulations_are_counts():
    x = LAGGED.simulate(500)[0]
    assert_equal(x, np.abs(x).round())


def test_an_explosive_model_is_refused_where_it_overflows():
    model = SwitchingPoisson([[1.5]], 1, 1, [[1]])
    with pytest.raises(ms.InputError, match="explosive"):
        model.simulate(100)
    with pytest.raises(ms.InputError, match="explosive"):
        model.forecast([5], 50)


@pytest.mark.parametrize("value", [-1.0, 2.5, 1e13, 3.0000001])
def test_a_value_that_is_no_count_is_refused_with_its_position(value):
    x = pd.Series(X, range(1600, 2000)).mask(np.arange(400) == 17, value)
    for call in (fit, LAGGED.loglik, LAGGED.track().update, lambda x: LAGGED.forecast(x, 1)):
        with pytest.raises(ms.InputError, match=f"needs counts.* is {value!r} at 1617"):
            call(x)


@pytest.mark.parametrize(
    "option",
    [
        {"noise": "student"},
        {"variance": "shared"},
        {"form": "mean"},
        {"switching": []},
        {"background": ms.Background(trend=True)},
        {"background": ms.Background(difference=True)},
    ],
    ids=str,
)
def test_an_option_that_counts_cannot_take_is_refused_by_name(option):
    with pytest.raises(ms.InputError, match=f"family='poisson'.*{next(iter(option))}"):
        fit(**option)


def test_the_file_is_of_format_3(tmp_path):
    LAGGED.save(path := tmp_path / "counts.json")
    fields = json.loads(path.read_text())
    assert (fields["format_version"], fields["kind"]) == (3, "SwitchingPoisson")
    assert isinstance(ms.load_model(path), ms.SwitchingAR)
    path.write_text(json.dumps(fields | {"dof": 5, "checksum": None}))
    with pytest.raises(ms.InputError, match="damaged"):
        ms.load_model(path)


def test_the_bootstrap_tells_one_rate_from_two():
    options = {"family": "poisson", "n_draws": 9, "n_starts": 3}
    assert ms.count_test(X[:100], 1, 0, **options).pvalue == 0.1
    assert ms.count_test(np.random.default_rng(0).poisson(3, 100), 1, 0, **options).pvalue > 0.1


def test_analyze_fits_counts():
    found = ms.analyze(X, family="poisson")
    assert isinstance(found.model, SwitchingPoisson)
    assert found.n_states == 2
