"""How sure the dates, the parameters and the responses are."""

import json
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

import marstates_nb as ms
from marstates_nb.ui import cli

RATE = ms.load_example("fedfunds")


def shifted(size, seed=0, n=200):
    return np.repeat([0, size, 0], n // 2) + np.random.default_rng(seed).normal(size=3 * n // 2)


def test_an_interval_holds_its_level_of_the_posterior_over_paths():
    x = np.r_[
        np.random.default_rng(0).normal(0, 1, 60),
        1.2,
        0.8,
        1.4,
        1.0,
        np.random.default_rng(1).normal(2, 1, 60),
    ]
    result = ms.analyze(x, n_states=2, order=0, variance="shared", noise="normal", background=None)
    model = result.model
    squares = ((x[:, None] - model.intercept) / model.sigma) ** 2
    chances = np.exp(np.r_[0, np.cumsum(squares[:, 1] - squares[:, 0])[:-1]] / 2)
    for level in (0.5, 0.9, 0.99):
        ((change, earliest, latest),) = result.change_intervals(level).iloc[:, :3].to_numpy()
        assert earliest <= change <= latest
        assert chances[earliest : latest + 1].sum() > (level - 0.02) * chances.sum()
        assert chances[earliest + 1 : latest].sum() < level * chances.sum()


@pytest.mark.parametrize("method", ["auto", "three_step", "coarse"])
def test_intervals_follow_the_changes_and_have_their_labels(method):
    x = pd.Series(shifted(2, n=400), pd.date_range("2020", periods=600))
    result = ms.analyze(x, method=method)
    table = result.change_intervals(0.99)
    assert_equal(table["change"].to_numpy(), result.changes)
    assert (table["earliest"] <= table["change"]).all() and (table["change"] <= table["latest"]).all()
    assert (table["latest"] - table["earliest"]).between(0, 30).all() and (
        table["latest"] > table["earliest"]
    ).any()
    for name in ("change", "earliest", "latest"):
        assert (x.index[table[name]] == table[f"{name}_label"]).all()


def test_intervals_of_recordings_tables_and_one_regime():
    result = ms.analyze([shifted(3), shifted(3, 1)], n_states=2)
    table = result.change_intervals()
    assert table["recording"].tolist() == [0, 0, 1, 1] and table["latest"].max() < 210
    assert len(ms.analyze(np.c_[shifted(2), shifted(2, 1)], n_states=2).change_intervals()) == 2
    assert ms.analyze(shifted(0)).change_intervals().empty
    with pytest.raises(ms.InputError, match="level"):
        result.change_intervals(90)


def test_the_plot_and_the_summary_show_the_intervals():
    result = ms.analyze(shifted(1.5), n_states=2)
    spans = result.change_intervals()[["earliest", "latest"]].to_numpy().tolist()
    drawn = [line.get_xdata().tolist() for line in result.plot()[0].lines]
    plt.close()
    assert all(span in drawn for span in spans) and "How sure the dates are" in str(result.summary())


def test_the_covariance_is_that_of_statsmodels():
    ours = ms.fit(RATE, 2, 1, variance="shared").parameter_covariance
    theirs = MarkovRegression(RATE.iloc[1:], 2, exog=RATE.to_numpy()[:-1]).fit().cov_params()
    names = ["p[0->0]", "p[1->0]", "intercept[0]", "intercept[1]", "lag 1[0]", "lag 1[1]"]
    assert_allclose(ours.loc[names, names], theirs.iloc[:6, :6], rtol=0.02, atol=2e-6)


@pytest.mark.parametrize(
    ("x", "options"),
    [
        (RATE.diff(), {"noise": "student"}),
        (shifted(3) + np.arange(300) / 50, {"background": ms.Background(trend=True)}),
        (np.c_[shifted(2), shifted(2, 1)], {}),
        (np.random.default_rng(0).poisson(np.repeat([3, 9, 3], 100)), {"family": "poisson"}),
    ],
)
def test_the_covariance_has_the_squared_errors_on_its_diagonal(x, options):
    fitted = ms.fit(x, 2, 1, **options)
    table, covariance = fitted.parameters(), fitted.parameter_covariance
    assert covariance.index.equals(table.index) and covariance.columns.equals(table.index)
    assert_allclose(np.sqrt(np.diag(covariance)), table["std_error"])
    assert np.linalg.eigvalsh(covariance).min() > -1e-10


@pytest.mark.parametrize("form", ["intercept", "mean"])
def test_the_response_of_a_series_follows_the_lags_of_each_state(form):
    fitted = ms.fit(ms.load_example("us_gdp"), 2, 1, form=form)
    table, model = fitted.impulse_response(4), fitted.model
    assert list(table) == ["state", "impulse", "response", "step", "value", "lower", "upper"]
    assert_allclose(table["value"], (model.sigma[:, None] * model.coef ** np.arange(5)).ravel())
    assert set(table["impulse"]) == {"us_gdp"} and (table["lower"] < table["upper"]).all()
    assert table.equals(fitted.impulse_response(4))


def test_the_bands_of_a_table_hold_the_true_response_as_often_as_they_say():
    lags, root = np.array([[0.6, 0.0], [0.3, 0.4]]), np.array([[1, 0], [0.5, 1]])
    truth = ms.SwitchingVAR([[lags]], 0, root @ root.T, [[1]])
    cases = product(range(2), range(2), range(4))
    true = np.array([(np.linalg.matrix_power(lags, step) @ root)[row, shock] for shock, row, step in cases])
    tables = [ms.fit(truth.simulate(400, seed)[0], 1, 1).impulse_response(3, 0.8) for seed in range(60)]
    held = [
        ((each["lower"] <= true) & (true <= each["upper"]))[each["upper"] > each["lower"]] for each in tables
    ]
    assert 0.73 < np.mean(held) < 0.87


def test_what_has_no_response_is_refused():
    with pytest.raises(ms.InputError, match="poisson"):
        ms.fit(np.random.default_rng(0).poisson(4, 100), 1, 1, family="poisson").impulse_response(3)
    with pytest.raises(ms.InputError, match="steps"):
        ms.fit(RATE, 1, 1).impulse_response(-1)


def test_the_command_gives_responses_and_intervals(capsys):
    assert cli.main(["--example", "us_gdp", "--impulse-response", "3", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert len(answer["impulse_response"]) == 4 * answer["n_states"]
    assert [row["change"] for row in answer["change_intervals"]] == answer["changes"]
