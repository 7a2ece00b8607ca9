"""Counts, categories, amounts and angles, from the fit to the command. `test_every_model.py` has what all share."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hmmlearn.hmm import CategoricalHMM, PoissonHMM
from numpy.testing import assert_allclose, assert_equal
from scipy import stats

import marstates_nb as ms
from marstates_nb.data.background import Decomposition
from marstates_nb.models.distributions import Poisson
from marstates_nb.models.families import Part, family_model
from marstates_nb.results import diagnostics
from marstates_nb.ui.cli import main
from marstates_nb.ui.page import report_page


def counts_model(coef, intercept, moves):
    coefficients = np.c_[intercept, coef][:, None]
    states, _, size = coefficients.shape
    part = Part(Poisson(), coefficients, np.zeros((states, 0)), np.ones(size))
    return family_model([part], size - 1, np.ones((states, 1)), [Decomposition()], None, transition=moves)


MOVES = [[0.95, 0.05], [0.08, 0.92]]
LAGGED = counts_model([[0.4, 0.1], [0.2, -0.2]], [-0.5, 2.2], MOVES)
RAIN = np.random.default_rng(0).normal(3, 2, 400)


def with_rates(*rates):
    return counts_model([[], []], np.log(rates), MOVES)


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
    assert "the logarithm of the mean count, from lags of log(1 + x)" in " ".join(text.split())
    assert "Markov chain, family poisson" in text
    assert "sigma[0]" not in text
    assert len(found.plot()) == 2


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
    assert_allclose(coming.shortfall(q), below @ grid / q, rtol=0.03, atol=1e-6)


@pytest.mark.parametrize("x", [[3, 0, 1], [3, 0, np.nan, 8], [4], [np.nan], [1, 2, *[np.nan] * 300]])
def test_forecasts_with_lags_stay_whole_and_ordered(x):
    table = LAGGED.forecast(x, 3).quantile([1e-9, 0.05, 0.5, 0.95, 1 - 1e-9]).to_numpy()
    assert_equal(table, table.round())
    assert (np.diff(table, prepend=0) >= 0).all()


def test_the_second_step_ahead_averages_over_the_first():
    model, grid = counts_model([[0.6]], [0.3], [[1]]), np.arange(100)
    rates, chances = np.exp(0.3) * (1 + grid) ** 0.6, stats.poisson(np.exp(0.3) * 10**0.6).pmf(grid)
    coming = model.forecast([9], 2)
    assert coming.mean.iloc[1] == pytest.approx(chances @ rates, rel=5e-3)
    assert coming.std.iloc[1] ** 2 == pytest.approx(
        chances @ (rates + rates**2) - (chances @ rates) ** 2, rel=0.01
    )


def test_simulations_are_counts():
    x = LAGGED.simulate(500)[0]
    assert_equal(x, np.abs(x).round())


def test_a_fitted_epidemic_does_not_run_away():
    x = np.random.default_rng(0).poisson(np.exp(0.5 * 1.05 ** np.arange(55)))
    found = fit(x, 1, 1)
    assert found.model.coef[0, 0] > 1
    assert x.max() < found.forecast(100).mean.iloc[-1] < 10 * x.max()


def test_an_explosive_model_is_refused_where_it_overflows():
    model = counts_model([[1.5]], [1], [[1]])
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
        {"switching": []},
        {"form": "mean"},
        {"background": ms.Background(log=True)},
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
    assert (fields["format_version"], fields["kind"]) == (3, "FamilyAR")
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
    assert (found.family, found.n_states) == ("poisson", 2)


PATH = np.tile(np.repeat([0, 1], 75), 4)
DAYS = pd.date_range("2020", periods=len(PATH), name="date")
_rng = np.random.default_rng(3)
WEATHER = pd.Series(
    np.where(_rng.random(600) < 0.15 + 0.65 * PATH, "wet", _rng.choice(["dry", "none"], 600)),
    DAYS,
    name="sky",
)
PEOPLE = _rng.uniform(1e3, 2e4, 600)
CASES = pd.Series(_rng.poisson(PEOPLE * (2e-4 + 6e-4 * PATH)), DAYS, name="cases")
AMOUNTS = pd.Series(_rng.gamma(1.5, 1 + 5 * PATH) * (_rng.random(600) < 0.3 + 0.5 * PATH), DAYS, name="rain")
TURNS = pd.Series(_rng.vonmises(np.pi * (1 - PATH), 2), DAYS, name="turn")
MIXED = pd.concat([AMOUNTS, TURNS, WEATHER], axis=1)
EACH = {"rain": "gamma", "turn": "von_mises", "sky": "categorical"}


def agreement(states):
    return max((states == PATH).mean(), (states != PATH).mean())


@pytest.mark.parametrize(
    ("x", "family"),
    [
        (np.random.default_rng(0).poisson(2 + 5 * PATH), "poisson"),
        (np.random.default_rng(0).negative_binomial(2, 2 / (4 + 18 * PATH)), "negative_binomial"),
        (AMOUNTS, "gamma"),
        (WEATHER, "categorical"),
        (WEATHER.astype("category"), "categorical"),
        (WEATHER == "wet", "categorical"),
        (WEATHER.tolist(), "categorical"),
    ],
)
def test_analyze_chooses_the_family_and_the_count(x, family):
    found = ms.analyze(x)
    assert (found.family, found.n_states) == (family, 2)
    assert agreement(found.states) > 0.9


@pytest.mark.parametrize(
    ("draw", "arguments", "family"),
    [
        ("poisson", (2,), "auto"),
        ("negative_binomial", (1.5, 0.2), "auto"),
        ("binomial", (1, 0.3), "auto"),
        ("gamma", (0.8,), "auto"),
        ("vonmises", (np.pi, 1.5), "von_mises"),
    ],
)
def test_independent_noise_has_one_regime(draw, arguments, family):
    samples = (getattr(np.random.default_rng(seed), draw)(*arguments, size=400) for seed in range(4))
    assert [ms.analyze(x, family=family).n_states for x in samples] == [1] * 4


def test_categories_reach_the_maximum_of_hmmlearn():
    codes = WEATHER.astype("category").cat.codes.to_numpy(int)[:, None]
    peers = (CategoricalHMM(2, n_iter=500, tol=1e-7, random_state=seed).fit(codes) for seed in range(3))
    found = ms.fit(WEATHER, 2, 0, family="categorical", initial="estimated")
    assert found.loglik == pytest.approx(max(peer.score(codes) for peer in peers), abs=1e-3)


def test_a_lag_of_categories_is_a_markov_chain():
    counts = pd.crosstab(WEATHER.to_numpy()[:-1], WEATHER.to_numpy()[1:])
    chances, found = counts.div(counts.sum(axis=1), axis=0), ms.fit(WEATHER, 1, 1, family="categorical")
    assert found.loglik == pytest.approx((counts * np.log(chances)).sum(axis=None), abs=1e-4)
    two_steps = (chances @ chances.to_numpy()).loc[WEATHER.iloc[-1]]
    assert_allclose(found.forecast(2).categories, [chances.loc[WEATHER.iloc[-1]], two_steps], atol=0.01)


def test_a_model_of_text_reads_and_writes_text(tmp_path):
    ms.fit(WEATHER, 2, 1, family="categorical").model.save(tmp_path / "sky.json")
    model = ms.load_model(tmp_path / "sky.json")
    assert set(model.simulate(200)[0]) == {"dry", "none", "wet"}
    tracker = model.track()
    assert_allclose(pd.concat([tracker.update(each) for each in WEATHER[:9]]), model.filter(WEATHER[:9]))
    with pytest.raises(ms.InputError, match="'snow' at 1"):
        model.loglik(["wet", "snow"])


def test_an_exposure_is_the_offset_of_a_generalised_linear_model():
    glm = sm.GLM(CASES, np.c_[1 - PATH, PATH], sm.families.Poisson(), exposure=PEOPLE).fit()
    table = fit(CASES, exposure=PEOPLE, known_states=PATH).parameters()
    assert_allclose(table[["estimate", "std_error"]][:2], np.c_[glm.params, glm.bse], rtol=1e-3)


def test_forecasts_follow_the_exposure():
    found = ms.analyze(CASES, exposure=PEOPLE, max_states=2)
    assert (found.family, found.n_states) == ("poisson", 2)
    means = [found.forecast(2, exposure=each).mean for each in (1e3, 5e3, PEOPLE[-1], None)]
    assert_allclose([means[1], means[3]], [5 * means[0], means[2]])


@pytest.mark.parametrize("exposure", [0 * PEOPLE, -PEOPLE, PEOPLE[1:]])
def test_a_bad_exposure_is_refused(exposure):
    with pytest.raises(ms.InputError, match="exposure"):
        fit(CASES, exposure=exposure)


def test_rain_keeps_its_dry_days():
    found = ms.fit(AMOUNTS, 2, 1, family="gamma")
    simulated = found.model.simulate(20_000)[0]
    assert simulated.min() == 0
    assert (simulated == 0).mean() == pytest.approx((AMOUNTS == 0).mean(), abs=0.05)
    assert (found.forecast(5).quantile(0.01) == 0).all()


def test_angles_do_not_care_for_their_unit_or_their_cut():
    radians, degrees = (ms.fit(x, 2, 0, family="von_mises") for x in (TURNS, np.degrees(TURNS) % 360))
    assert degrees.loglik - 600 * np.log(np.pi / 180) == pytest.approx(radians.loglik, abs=1e-3)
    assert agreement(radians.states) > 0.95
    assert 0 <= degrees.model.simulate(500)[0].min() < degrees.model.simulate(500)[0].max() <= 360


@pytest.mark.parametrize(
    ("family", "value"), [("gamma", -1.0), ("von_mises", 400.0), ("negative_binomial", 0.5)]
)
def test_a_value_outside_a_family_is_refused_with_its_date(family, value):
    with pytest.raises(ms.InputError, match=f"{value} at 2020-01-04"):
        ms.fit(CASES.mask(DAYS == "2020-01-04", value), 2, 0, family=family)


def test_regular_episodes_get_negative_binomial_lengths():
    rng = np.random.default_rng(0)
    path = np.repeat(np.arange(120) % 2, 4 + rng.negative_binomial(4, 0.25, 120))
    x = 3 * path + rng.normal(size=len(path))
    geometric, found = ms.fit(x, 2, 0), ms.fit(x, 2, 0, duration="negative_binomial")
    assert 3 <= found.model.min_duration <= 6
    assert found.bic < geometric.bic - 20
    assert_allclose(found.durations, 16, rtol=0.15)
    lengths = np.diff(np.flatnonzero(np.diff(found.model.simulate(40_000)[1])))
    assert_allclose([lengths.mean(), lengths.std()], [16, 48**0.5], rtol=0.2)
    assert ms.analyze(x, duration="negative_binomial").model.duration == "negative_binomial"


def test_a_long_series_of_counts_gets_its_regimes():
    path = np.repeat(np.arange(100) % 2, 600)
    found = ms.analyze(np.random.default_rng(0).poisson(1 + 2 * path))
    assert (found.family, found.n_states) == ("poisson", 2)
    assert (found.states == path).mean() > 0.99


def test_many_series_may_be_of_different_families():
    found = ms.analyze_many(MIXED[["rain", "sky"]])
    assert [found[name].family for name in ("rain", "sky")] == ["gamma", "categorical"]


@pytest.mark.parametrize(("x", "family"), [(WEATHER, "auto"), (TURNS, "von_mises"), (MIXED, EACH)])
def test_every_output_takes_every_family(x, family):
    found = ms.analyze(x, family=family, order=1, max_states=3)
    assert found.n_states == 2
    assert " nan" not in str(found.summary())
    assert ("P(wet)" in report_page(found, found.forecast(3))) == (family != "von_mises")


@pytest.mark.parametrize("x", [WEATHER, MIXED[["sky"]]])
def test_the_explorer_takes_text(x):
    explorer = ms.explore(x)
    assert (explorer.error.value, explorer.result.family) == ("", "categorical")


@pytest.mark.parametrize(
    ("written", "column"),
    [
        (WEATHER.to_csv(), None),
        (WEATHER[::-1].to_csv(sep=";"), None),
        (WEATHER.to_csv(index=False), None),
        (WEATHER.to_csv(index=False, header=False), None),
        (WEATHER.to_csv(header=False), None),
        (WEATHER.set_axis(range(1400, 2000)).to_csv(index_label="year"), None),
        (MIXED.to_csv(), "sky"),
        ("The sky\n\n" + WEATHER.to_csv(), None),
        (WEATHER.to_csv(lineterminator=",\n"), None),
    ],
    ids=range(9),
)
def test_the_reader_gives_categories(written, column):
    assert ms.read_series(written.encode(), column).tolist() == WEATHER.tolist()


def test_the_reader_keeps_gaps_among_categories_and_takes_no_mean_of_them():
    rows = "year,sky\n2001,wet\n2002,NA\n2003,dry\n2004,?x\n2005,wet\n2006,dry\n"
    assert ms.read_series(rows.encode(), missing="?x").isna().tolist() == [0, 1, 0, 1, 0, 0]
    with pytest.raises(ms.InputError, match="Categories have no mean"):
        ms.read_series(f"{rows}2006,wet\n".encode(), repeats="mean")


def test_the_reader_warns_of_two_spellings():
    with pytest.warns(UserWarning, match="different categories"):
        ms.read_series(WEATHER.to_csv().replace("wet", "Wet", 1).encode())


def test_a_state_that_sees_few_amounts_takes_a_regressor():
    assert ms.analyze(AMOUNTS, max_states=3, exog=RAIN[:300].repeat(2)).n_states == 2


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ms.fit(WEATHER, 2, 0), "family='categorical'"),
        (lambda: ms.analyze(WEATHER, criterion="gap"), "criterion='gap'"),
        (lambda: ms.analyze(["wet"] * 50), "every value is 'wet'"),
    ],
)
def test_what_categories_cannot_take_is_refused(call, cause):
    with pytest.raises(ms.InputError, match=cause):
        call()


def command(tmp_path, capsys, *flags):
    MIXED.assign(cases=CASES, people=PEOPLE).to_csv(tmp_path / "all.csv")
    assert main([str(tmp_path / "all.csv"), "--json", "--forecast", "2", *flags]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_command_takes_text(tmp_path, capsys):
    answer = command(tmp_path, capsys, "--column", "sky", "--states", str(tmp_path / "states.csv"))
    assert sum(answer["forecast"][0]["categories"].values()) == pytest.approx(1)
    assert pd.read_csv(tmp_path / "states.csv")["value"].tolist() == WEATHER.tolist()


def test_the_command_takes_a_family_for_each_column(tmp_path, capsys):
    answer = command(
        tmp_path, capsys, "--columns", "rain,turn,sky", "--family", "gamma,von-mises,categorical"
    )
    assert (answer["family"], answer["n_states"]) == (EACH, 2)


def test_the_command_takes_an_exposure(tmp_path, capsys):
    answer = command(tmp_path, capsys, "--column", "cases", "--exposure", "people", "--n-states", "2")
    assert_allclose(np.exp(answer["model"]["intercept"]), [2e-4, 8e-4], rtol=0.1)


def test_the_seed_does_not_decide_the_count_of_absolute_returns():
    x = ms.load_example("areturns")
    assert [ms.analyze(x, seed=seed).n_states for seed in (0, 2)] == [3, 3]
