import pickle
import tracemalloc

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from series import TWO_STATES, two_states

import marstates_nb as ms
from marstates_nb.data.background import Decomposition
from marstates_nb.models import forecasting, inference

B = two_states(200)
TERMS = {
    "coef": [[0.9, -0.3], [-0.4, 0.2], [0.1, 0.6]],
    "intercept": [0, 3, -2],
    "sigma": [0.5, 1, 2],
    "transition": [[0.8, 0.2, 0], [0.1, 0.7, 0.2], [0.3, 0.1, 0.6]],
}
THREE = ms.SwitchingAR(**TERMS)
DRIVEN = ms.SwitchingAR(**TERMS, exog_coef=[[1, 0], [0, -2], [0.5, 0.5]], exog_names=["rain", "heat"])
WEATHER = pd.DataFrame(
    np.random.default_rng(0).normal(size=(204, 2)),
    pd.period_range("2000", periods=204, freq="M"),
    ["rain", "heat"],
)
RIVER = pd.Series(DRIVEN.simulate(200, exog=WEATHER[:200])[0], WEATHER.index[:200])


def brute_force(model, lags, weights, inputs, n=300_000):
    "Futures drawn straight from the model's equation: values and states, a row for each step."
    rng = np.random.default_rng(1)
    states, past, path = rng.choice(len(weights), n, p=weights), [np.full(n, lag) for lag in lags], []
    for row in inputs:
        states = (rng.random((n, 1)) > model.transition.cumsum(axis=1)[states]).sum(axis=1)
        noise = rng.standard_t(model.dof, n) if model.dof else rng.normal(size=n)
        memory = model.coef[states, 0] * past[-1] + model.coef[states, 1] * past[-2]
        past.append(
            model.intercept[states] + memory + model.exog_coef[states] @ row + model.sigma[states] * noise
        )
        path.append(states)
    return np.array(past[2:]), np.array(path)


@pytest.mark.parametrize(
    ("dof", "gap", "driven"), [(None, 0, False), (7, 0, False), (None, 3, False), (7, 2, True)]
)
def test_a_forecast_matches_a_large_simulation(dof, gap, driven):
    model = ms.SwitchingAR(**TERMS, dof=dof, exog_coef=DRIVEN.exog_coef if driven else None)
    inputs = WEATHER.to_numpy()[:, : 2 * driven]
    x = np.r_[RIVER[: 200 - gap], np.full(gap, np.nan)]
    forecast = model.forecast(x, 4, exog=inputs if driven else None)
    weights = model.filter(x, exog=inputs[:200] if driven else None).iloc[199 - gap]
    values, states = (
        part[gap:] for part in brute_force(model, x[198 - gap : 200 - gap], weights, inputs[200 - gap :])
    )
    assert (abs(forecast.mean - values.mean(axis=1)) < 0.01 * forecast.std).all()
    assert_allclose(forecast.std, values.std(axis=1), rtol=0.01)
    assert_allclose(forecast.probabilities[2], (states == 2).mean(axis=1), atol=0.004)
    for q in (0.01, 0.3, 0.95):
        below = (values < forecast.quantile(q).to_numpy()[:, None]).mean(axis=1)
        assert_allclose(below, q, atol=0.015 * np.sqrt(q * (1 - q)))


@pytest.mark.parametrize("dof", [None, 2.5])
def test_one_step_is_the_exact_mixture(dof):
    model = ms.SwitchingAR(**TERMS, dof=dof)
    forecast, weights = model.forecast(B, 3), model.filter(B).iloc[-1].to_numpy() @ model.transition
    components = stats.t(dof or np.inf, model.intercept + model.coef @ B[:-3:-1], model.sigma)
    for q in (1e-8, 0.05, 0.5, 0.99):
        assert weights @ components.cdf(forecast.quantile(q).iloc[0]) == pytest.approx(q, rel=1e-6)
    predicted = model.predict(np.r_[B, np.nan]).iloc[-1]
    assert_allclose([forecast.mean.iloc[0], forecast.std.iloc[0]], predicted)


def test_quantiles_rise_and_depend_only_on_the_seed():
    levels = [1e-12, 1e-5, 0.001, 0.4, 0.5, 0.999, 1 - 1e-9]
    table = THREE.forecast(B, 5).quantile(levels)
    assert (np.diff(table) > 0).all() and list(table.columns) == levels
    assert table.equals(pickle.loads(pickle.dumps(THREE.forecast(B, 5))).quantile(levels))
    assert not table.equals(THREE.forecast(B, 5, seed=1).quantile(levels))


def test_a_gap_at_the_end_is_a_longer_horizon():
    for gap in (1, 30, 500):
        direct, late = THREE.forecast(B, gap + 2), THREE.forecast(np.r_[B, np.full(gap, np.nan)], 2)
        assert_allclose([late.mean, late.std], [direct.mean[-2:], direct.std[-2:]])
        assert late.mean.index.equals(direct.mean.index[-2:])
        assert_allclose(late.quantile(0.9), direct.quantile(0.9)[-2:], atol=0.1)


def test_a_value_after_a_gap_moves_the_lags_that_are_missing():
    wandering = ms.SwitchingAR([[1.5, -0.5], [1.3, -0.3]], 0, [1, 2], TWO_STATES.transition)
    assert abs(wandering.forecast(np.r_[0, 0, 0, np.full(50, np.nan), 40], 1).mean.iloc[0] - 40) < 1


@pytest.mark.parametrize("x", [[1.0], [np.nan] * 5, [1, np.nan, 2, np.nan, 0.5], [np.nan, np.nan, 3.0]])
def test_a_series_with_no_complete_lags_still_forecasts(x):
    forecast = THREE.forecast(x, 3)
    assert (forecast.mean.abs() < 5).all() and (forecast.std < 5).all()
    assert_allclose(forecast.probabilities.iloc[0], THREE.filter(x).iloc[-1].to_numpy() @ THREE.transition)
    assert (forecast.quantile(0.1) < forecast.quantile(0.9)).all()


def test_each_recording_gets_its_own_forecast():
    parts = [B, B[:1], B[:77]]
    for together, part in zip(THREE.forecast(parts, 2), parts, strict=True):
        assert_allclose(together.mean, THREE.forecast(part, 2).mean)


@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0), (1e8, 0), (1, 1e6), (1e-200, 0), (1e200, 0)])
def test_units_change_only_the_units(scale, shift):
    intercept = scale * THREE.intercept + shift * (1 - THREE.coef.sum(axis=1))
    moved = ms.SwitchingAR(THREE.coef, intercept, scale * THREE.sigma, THREE.transition)
    x = np.r_[B, np.nan, 1.0]
    plain, forecast = THREE.forecast(x, 4), moved.forecast(scale * x + shift, 4)
    assert_allclose((forecast.mean - shift) / scale, plain.mean, atol=1e-6)
    assert_allclose(forecast.std / scale, plain.std, rtol=1e-6)
    assert_allclose((forecast.quantile(0.9) - shift) / scale, plain.quantile(0.9), atol=1e-5)


def test_an_explosion_is_refused_unless_it_cannot_be_reached():
    with pytest.raises(ms.InputError, match="explosive"):
        ms.SwitchingAR([[3.0], [0.5]], 0, 1, TWO_STATES.transition).forecast(B, 2000)
    walled = ms.SwitchingAR([[3.0], [0.5]], 0, 1, np.eye(2), initial=[0, 1]).forecast(B, 2000)
    assert walled.quantile(stats.norm.cdf(1)).iloc[-1] == pytest.approx(0.75**-0.5)


def forgetful(index):
    return pd.Index(list(index), name="when")


REGULAR = {
    "range": pd.RangeIndex(10, 130, 3),
    "years": pd.Index(np.arange(1900, 2100, 5)),
    "unsigned": pd.Index(np.arange(40, dtype=np.uint8)),
    "seconds": pd.Index(0.1 * np.arange(40)),
    "quarters": pd.period_range("2000", periods=40, freq="Q"),
    "every other month": pd.period_range("2000", periods=80, freq="M")[::2],
    "two-month periods": pd.period_range("2000", periods=40, freq="2M"),
    "durations": pd.timedelta_range(0, periods=40, freq="250ms"),
    "dates": pd.Index(pd.date_range("2020", periods=40).date),
    "holidays": pd.bdate_range("2020", periods=43).delete([4, 20, 33]),
    "own holidays": pd.bdate_range("2020", periods=40, freq="C", holidays=["2020-02-24"]),
    "month ends": forgetful(pd.date_range("2020", periods=40, freq="ME")),
    "summer time": forgetful(pd.date_range("2021-02-19 09:00", periods=40, tz="Europe/Paris")),
    "repeated hour": forgetful(pd.date_range("2021-10-29 14:00", periods=40, freq="h", tz="Europe/Paris")),
}


@pytest.mark.parametrize("kind", REGULAR)
def test_a_regular_index_is_continued(kind):
    index = REGULAR[kind]
    forecast = TWO_STATES.forecast(pd.Series(B[:35], index[:35]), 5)
    for result in (forecast.mean, forecast.std, forecast.probabilities, forecast.quantile(0.5)):
        assert result.index.equals(index[35:]) or np.allclose(result.index, index[35:], rtol=1e-12)
    assert len(forecast.plot().lines) == 2
    plt.close("all")


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(list("abcde")),
        pd.Index([1, 2, 4, 8, 16]),
        pd.Index([3, 1, 2, 2, 5]),
        pd.Index([1.0, 2.0, np.nan, 4.0, np.inf]),
        pd.Index(2**63 - 6 + np.arange(5)),
        pd.to_datetime(["2020-01-01", "2020-01-03", "2020-02-11", "2020-02-12", "2021-07-01"]),
        pd.date_range(end="2262-04-10", periods=5, unit="ns"),
        pd.MultiIndex.from_product([["a"], range(5)]),
        pd.CategoricalIndex(list("abcde")),
        pd.interval_range(0, 5),
    ],
)
def test_any_other_index_counts_the_steps_ahead(index):
    forecast = TWO_STATES.forecast(pd.Series(B[:5], index, name="$a_$"), 3)
    assert forecast.mean.index.tolist() == [1, 2, 3] and "steps ahead" in repr(forecast)
    forecast.plot().figure.canvas.draw()
    plt.close("all")


def test_regressors_to_come_are_matched_by_label_name_or_position():
    expected, past, future = DRIVEN.forecast(RIVER, 4, exog=WEATHER).mean, WEATHER[:200], WEATHER[200:]
    for options in [
        {"exog": WEATHER[::-1][["heat", "rain"]].assign(unused=0)},
        {"exog": WEATHER.to_numpy()},
        {"exog": future, "past_exog": past},
        {"exog": future.reset_index(drop=True), "past_exog": WEATHER},
        {"exog": future.to_numpy().tolist(), "past_exog": past.to_numpy()},
    ]:
        assert DRIVEN.forecast(RIVER, 4, **options).mean.equals(expected)
    assert DRIVEN.forecast([RIVER[:50], RIVER], 4, exog=[WEATHER, WEATHER])[1].mean.equals(expected)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "future of the regressors"),
        ({"exog": WEATHER[:203]}, "no row for the label 2016-12"),
        ({"exog": np.zeros((4, 2))}, "past_exog"),
        ({"exog": np.zeros((3, 2)), "past_exog": WEATHER}, "3 rows"),
        ({"exog": np.zeros((4, 3)), "past_exog": WEATHER}, "2 columns"),
        ({"exog": np.full((4, 2), np.nan), "past_exog": WEATHER}, "missing at position 0"),
        ({"exog": WEATHER.rename(columns={"heat": "cold"})}, "'heat'"),
    ],
)
def test_bad_regressors_are_refused(options, cause):
    with pytest.raises(ms.InputError, match=cause):
        DRIVEN.forecast(RIVER, 4, **options)


def test_bad_arguments_are_refused():
    for steps, cause in [(0, "at least 1"), (2.5, "whole"), (10**9, "limit is 10,000"), ("3", "whole")]:
        with pytest.raises(ms.InputError, match=cause):
            THREE.forecast(B, steps)
    for q in (0, 1, 95, -0.1, np.nan, "median", [], [[0.5]]):
        with pytest.raises(ms.InputError, match="q "):
            THREE.forecast(B, 2).quantile(q)
    for options in ({"exog": np.zeros(202)}, {"past_exog": np.zeros(200)}):
        with pytest.raises(ms.InputError, match="no regressors"):
            THREE.forecast(B, 2, **options)


def test_a_fit_forecasts_as_its_model_does():
    fitted = ms.fit(RIVER, 2, 2, exog=WEATHER)
    expected = fitted.model.forecast(RIVER, 4, exog=WEATHER).mean
    for exog in (WEATHER, WEATHER[200:], WEATHER[200:].to_numpy()):
        assert fitted.forecast(4, exog=exog).mean.equals(expected)
    both = ms.fit([RIVER[:90], RIVER[90:]], 2, 2, exog=[WEATHER, WEATHER]).forecast(
        4, exog=[WEATHER, WEATHER]
    )
    assert [each.mean.index[0] for each in both] == [WEATHER.index[90], WEATHER.index[200]]


GROWTH = Decomposition(log=True, difference=True)


def rate(scale, table):
    "A model whose logarithm is a random walk with heavy tails, and its last values. A table has a plain column too."
    if not table:
        return ms.SwitchingAR([[]], 0, scale, [[1]], dof=2.2, decomposition=GROWTH), np.full(3, 5.0)
    covariance = [[scale**2, scale / 2], [scale / 2, 1]]
    model = ms.SwitchingVAR([[]], 0, covariance, [[1]], dof=2.2, decompositions=[GROWTH, Decomposition()])
    return model, np.full((3, 2), 5.0)


def first_column(result):
    return pd.DataFrame(result).iloc[:, 0]


@pytest.mark.parametrize("table", [False, True])
def test_the_exponential_of_a_wide_heavy_tail_has_trimmed_moments(table):
    model, x = rate(0.2, table)
    futures = np.sort(
        5 * np.exp(0.2 * np.random.default_rng(0).standard_t(2.2, (12, 400_000)).cumsum(axis=0))
    )
    bulk, coming = futures[:, 10_000:-10_000], model.forecast(x, 12)
    assert coming.trimmed
    assert "trimmed" in repr(coming)
    assert_allclose(first_column(coming.mean), bulk.mean(axis=1), rtol=0.04)
    assert_allclose(first_column(coming.std), bulk.std(axis=1), rtol=0.08)
    assert_allclose(first_column(coming.median), 5, rtol=0.02)
    assert_allclose(np.ravel(coming.plot())[0].lines[1].get_ydata()[1:], first_column(coming.median))
    plt.close("all")
    predicted = model.predict(x).iloc[-1:]
    assert_allclose(first_column(predicted["mean"]), bulk[0].mean(), rtol=0.01)
    assert_allclose(first_column(predicted["std"]), bulk[0].std(), rtol=0.01)


def test_trimming_leaves_the_other_columns_exact_and_the_covariance_consistent():
    model, x = rate(0.2, table=True)
    coming = model.forecast(x, 12)
    assert_allclose(coming.std[1], 11**0.5)
    assert_allclose(np.diagonal(coming.covariance, axis1=1, axis2=2), coming.std**2)


@pytest.mark.parametrize("table", [False, True])
def test_a_narrow_forecast_is_not_trimmed(table):
    model, x = rate(0.005, table)
    coming = model.forecast(x, 4)
    assert not coming.trimmed
    assert_allclose(first_column(coming.std), 5 * 0.005 * np.sqrt(11 * np.arange(1, 5)), rtol=0.01)


def test_garch_under_a_logarithm_is_trimmed_too():
    terms = Decomposition(log=True, difference=True, garch=(0.5, 0.49))
    coming = ms.SwitchingAR([[]], 0, 2, [[1]], decomposition=terms).forecast(np.full(50, 5.0), 24)
    assert (coming.mean < coming.quantile(0.975)).all()


def with_spike(spike, effect):
    "A table in which `b` moves the logarithm of `a`, and its model."
    terms = [Decomposition(log=True), Decomposition()]
    model = ms.SwitchingVAR(
        [[[[0.5, effect], [0, 0.5]], np.zeros((2, 2))]], 0, np.diag([0.01, 1]), [[1]], decompositions=terms
    )
    x = pd.DataFrame(model.simulate(200)[0], pd.date_range("2020", periods=200), ["a", "b"])
    x.iloc[-1, 1] = spike
    return model, x


@pytest.mark.parametrize("spike", [1e3, -1e3, 1e6, 200])
def test_a_spike_that_carries_a_logarithm_away_is_named(spike):
    model, x = with_spike(spike, 0.05)
    with pytest.raises(ms.InputError, match="spike of .* in b at 2020-07-18"):
        model.forecast(x, 5)
    assert model.forecast(x.replace(spike, np.nan), 5).mean["a"].between(0.5, 2).all()


def test_a_spike_that_does_no_such_harm_reaches_the_forecast():
    model, x = with_spike(1e3, 1e-4)
    assert model.forecast(x, 1).mean["b"].iloc[0] == pytest.approx(500)


def test_a_spike_in_a_logged_series_is_named_but_steady_growth_is_not():
    model = ms.SwitchingAR([[0.5]], 0.01, 0.01, [[1]], decomposition=GROWTH)
    x = model.simulate(60)[0]
    assert model.forecast(x, 500).median.iloc[-1] > 1000 * x[-1]
    with pytest.raises(ms.InputError, match="spike of 1e.09 in the series at 60"):
        model.forecast(np.r_[x, 1e9], 3)


LONG_MEMORY = ms.SwitchingAR(np.full((2, 7), 0.05), [0, 3], 1, TWO_STATES.transition, form="mean")


@pytest.mark.parametrize("method", ["loglik", "filter", "predict", "forecast"])
def test_the_filter_keeps_no_row_of_hidden_states_for_each_step(method, monkeypatch):
    x, arguments = LONG_MEMORY.simulate(10_000)[0], [2] * (method == "forecast")
    monkeypatch.setattr(inference, "BLOCK_CELLS", 50_000)
    getattr(LONG_MEMORY, method)(x[:20], *arguments)  # Compiling takes memory too.
    tracemalloc.start()
    try:
        getattr(LONG_MEMORY, method)(x, *arguments)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * 256 * len(x) / 2


@pytest.mark.parametrize("method", ["smooth", "decode"])
def test_too_little_memory_to_look_back_is_explained(method, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(inference, "step_densities", exhausted)
    with pytest.raises(ms.InputError, match="not enough memory .* 256 hidden states"):
        getattr(LONG_MEMORY, method)(B)


def test_a_forecast_of_many_hidden_states_comes_in_batches_that_change_nothing(monkeypatch):
    sizes, recursion = [], forecasting.moment_recursion

    def counted(*arguments):
        sizes.append(len(arguments[-2]))
        recursion(*arguments)

    monkeypatch.setattr(forecasting, "moment_recursion", counted)
    batched = LONG_MEMORY.forecast(B, 50)
    assert max(sizes) < 20
    monkeypatch.setattr(forecasting, "batch_size", lambda work: 50)
    assert batched.std.equals(LONG_MEMORY.forecast(B, 50).std)
