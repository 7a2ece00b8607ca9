"""Logarithms, differences, trends, seasons and GARCH in a model and in `fit`."""

import arch
import numpy as np
import pandas as pd
import pytest
from notes import warns_of
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

import marstates_nb as ms
from marstates_nb import Background
from marstates_nb.data.background import Decomposition

T = np.arange(264)
NOISE = np.random.default_rng(0).normal(size=len(T))
MONTHS = pd.date_range("2000-01", periods=len(T), freq="MS")
PATTERN = np.array([-2, -3, -1, 0, 0, 1, 2, 1, 0, -1, 0, 3.0])
SHIFT = (T >= 90) & (T < 170)
SALES = pd.Series(100 * np.exp(0.004 * T + 0.1 * PATTERN[T % 12] + 0.15 * SHIFT + 0.02 * NOISE), MONTHS)
PRICE = 50 * np.exp(np.cumsum(0.001 + 0.02 * NOISE))
GROWING = Background(log=True, trend=True, seasons=(12,))


@pytest.fixture(scope="module")
def sales():
    return ms.fit(SALES[:240], 2, 0, background=GROWING)


def test_the_terms_and_the_regimes_are_found_together(sales):
    assert (sales.states == SHIFT[:240]).all() and list(sales.components) == ["trend", "season"]
    assert_allclose(sales.components["season"], 0.1 * PATTERN[T[:240] % 12], atol=0.015)
    low, high = sales.parameters(0.99).loc["trend", ["lower", "upper"]]
    assert 0.0038 < low < 0.004 < high < 0.0042


def test_a_forecast_continues_the_trend_and_the_season(sales):
    coming = sales.forecast(24)
    assert_allclose(coming.quantile(0.5), SALES[240:], rtol=0.08)
    assert coming.mean.index.equals(MONTHS[240:]) and coming.history.equals(SALES[168:240])


def test_later_values_are_placed_in_the_year_by_their_dates(sales):
    for later in (SALES[245:], SALES[245:].to_period(), SALES[245:].tz_localize("Asia/Tokyo")):
        assert_allclose(sales.model.predict(later)["mean"][1:], later[1:], rtol=0.08)
        assert_allclose(sales.model.track().update(later), sales.model.filter(later))
        assert_allclose(sales.model.forecast(later[:10], 5).mean, later[10:15], rtol=0.08)


def test_a_stream_without_dates_goes_on_from_the_last_date(sales):
    tracker = sales.model.track()
    tracker.update(SALES[100:203])
    assert_allclose(tracker.update(SALES[203:].to_numpy()), sales.model.filter(SALES[100:])[103:], atol=1e-9)


def test_positions_tell_the_time_without_dates():
    x = pd.Series(SALES.to_numpy())
    model = ms.fit(x[:240], 2, 0, background=GROWING).model
    assert_allclose(model.predict(x[245:])["mean"][1:], x[246:], rtol=0.08)
    assert_allclose(model.track().update(x[245:]), model.filter(x[245:]))
    assert_allclose(model.forecast(x[245:255], 5).mean, x[255:260], rtol=0.08)


def test_absent_rows_do_not_shift_the_season(sales):
    thinned = ms.fit(SALES[:240].drop(MONTHS[[20, 21, 22, 130]]), 2, 0, background=GROWING)
    assert_allclose(thinned.model.sigma, sales.model.sigma, rtol=0.05)
    assert_allclose(thinned.forecast(12).mean, sales.forecast(12).mean, rtol=0.01)


@pytest.mark.parametrize(
    ("freq", "period"), [("h", 24), ("B", 5), ("D", 7), ("QE", 4), ("W", 13), ("15min", 8)]
)
def test_a_season_continues_on_any_calendar(freq, period):
    x = pd.Series(
        5 * np.cos(2 * np.pi * T / period) + 0.3 * NOISE, pd.date_range("1950-01-04", periods=264, freq=freq)
    )
    coming = ms.fit(x[:233], 1, 0, background=Background(seasons=(period,))).forecast(31)
    assert coming.mean.index.equals(x.index[233:]) and (coming.mean - x[233:]).std() < 0.45


def test_a_price_is_its_returns_and_a_jacobian():
    returns, terms = np.diff(np.log(PRICE)), Background(log=True, difference=True)
    price, plain = ms.fit(PRICE, 1, 0, background=terms), ms.fit(returns, 1, 0)
    assert price.loglik == pytest.approx(plain.loglik - np.log(PRICE[1:]).sum())
    assert_allclose(price.parameters(), plain.parameters(), rtol=1e-5)
    steps, coming = np.arange(1, 201), price.forecast(200)
    exact = stats.lognorm(returns.std() * steps**0.5, scale=PRICE[-1] * np.exp(returns.mean() * steps))
    assert_allclose([coming.mean, coming.std], [exact.mean(), exact.std()], rtol=1e-6)
    assert_allclose(coming.quantile([1e-6, 0.9]).T, exact.ppf([[1e-6], [0.9]]), rtol=1e-6)


def test_differences_forecast_as_an_arima_does():
    x = np.cumsum(lfilter([1], [1, -0.5, 0.2], NOISE))
    model = ms.SwitchingAR([[0.5, -0.2]], 0, 1, [[1]], decomposition=Decomposition(difference=True))
    x[-2] = np.nan
    ours, theirs = model.forecast(x, 8), ARIMA(x, order=(2, 1, 0)).filter([0.5, -0.2, 1]).get_forecast(8)
    assert_allclose([ours.mean, ours.std], [theirs.predicted_mean, theirs.se_mean], rtol=1e-6)


def test_the_error_of_a_trend_is_that_of_statsmodels():
    x = 0.02 * T + lfilter([1], [1, -0.5], NOISE)
    ours = ms.fit(x, 1, 1, background=Background(trend=True)).parameters()["std_error"]
    theirs = ARIMA(x, order=(1, 0, 0), trend="ct").fit(cov_type="approx").bse
    assert_allclose(ours[["trend", "lag 1[0]"]], theirs[1:3], rtol=0.05)


def test_the_error_of_a_trend_allows_for_what_is_common():
    "Where only the variance switches, the level cannot stand in for the trend."
    scale = np.where(T < 132, 1.0, 6.0)
    fitted = ms.fit(
        0.05 * T + scale * NOISE, 2, 0, switching=[], background=Background(trend=True), sort_by="sigma"
    )
    rows = np.c_[np.ones(264), T] / fitted.model.sigma[fitted.states, None]
    slope = np.linalg.lstsq(rows, rows[:, 0] * (0.05 * T + scale * NOISE))[0][1]
    estimate, error = fitted.parameters().loc["trend", ["estimate", "std_error"]]
    assert (
        error == pytest.approx(np.linalg.inv(rows.T @ rows)[1, 1] ** 0.5, rel=0.05)
        and abs(estimate - slope) < error / 5
    )


def test_a_seasonal_variance_widens_the_forecast_in_its_season():
    size = np.exp(0.7 * np.cos(2 * np.pi * T / 12))
    terms = Background(seasons=(12,), seasonal_variance=True)
    fitted = ms.fit(pd.Series(size * NOISE, MONTHS), 1, 0, background=terms)
    assert_allclose(fitted.forecast(12).std, size[:12], rtol=0.2)
    assert_allclose(fitted.components["volatility"], fitted.predictions["std"])


def garch(sigma, transition, **options):
    terms = Decomposition(garch=(0.1, 0.85))
    return ms.SwitchingAR(np.zeros((len(sigma), 0)), 0, sigma, transition, decomposition=terms, **options)


@pytest.mark.parametrize("noise", ["normal", "student"])
def test_garch_agrees_with_arch(noise):
    x = garch([1], [[1]], dof=8 if noise == "student" else None).simulate(3000, seed=1)[0]
    ours = ms.fit(x, 1, 0, noise=noise, background=Background(garch=True))
    peer = arch.arch_model(x, dist="t" if noise == "student" else noise)
    theirs = peer.fit(disp="off", cov_type="classic")
    table, names = (
        ours.parameters().loc[["intercept[0]", "garch alpha", "garch beta"]],
        ["mu", "alpha[1]", "beta[1]"],
    )
    assert (ours.model.dof is None) == (noise == "normal")
    # arch starts its recursion from the first values, and we from the long-run variance.
    assert (abs(table["estimate"] - theirs.params[names].to_numpy()) < 0.5 * table["std_error"]).all()
    assert_allclose(table["std_error"], theirs.std_err[names], rtol=0.05)
    model, (mean, alpha, beta) = ours.model, table["estimate"]
    omega = (1 - alpha - beta) * model.sigma[0] ** 2 / (1 - 2 / (model.dof or np.inf))
    same = peer.fix([mean, omega, alpha, beta, model.dof][: len(theirs.params)])
    assert_allclose(ours.forecast(30).std ** 2, same.forecast(horizon=30).variance.iloc[-1])
    assert_allclose(ours.components["volatility"][300:], same.conditional_volatility[300:])


def test_garch_that_is_not_there_is_at_a_boundary():
    x = np.where(T % 2, 3, 0.3) * NOISE  # Large errors follow small ones.
    with warns_of("no_standard_error", fact="garch alpha"):
        table = ms.fit(x, 1, 0, background=Background(garch=True)).parameters()
    assert table.loc["garch alpha", "estimate"] < 1e-9 and table.loc["intercept[0]"].notna().all()


def test_garch_regimes_forecast_the_variance_of_their_futures():
    model, x, rng = (
        garch([1, 3], [[0.9, 0.1], [0.2, 0.8]]),
        np.array([0.3, -4.0, 2.5]),
        np.random.default_rng(0),
    )
    variances = np.tile(model.sigma**2, (200_000, 1))
    states, sizes = rng.random(200_000) < model.filter(x)[1].iloc[-1], []
    for t in range(11):
        if t >= 3:
            states = rng.random(200_000) < model.transition[states * 1, 1]
        values = (
            np.full(200_000, x[t]) if t < 3 else rng.normal(0, variances[range(200_000), states * 1] ** 0.5)
        )
        variances = 0.05 * model.sigma**2 + 0.1 * values[:, None] ** 2 + 0.85 * variances
        sizes.append([values.std(), np.quantile(values, 0.95)])
    coming = model.forecast(x, 8)
    assert_allclose(np.c_[coming.std, coming.quantile(0.95)], sizes[3:], rtol=0.02)


def test_auto_finds_each_background_and_adds_none_that_is_not_needed():
    walk = 50 * np.exp(np.cumsum(np.random.default_rng(1).normal(0.002, 0.03, 1500)))
    assert ms.fit(SALES, 2, 0, background="auto").background == GROWING
    assert ms.fit(walk, 1, 0, background="auto").background == Background(log=True, difference=True)
    assert ms.fit(PATTERN[T % 12] + NOISE, 1, 0, background="auto").background == Background(seasons=(12,))
    x = 3 * SHIFT + NOISE
    auto = ms.fit(x, 2, 1, background="auto")
    assert not auto.background and auto.loglik == pytest.approx(ms.fit(x, 2, 1).loglik, abs=1e-4)
    assert auto.components.shape == (264, 0) and not ms.fit(SALES, 1, 0).background


@pytest.mark.parametrize("options", [{"form": "mean"}, {"min_duration": 4}, {"transition_exog": np.sin(T)}])
def test_auto_combines_with_other_options(options):
    fitted = ms.fit(SALES, 2, 1, background="auto", n_starts=3, variance="shared", **options)
    assert fitted.background.seasons == (12,) and (fitted.states == SHIFT).mean() > 0.95
    given = {name: table for name, table in options.items() if "exog" in name}
    assert fitted.model.loglik(SALES, **given) == pytest.approx(fitted.loglik)


def test_a_refit_from_a_start_on_a_later_window_keeps_the_calendar(sales):
    moved = ms.fit(SALES[17:], 2, 0, background=GROWING, start=sales.model, sort_by="start")
    assert moved.loglik == pytest.approx(ms.fit(SALES[17:], 2, 0, background=GROWING).loglik, abs=1e-3)
    assert (moved.states == SHIFT[17:]).all()


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"log": "yes"}, "log"),
        ({"seasons": (1,)}, "2 steps or more"),
        ({"seasons": (np.nan,)}, "seasons"),
        ({"seasons": "12"}, "seasons"),
        ({"seasons": True}, "seasons"),
        ({"seasons": range(2, 20)}, "at most 8"),
        ({"trend": True, "difference": True}, "trend and difference"),
        ({"seasonal_variance": True}, "needs seasons"),
    ],
)
def test_a_background_that_means_nothing_is_refused(terms, cause):
    with pytest.raises(ms.InputError, match=cause):
        Background(**terms)


@pytest.mark.parametrize(
    ("x", "background", "cause"),
    [
        (NOISE, "log", "'auto', None or a Background"),
        (NOISE, {"log": True}, "'auto', None or a Background"),
        (SALES.mask(T == 14, 0), Background(log=True), "logarithm.*2001-03"),
        (NOISE, Background(seasons=(200,)), "too short for a season"),
        (T * 2.0, Background(difference=True), "background"),
        (T * 2.0, Background(trend=True), "background"),
    ],
)
def test_a_series_that_cannot_take_a_background_is_refused(x, background, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.fit(x, 1, 0, background=background)


def test_a_stream_refuses_what_has_no_logarithm_and_goes_on(sales):
    tracker = sales.model.track()
    tracker.update(SALES[:10])
    with pytest.raises(ms.InputError, match="logarithm.*2000-12"):
        tracker.update(SALES[10:14] * [1, -1, 1, 1])
    assert_allclose(tracker.update(SALES[10:14]), sales.model.filter(SALES)[10:14])
