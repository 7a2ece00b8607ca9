"""Tables: several series with one set of regimes."""

import json
import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from notes import noted, warns_of
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chi2

import marstates_nb as ms
from marstates_nb.models.parameters import arguments_of
from marstates_nb.ui import cli
from marstates_nb.ui.explorer import Explorer, own_source, states_csv
from marstates_nb.ui.page import report_page
from tools.accuracy import kinds

LAGS = [[0.5, 0.2, 0], [0, 0.3, 0], [-0.2, 0, 0.4]]
APART, TOGETHER = [[1, -0.5, 0], [-0.5, 1, 0], [0, 0, 1]], [[4, 3, 1], [3, 4, 1], [1, 1, 2]]
TRUTH = ms.SwitchingVAR(
    [[LAGS]] * 2, [[0, 0, 0], [1, -1, 0]], [APART, TOGETHER], [[0.98, 0.02], [0.03, 0.97]]
)
VALUES, STATES = TRUTH.simulate(600, seed=3)
FRAME = pd.DataFrame(VALUES, pd.period_range("1970-01", periods=600, freq="M"), ["a", "b", "c"])


@pytest.fixture(scope="module")
def fitted():
    return ms.fit(FRAME, 2, 1)


@pytest.fixture(scope="module")
def result():
    return ms.analyze(FRAME, max_states=3)


def in_segments(correlations, n=300, d=3, seed=0):
    "Standard normal columns, of which the first two have these correlations in turn."
    x = np.random.default_rng(seed).normal(size=(len(correlations) * n, d))
    rho = np.repeat(correlations, n)
    x[:, 1] = rho * x[:, 0] + np.sqrt(1 - rho**2) * x[:, 1]
    return x


def test_a_fit_recovers_the_model_and_labels_its_results(fitted):
    assert isinstance(fitted, ms.Fit) and fitted.converged and not fitted.notes
    assert fitted.loglik == pytest.approx(fitted.model.loglik(FRAME)) and fitted.loglik > TRUTH.loglik(VALUES)
    assert fitted.n_params == 2 * (12 + 6) + 2 and fitted.n_obs == 599
    assert np.mean(fitted.states == STATES) > 0.95 and fitted.averages[0, 0] < fitted.averages[1, 0]
    assert_allclose(fitted.model.correlation, TRUTH.correlation, atol=0.15)
    for table in (fitted.residuals, fitted.predictions["mean"], fitted.diagnostics().scores):
        assert table.index.equals(FRAME.index) and list(table) == ["a", "b", "c"]
    assert "Correlation of the noise" in str(fitted.summary()) and fitted.components.shape == (600, 0)


def test_standard_errors_match_the_curvature_of_the_likelihood():
    x = ms.SwitchingVAR(**arguments_of(TRUTH, dof=4)).simulate(300, seed=3)[0][:, :2]
    x[::17, 1] = np.nan
    fitted = ms.fit(x, 2, 0, noise="student")
    table = fitted.parameters().drop(["p[0->0]", "p[1->1]"])

    def loglik(change):
        v = (table["estimate"] + change * table["std_error"]).to_dict()
        sigma = np.array([[v[f"{j}: sigma[{k}]"] for j in (0, 1)] for k in (0, 1)])
        rho = [np.where(np.eye(2), 1, v[f"0, 1: correlation[{k}]"]) for k in (0, 1)]
        means = [[v[f"{j}: intercept[{k}]"] for j in (0, 1)] for k in (0, 1)]
        moves = [[1 - v["p[0->1]"], v["p[0->1]"]], [v["p[1->0]"], 1 - v["p[1->0]"]]]
        dof = v["dof"]
        return ms.SwitchingVAR(
            [[], []], means, rho * sigma[:, None] * sigma[:, :, None], moves, dof=dof
        ).loglik(x)

    steps = 0.005 * np.eye(len(table))
    singles, information = np.array([loglik(step) for step in steps]), np.zeros(steps.shape)
    for i, j in zip(*np.triu_indices(len(table)), strict=True):
        information[i, j] = information[j, i] = (
            singles[i] + singles[j] - loglik(steps[i] + steps[j]) - fitted.loglik
        )
    assert_allclose(np.linalg.inv(information / 0.005**2).diagonal(), 1, atol=0.08)


def test_one_column_is_an_ordinary_series():
    alone = ms.fit(FRAME["a"], 2, 1)
    for x in (FRAME[["a"]], VALUES[:, :1]):
        assert isinstance((same := ms.fit(x, 2, 1)).model, ms.SwitchingAR) and same.loglik == alone.loglik
    model = alone.model
    vector = ms.SwitchingVAR(
        model.coef[..., None, None],
        model.intercept[:, None],
        model.sigma[:, None, None] ** 2,
        model.transition,
    )
    assert vector.loglik(FRAME["a"]) == pytest.approx(alone.loglik)
    assert_allclose(vector.forecast(FRAME[["a"]], 5).std["a"], alone.forecast(5).std)


def test_every_kind_of_table_gives_the_same_fit(fitted):
    for x in (
        VALUES,
        np.asfortranarray(VALUES),
        pl.DataFrame(dict(zip("abc", VALUES.T, strict=True))),
        [FRAME],
    ):
        assert ms.fit(x, 2, 1).loglik == pytest.approx(fitted.loglik, abs=1e-9)
    assert fitted.model.loglik(FRAME[["c", "a", "b"]]) == fitted.model.loglik(VALUES)


def test_the_units_of_the_columns_change_nothing(fitted):
    units = np.array([1e-6, 1, 1e6])
    scaled = ms.fit(FRAME * units + 50 * units, 2, 1)
    assert scaled.loglik == pytest.approx(fitted.loglik, abs=1e-5) and scaled.states.equals(fitted.states)
    assert_allclose(scaled.forecast(4).std / units, fitted.forecast(4).std, rtol=1e-4)
    assert_allclose(
        scaled.forecast(4).quantile(0.1) / units - 50, fitted.forecast(4).quantile(0.1), atol=1e-3
    )
    assert scaled.state_names == fitted.state_names and scaled.parameters()["std_error"].notna().all()
    assert np.isfinite(scaled.model.simulate(50)[0]).all()


def test_recordings_are_independent():
    parts = [FRAME[:250], FRAME[250:]]
    fitted = ms.fit(parts, 2, 1)
    assert fitted.n_obs == 598 and fitted.loglik == pytest.approx(sum(map(fitted.model.loglik, parts)))
    assert [len(each) for each in fitted.states] == [250, 350] and len(fitted.forecast(2)) == 2


@pytest.mark.parametrize("noise", ["normal", "student"])
@pytest.mark.parametrize("variance", ["switching", "shared"])
def test_common_coefficients_and_regressors(noise, variance):
    u = pd.Series(
        np.random.default_rng(0).normal(5, 2, 603),
        pd.period_range("1970-01", periods=603, freq="M"),
        name="u",
    )
    heavy = ms.SwitchingVAR(**arguments_of(TRUTH, dof=8)).simulate(600, seed=3)[0]
    x = 0 * FRAME + heavy + np.outer(u[:600], [0, 0, 2])
    fitted = ms.fit(x, 2, 1, exog=u, switching=["intercept"], noise=noise, variance=variance)
    model = fitted.model
    assert_allclose(model.coef[0], model.coef[1], atol=1e-12)
    assert_allclose(model.exog_coef[:, :, 0], [[0, 0, 2]] * 2, atol=0.15)
    assert np.allclose(*model.covariance) == (variance == "shared") and np.diff(fitted.history).min() > -1e-6
    assert fitted.loglik == pytest.approx(model.loglik(x, exog=u))
    assert (
        fitted.n_params
        == len(fitted.parameters()) - 2
        == 6 + 12 + 6 * (1 + (variance != "shared")) + 2 + (noise != "normal")
    )
    ahead = fitted.forecast(1, exog=u).mean.iloc[0]
    longer = x.reindex(u.index[:601])
    assert_allclose(ahead, model.predict(longer, exog=u)["mean"].iloc[-1])


def test_an_incomplete_row_uses_the_columns_that_it_has():
    x = VALUES.copy()
    x[np.arange(600), np.arange(600) % 3] = np.nan
    fitted = ms.fit(x, 2, 0)
    assert fitted.n_obs == 600 and np.mean(fitted.states == STATES) > 0.9
    assert fitted.loglik == pytest.approx(fitted.model.loglik(x))
    assert fitted.model.correlation[0, 0, 1] < 0 < fitted.model.correlation[1, 0, 1]


def test_a_forecast_conditions_on_a_last_row_that_is_incomplete():
    model = ms.SwitchingVAR([[0.5 * np.eye(2)]], 0, [[1, 0.8], [0.8, 1]], [[1]])
    coming = model.forecast(np.array([[0, 0], [2, np.nan]]), 1)
    assert_allclose(coming.mean, [[1, 0.8]])
    assert_allclose(coming.covariance[0], [[1, 0.8], [0.8, 1 + 0.25 * 0.36]])
    assert_allclose(coming.quantile(0.975) - coming.mean, 1.96 * coming.std, rtol=1e-3)


def test_each_column_has_its_own_background(tmp_path):
    months = np.arange(600)
    x = FRAME.assign(
        a=100 * np.exp(FRAME["a"].cumsum() / 100),
        b=FRAME["b"] + 0.05 * months + 4 * np.sin(months * np.pi / 6),
    )
    given = {"a": ms.Background(log=True, difference=True), "b": ms.Background(trend=True, seasons=(12,))}
    fitted = ms.fit(x, 2, 1, background=given)
    model = fitted.model
    assert fitted.background == given | {"c": ms.Background()} and np.mean(fitted.states == STATES) > 0.95
    assert model.decompositions[1].slope == pytest.approx(0.05, abs=0.002)
    assert fitted.loglik == pytest.approx(model.loglik(x)) and list(fitted.components) == [
        ("trend", "b"),
        ("season", "b"),
    ]
    coming, known = model.forecast(x[:-1], 30), model.predict(x).iloc[-1]
    assert_allclose(coming.mean.iloc[0], known["mean"])
    assert_allclose(coming.std.iloc[0], known["std"])
    assert_allclose(
        coming.quantile(np.linspace(0.0025, 0.9975, 200)).iloc[-1].groupby(level=1).std(),
        coming.std.iloc[-1],
        rtol=0.05,
    )
    tracker = model.track()
    streamed = pd.concat([tracker.update(x[:100]), tracker.update(x.iloc[100]), tracker.update(x[101:])])
    assert_allclose(streamed, model.filter(x), atol=1e-9)
    model.save(tmp_path / "model.json")
    assert (
        ms.load_model(tmp_path / "model.json").loglik(x)
        == pickle.loads(pickle.dumps(model)).loglik(x)
        == model.loglik(x)
    )
    assert ms.analyze(x, max_states=3).n_states == 2


def test_a_saved_file_keeps_opening(tmp_path):
    path = Path(__file__).parent / "data" / "model_version_2_vector.json"
    model = ms.load_model(path)
    assert (model.columns, model.dof, model.exog_names) == (("stocks", "bonds"), 5.0, ("rate",))
    assert model.coef[0, 0, 0, 1] == 0.25 and model.background["stocks"] == ms.Background(
        log=True, difference=True
    )
    model.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(path.read_text())
    (tmp_path / "damaged.json").write_text(path.read_text().replace("0.25", "0.26"))
    with pytest.raises(ms.InputError, match="checksum"):
        ms.load_model(tmp_path / "damaged.json")


def test_a_start_keeps_its_numbering(fitted):
    start = ms.SwitchingVAR(TRUTH.coef, TRUTH.intercept[::-1], TRUTH.covariance[::-1], TRUTH.transition)
    again = ms.fit(FRAME, 2, 1, start=start, sort_by="start")
    assert again.loglik == pytest.approx(fitted.loglik, abs=1e-4) and again.states.equals(1 - fitted.states)


def test_a_gross_outlier_takes_no_state():
    x = FRAME.copy()
    x.iloc[200, 1] = 1e6
    with warns_of("outliers_removed", fact="In b: The value 1e+06 at 1986-09"):
        assert np.mean(ms.fit(x, 2, 1).states == STATES) > 0.95
    assert np.mean(ms.analyze(x, max_states=3).states == STATES) > 0.95


def test_covariances_stay_positive_definite_when_a_column_goes_flat():
    x = VALUES.copy()
    x[400:, 2] = 0
    with warns_of("exact_fit", fact="column 2"):
        fitted = ms.fit(x, 2, 0)
    assert np.linalg.eigvalsh(fitted.model.covariance).min() > 0 and fitted.episodes["start"].tolist() == [
        0,
        400,
    ]


def test_a_long_table_is_searched_on_an_excerpt_that_holds_its_rare_regime():
    x = np.random.default_rng(0).normal(size=(40_000, 2))
    x[21_000:21_300] = in_segments([0.95], d=2)
    fitted = ms.fit(x, 2, 0)
    assert fitted.n_obs == 40_000 and np.abs(fitted.episodes["start"] - [0, 21_000, 21_300]).max() < 15


def test_the_answer_describes_the_states(result):
    assert (result.n_states, result.order, result.method) == (2, 1, "markov") and result.confidence > 0.9
    assert list(result.table) == ["auto", "loglik", "mspe", "aic", "bic"] and result.choices["bic"] == 2
    assert np.isfinite(result.table).all().all() and not result.background and not result.notes
    assert [ax.get_title("left") for ax in result.plot()[-3:]] == ["Averages", "Deviations", "Correlations"]
    assert len(result.fit.plot()) == 5 and len(result.fit.diagnostics().plot()) == 3
    assert report_page(result, result.forecast(3)).count("<img") == 3
    plt.close("all")


@pytest.mark.parametrize("method", ["auto", "three_step"])
def test_a_correlation_alone_is_a_regime(method):
    result = ms.analyze(in_segments([0.6, -0.5, 0.6, -0.5]), method=method, max_states=3)
    assert result.n_states == 2 and np.abs(result.changes - [300, 600, 900]).max() < 30
    assert all("correlation of column 0 with column 1" in name for name in result.state_names)


@pytest.mark.parametrize(
    "options",
    [
        {"n_states": 3},
        {"criterion": "bic"},
        {"method": "mixture"},
        {"method": "coarse", "n_states": 2},
        {"switching": []},
    ],
)
def test_the_options_of_analyze(options):
    result = ms.analyze(FRAME, order=1, max_states=2, background=None, **options)
    assert result.n_states == options.get("n_states", 2) and result.method == options.get("method", "markov")
    assert result.table["auto"].sum() == pytest.approx(1) or noted(result, "nothing_found")
    assert "Average of each column" in str(result.summary())


def test_skewed_noise_is_one_regime():
    x = np.random.default_rng(0).exponential(size=(800, 3)) @ (np.eye(3) - 0.3) - 1
    result = ms.analyze(x, order=0)
    assert result.n_states == 1 and noted(result, "uncounted_states")


def test_a_brief_burst_is_a_state_with_its_own_mean():
    x = np.random.default_rng(0).normal(size=(600, 2))
    x[300:308] += 10
    result = ms.analyze(x, max_states=2)
    assert result.changes.tolist() == [300, 308] and result.model.intercept[1].min() > 8


def test_a_chance_trend_in_one_of_many_correlated_columns_makes_no_regimes():
    rng = np.random.default_rng(1)
    x = rng.normal(size=(150, 20)) @ (np.eye(20) + 0.2 * rng.normal(size=(20, 20)))
    result = ms.analyze(x * np.sqrt(5 / rng.chisquare(5, (150, 1))), max_states=2, method="markov")
    assert result.n_states == 1 and not result.background


def test_twenty_columns_invent_no_state():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((200, 20)) * np.sqrt(5 / rng.chisquare(5, (200, 1))) @ rng.normal(size=(20, 20))
    assert ms.analyze(x, max_states=2, method="markov").n_states == 1


def test_changes_states_and_the_three_steps():
    x = in_segments([0.7, -0.6, 0.7, 0.0, -0.6]) * [1e-6, 1, 1e6]
    x[450, 2], x[700, 0] = 1e12, np.nan
    changes = ms.find_changes(x, 1)
    assert np.abs(changes - [300, 600, 900, 1200]).max() < 25
    assert_array_equal(pd.factorize(ms.identify_states(x, changes, 1))[0], [0, 1, 0, 2, 1])
    found = ms.three_step([x, x[:600]], 1)
    assert found.n_states == 3 and isinstance(found.model, ms.SwitchingVAR) and "Correlation" in str(found)
    assert len(ms.find_changes(np.random.default_rng(0).standard_t(5, (800, 4)), 1)) == 0


def test_pelt_minimises_the_determinant_cost():
    x = in_segments([0.8, -0.8], n=25, d=2)

    def cost(part):
        return len(part) * np.linalg.slogdet(np.cov(part.T, bias=True))[1]

    best = min(range(17, 34), key=lambda cut: cost(x[:cut]) + cost(x[cut:]))
    gain = cost(x) - cost(x[:best]) - cost(x[best:])
    assert ms.find_changes(x, 0, penalty=gain - 0.01, min_size=17).tolist() == [best]
    assert ms.find_changes(x, 0, penalty=gain + 0.01, min_size=17).tolist() == []


def test_the_same_state_test_has_its_level_and_power():
    one = ms.SwitchingVAR([[LAGS]], 0, APART, [[1]])
    tests = [ms.same_state_test(*np.split(one.simulate(120, seed)[0], 2), 1) for seed in range(100)]
    assert tests[0].df == 12 and np.mean([each.statistic for each in tests]) == pytest.approx(
        chi2(12).mean(), abs=1.5
    )
    other = ms.SwitchingVAR([[np.transpose(LAGS)]], 0, APART, [[1]])
    assert ms.same_state_test(one.simulate(500)[0], other.simulate(500, 1)[0], 1).pvalue < 1e-4


def test_the_mismatch_is_the_excess_squared_error():
    used, x = (
        np.array([0.2 * np.eye(3), 0.1 * np.ones((3, 3))]),
        ms.SwitchingVAR([[LAGS]], 1, TOGETHER, [[1]]).simulate(200_000)[0],
    )
    errors = x[2:] - 0.5 - x[1:-1] @ used[0].T - x[:-2] @ used[1].T
    distances = [
        ms.mismatch([LAGS], used, method=each, sigma=TOGETHER, intercepts=(1, 0.5))
        for each in ("covariance", "spectral")
    ]
    assert_allclose(distances, (errors**2).sum(axis=1).mean() - np.trace(TOGETHER), rtol=0.03)
    assert ms.mismatch([[[0.5]]], [[[-0.3]]], sigma=2) == pytest.approx(ms.mismatch([0.5], [-0.3], sigma=2))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ms.fit(VALUES.T, 2, 1), "transpose"),
        (lambda: ms.analyze(FRAME.assign(d=1.5)), "'d' is constant"),
        (
            lambda: ms.analyze(FRAME.assign(d=FRAME.a - 2 * FRAME.c)),
            "'d' is collinear with the column 'a', column 'c'",
        ),
        (lambda: ms.analyze(FRAME.assign(d=np.nan)), "'d' is missing"),
        (lambda: ms.fit(FRAME.assign(d="text"), 2, 1), r"x\['d'\] must hold real numbers"),
        (lambda: ms.fit(FRAME.assign(d=np.inf), 2, 1), r"x\['d'\] is infinite"),
        (lambda: ms.fit(FRAME.to_timestamp().reset_index(), 2, 1), "set_index"),
        (lambda: ms.fit(FRAME.set_axis(["a", "a", "b"], axis=1), 2, 1), "same name"),
        (lambda: ms.fit([FRAME, FRAME[["a", "b"]]], 2, 1), r"x\[1\] has the columns"),
        (lambda: ms.fit(FRAME[:8], 1, 1), "too short"),
        (lambda: ms.fit(FRAME[:0], 1, 1), "empty"),
        (lambda: ms.analyze(np.random.default_rng(0).normal(size=(200, 51))), "limit is 50"),
        (lambda: ms.fit(FRAME, 2, 1, exog=FRAME.b.rename("u")), "regressor 'u' is collinear"),
        (lambda: ms.fit(FRAME, 2, 1, background=ms.Background(log=True)), "Column 'a'.*logarithm"),
        (lambda: ms.fit(FRAME, 2, 1, background={"z": None}), "'z'"),
        (lambda: ms.analyze(FRAME, criterion="gap"), "criterion='gap' does not combine with a table"),
        (lambda: ms.three_step(FRAME, 1, method="paper"), "method='paper' does not combine with a table"),
        (lambda: ms.count_test(FRAME, 1, 1), "count_test does not combine with a table"),
        (lambda: ms.same_state_test(FRAME, FRAME.a, 1), "b has the columns"),
        (lambda: ms.SwitchingVAR([[]], 0, [[1, 1], [1, 1]], [[1]]), "not positive definite"),
        (lambda: ms.SwitchingVAR([LAGS], 0, APART, [[1]]), "coef must have shape"),
        (lambda: TRUTH.filter(VALUES[:, :2]), "the model has"),
        (lambda: TRUTH.loglik(VALUES * 1e200), "too far from the model"),
        (lambda: ms.mismatch([2 * np.eye(2)], [np.eye(2)]), "not stable"),
    ],
)
def test_what_is_refused(call, words):
    with pytest.raises(ms.InputError, match=words):
        call()


def test_the_command_takes_columns(tmp_path, capsys):
    FRAME.cumsum().rename_axis("month").to_csv(file := tmp_path / "table.csv")
    states, model = tmp_path / "states.csv", tmp_path / "model.json"
    options = ["--transform", "difference", "--max-states", "3", "--json", "--forecast", "2"]
    assert (
        cli.main([str(file), "--columns", "b, a", *options, "--states", str(states), "--save", str(model)])
        == 0
    )
    answer = json.loads(capsys.readouterr().out)
    assert (
        answer["n_states"] == 2
        and answer["model"]["columns"] == ["b", "a"]
        and len(answer["forecast"][0]["q95"]) == 2
    )
    assert_allclose(pd.read_csv(states)["value_a"], FRAME["a"][1:], atol=1e-9)
    assert ms.load_model(model).columns == ("b", "a")
    assert (
        cli.main([str(file), "--columns", "all", "--show"]) == 0 and "time,a,b,c" in capsys.readouterr().out
    )
    assert cli.main([str(file), "--columns", "a,b", "--column", "a"]) == 2


def test_the_explorer_analyses_the_ticked_columns():
    x = FRAME[:300].cumsum()
    explorer = Explorer(own_source(x))
    explorer.controls.max_states.value, explorer.controls.transform.value = 2, "difference"
    explorer.controls.ticks["b"].value = True
    assert not explorer.error.value and explorer.result.model.columns == ("a", "b")
    exec(explorer.python, names := {"ms": ms, "x": x})
    assert names["result"].fit.loglik == explorer.result.fit.loglik
    assert states_csv(explorer.result).startswith('"step","a","b","state"')
    explorer.controls.ticks["b"].value = False
    assert isinstance(explorer.result.model, ms.SwitchingAR)


def test_many_lags_do_not_stand_in_for_four_means():
    found = [ms.analyze(kinds.table(np.random.default_rng([77, i]), "means", 4)) for i in (11, 12, 16)]
    assert [each.n_states for each in found] == [4, 4, 4]


@pytest.mark.parametrize(("seed", "width"), [(1028, 2), (1029, 3)])
def test_they_need_not_be_persistent_to_do_so(seed, width):
    model = kinds.switching_var(np.random.default_rng(seed), "means", 4, width)
    assert ms.analyze(model.simulate(1500, seed)[0]).n_states == 4


def test_lags_do_not_stand_in_for_a_third_level():
    truth = np.repeat([0, 2, 1, 0, 1, 2], 30)
    noise = [np.random.default_rng(seed).normal(size=len(truth)) for seed in (0, 1)]
    result = ms.analyze(np.c_[8 * truth + noise[0], noise[1] - 8 * (truth == 1)])
    assert np.array_equal(result.states, truth)
