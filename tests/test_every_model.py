"""What every kind of model must do, whatever its form, its knowledge or its background."""

import pickle
import warnings
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy.signal import lfilter

import marstates_nb as ms
from marstates_nb import Background

N, AHEAD = 300, 6
DATES = pd.date_range("1990-01", periods=N + AHEAD, freq="MS")
_rng, _t = np.random.default_rng(5), np.arange(N + AHEAD)
PATH = (np.searchsorted([40, 75, 130, 160, 215, 260], _t, "right") % 2).astype(float)
RAIN = pd.DataFrame({"rain": _rng.normal(size=len(_t))}, DATES)
LEAD = pd.DataFrame({"lead": PATH + _rng.normal(0, 1.5, len(_t))}, DATES)
LABELS = pd.Series(np.where(_t % 25 == 3, PATH, np.nan), DATES)
NOISE = _rng.standard_t(6, len(_t))

# For each kind: the options of `fit` at two states of order 1, and the number of its parameters.
KINDS = {
    "level only": ({"switching": ["intercept"], "variance": "shared"}, 6),
    "one regressor": ({"switching": ["intercept", "rain"], "exog": RAIN}, 9),
    "mean": ({"form": "mean"}, 8),
    "mean, mixture": ({"form": "mean", "chain": "independent", "variance": "shared"}, 6),
    "mean, exog, student": (
        {"form": "mean", "exog": RAIN, "noise": "student", "switching": ["intercept"]},
        9,
    ),
    "driven": ({"transition_exog": LEAD}, 10),
    "driven, mean": ({"transition_exog": LEAD, "form": "mean", "variance": "shared"}, 9),
    "allowed": ({"allowed": [[True, True], [False, True]]}, 8),
    "labels": ({"known_states": LABELS}, 8),
    "duration": ({"min_duration": 5}, 8),
    "duration, mean, driven": ({"min_duration": 3, "form": "mean", "transition_exog": LEAD}, 10),
    "log": ({"background": Background(log=True)}, 8),
    "difference": ({"background": Background(difference=True)}, 8),
    "trend": ({"background": Background(trend=True)}, 9),
    "season": ({"background": Background(seasons=(4,))}, 11),
    "seasonal variance": ({"background": Background(seasons=(2,), seasonal_variance=True)}, 10),
    "garch": ({"background": Background(garch=True)}, 10),
    "price": ({"background": Background(log=True, difference=True, garch=True), "noise": "student"}, 11),
    "sales": ({"background": Background(log=True, trend=True, seasons=(4,)), "exog": RAIN}, 14),
    "season, difference, mean": (
        {"background": Background(difference=True, seasons=(4,)), "form": "mean"},
        11,
    ),
    "season, garch, driven": (
        {"background": Background(seasons=(2,), seasonal_variance=True, garch=True), "transition_exog": LEAD},
        14,
    ),
}
TABLES = ("exog", "transition_exog", "known_states")
every_kind = pytest.mark.parametrize("kind", KINDS)


@cache
def series(kind):
    "Two clear regimes under the background of `kind`, with a gap."
    options = KINDS[kind][0]
    terms, errors = options.get("background", Background()), NOISE.copy()
    if terms.garch:
        variance = 1.0
        for t in _t:
            errors[t] *= variance**0.5
            variance = 0.15 + 0.15 * errors[t] ** 2 / 1.5 + 0.7 * variance
    if terms.seasonal_variance:
        errors *= 1 + 0.4 * (-1) ** _t
    path = _t >= 170 if "allowed" in options else PATH
    x = lfilter([1], [1, -0.3], 4 * path - 2 + errors + ("exog" in options) * RAIN["rain"].to_numpy())
    x = (x.cumsum() if terms.difference else x) + 0.03 * _t * terms.trend
    x += sum(3 * np.cos(2 * np.pi * _t / period) for period in terms.seasons)
    x[[100, 101, 200]] = np.nan
    return pd.Series(np.exp(x / 100) if terms.log else x, DATES)[:N]


def tables(kind, steps=slice(N), names=TABLES):
    return {name: table[steps] for name, table in KINDS[kind][0].items() if name in names}


def refit(kind, x=None, **options):
    x = series(kind) if x is None else x
    return ms.fit(x, 2, 1, n_starts=4, n_jobs=1, **KINDS[kind][0] | tables(kind) | options)


fitted = cache(refit)


def errors_of(fit):
    with warnings.catch_warnings(action="ignore", category=ms.FitWarning):
        return fit.parameters()


@every_kind
def test_the_fit_finds_the_regimes_and_its_model_agrees(kind):
    fit, x, given = fitted(kind), series(kind), tables(kind)
    truth = _t[:N] >= 170 if kind == "allowed" else PATH[:N]
    assert (
        fit.states == truth
    ).mean() > 0.9 or "mixture" in kind  # A mixture takes lasting regimes for lags.
    assert fit.converged and fit.n_params == KINDS[kind][1]
    assert (fit.model.dof is None) == ("noise" not in KINDS[kind][0])
    assert fit.background == KINDS[kind][0].get("background", Background())
    assert fit.model.loglik(x, **given) == pytest.approx(fit.loglik, abs=1e-6)
    assert (
        fit.history[-1] == pytest.approx(fit.loglik, abs=1e-3) and np.diff(fit.history).min(initial=0) > -1e-6
    )
    assert fit.model.smooth(x, **given).equals(fit.probabilities)
    assert fit.model.decode(x, **given).equals(fit.states)
    assert fit.residuals.count() == fit.n_obs and fit.shares.sum() == pytest.approx(1)
    assert "nan" not in str(fit.summary())


OPTIONS = {
    "mixture": {"chain": "independent"},
    "mean": {"form": "mean"},
    "driven": {"transition_exog": LEAD},
    "allowed": {"allowed": [[True, True], [False, True]]},
    "duration": {"min_duration": 3},
    "garch": {"background": Background(garch=True)},
    "labels": {"known_states": (LABELS * 0).where(_t < 40)},
}
REFUSED = ["mixture driven", "mixture allowed", "mixture duration", "driven allowed", "mean garch"]


@pytest.mark.filterwarnings("ignore::marstates_nb.FitWarning")
@pytest.mark.parametrize("pair", [" ".join(pair) for pair in combinations(OPTIONS, 2)])
def test_options_combine_as_the_guide_says(pair):
    first, second = (OPTIONS[name] for name in pair.split())
    x, options = series("labels")[:120], first | second | {"n_starts": 2, "max_iter": 20}
    if pair in REFUSED:
        with pytest.raises(ms.InputError, match="does not combine"):
            ms.fit(x, 2, 2, **options)
    else:
        fit, given = ms.fit(x, 2, 2, **options), {name: options[name] for name in TABLES if name in options}
        assert fit.model.loglik(x, **given) == pytest.approx(fit.loglik) and "nan" not in str(fit.summary())


@every_kind
def test_nothing_sees_the_future(kind):
    model, x, given = fitted(kind).model, series(kind), tables(kind)
    changed = x * np.where(_t[:N] < 150, 1, 1.02)
    assert model.filter(changed, **given)[:150].equals(model.filter(x, **given)[:150])
    assert model.predict(changed, **given)[:151].equals(model.predict(x, **given)[:151])
    assert_allclose(model.filter(x[:150], **tables(kind, slice(150))), model.filter(x, **given)[:150])


@every_kind
@pytest.mark.parametrize("dated", [True, False])
def test_a_stream_in_pieces_equals_the_filter(kind, dated):
    model, x, tracker, pieces = fitted(kind).model, series(kind), fitted(kind).model.track(), []
    for steps in map(slice, [0, 1, 2, 9, 100, 101, 102, 103], [1, 2, 9, 100, 101, 102, 103, N]):
        given = {"values": x[steps]} | tables(kind, steps, TABLES[:2])
        pieces.append(tracker.update(**(given if dated else {k: v.to_numpy() for k, v in given.items()})))
        tracker = pickle.loads(pickle.dumps(tracker))
    given = tables(kind, names=TABLES[:2])
    assert_allclose(pd.concat(pieces), model.filter(x, **given), atol=1e-9)
    assert tracker.loglik == pytest.approx(model.loglik(x, **given))


@every_kind
def test_a_forecast_of_one_step_is_the_prediction(kind):
    model, x = fitted(kind).model, series(kind)
    for n in (130, 261):
        given = tables(kind, slice(n + 1), TABLES[:2])
        coming = model.forecast(x[:n], 1, **given)
        assert_allclose([*coming.mean, *coming.std], model.predict(x[: n + 1], **given).iloc[-1], rtol=1e-7)


@every_kind
def test_simulated_series_follow_their_forecasts(kind):
    "The simulator and the forecast share no arithmetic. Errors from many origins must have the stated sizes."
    model, n, errors = fitted(kind).model, 45, []
    given = {name: table.to_numpy() for name, table in tables(kind, slice(n + 4), TABLES[:2]).items()}
    draws = [model.simulate(n + 4, seed, **given)[0] for seed in range(60)]
    many = {name: [table] * len(draws) for name, table in given.items()}
    for x, coming in zip(draws, model.forecast([x[:n] for x in draws], 4, **many), strict=True):
        errors.append((x[n:] - coming.mean.to_numpy()) / coming.std.to_numpy())
    assert abs(np.mean(errors)) < 0.35 and 0.75 < np.std(errors) < 1.25
    # And the drawn quantiles must have the exact moments.
    ranks = coming.quantile(np.arange(0.005, 1, 0.01)).to_numpy()
    assert (abs(ranks.mean(axis=1) - coming.mean) < 0.04 * coming.std).all()
    assert_allclose(ranks.std(axis=1), coming.std, rtol=0.12)


@every_kind
def test_a_fit_forecasts_on_its_dates_after_a_gap(kind):
    x = series(kind).mask(_t[:N] >= N - 2)
    given, past = tables(kind, slice(None), TABLES[:2]), tables(kind, slice(N), TABLES[:2])
    model = fitted(kind).model
    after_gap, longer = model.forecast(x, AHEAD, **given), model.forecast(x[:-2], AHEAD + 2, **given)
    assert after_gap.mean.index.equals(DATES[N:])
    assert_allclose([after_gap.mean, after_gap.std], [longer.mean[2:], longer.std[2:]], rtol=1e-7)
    own = fitted(kind).forecast(AHEAD, **tables(kind, slice(N, None), TABLES[:2]))
    theirs = model.forecast(series(kind), AHEAD, **given, **{f"past_{k}": v for k, v in past.items()})
    assert_allclose(own.mean, theirs.mean, rtol=1e-4)


@every_kind
def test_units_change_nothing_even_in_the_errors(kind):
    plain, scale = fitted(kind), 1e-9
    moved = refit(kind, scale * series(kind) + 0.1 * (not plain.background.log))
    assert moved.states.equals(plain.states)
    assert moved.loglik + moved.n_obs * np.log(scale) == pytest.approx(plain.loglik, abs=2e-3)
    ours, theirs = errors_of(moved)["std_error"], errors_of(plain)["std_error"]
    assert theirs.notna().sum() >= 6
    in_units = theirs.index.str.match("intercept|mean|sigma|rain|trend") & (not plain.background.log)
    comparable = ~theirs.index.str.match("intercept")  # An intercept is the value at lags of zero.
    assert_allclose((ours / np.where(in_units, scale, 1))[comparable], theirs[comparable], rtol=0.02)


@every_kind
def test_recordings_add_up_in_any_order(kind):
    parts = slice(140), slice(140, N)

    def fit_to(parts):
        given = {name: [table[part] for part in parts] for name, table in tables(kind).items()}
        return refit(kind, [series(kind)[part] for part in parts], **given)

    listed, reverse = fit_to(parts), fit_to(parts[::-1])
    own = [listed.model.loglik(series(kind)[part], **tables(kind, part)) for part in parts]
    assert listed.loglik == pytest.approx(sum(own)) and listed.loglik == pytest.approx(
        reverse.loglik, abs=1e-6
    )
    assert_allclose(listed.probabilities[0], reverse.probabilities[1], atol=1e-6)
    assert errors_of(listed)["std_error"].notna().sum() >= 6


@every_kind
def test_missing_values_at_both_ends_keep_the_likelihood_true(kind):
    x = series(kind).mask((_t[:N] < 7) | (_t[:N] > N - 4))
    fit = refit(kind, x)
    assert fit.model.loglik(x, **tables(kind)) == pytest.approx(fit.loglik, abs=1e-6)


@every_kind
def test_a_start_at_the_maximum_stays_there(kind):
    again = refit(kind, start=fitted(kind).model, sort_by="start")
    assert again.loglik == pytest.approx(fitted(kind).loglik, abs=5e-3) and again.states.equals(
        fitted(kind).states
    )


@every_kind
def test_a_plain_model_can_start_any_other(kind):
    start = ms.SwitchingAR([[0.3], [0.3]], [2, -2], 1, [[0.95, 0.05], [0.05, 0.95]])
    if not fitted(kind).background.log and kind not in ("allowed", "labels", "mean, mixture"):
        again = refit(kind, start=start, sort_by="start")
        assert again.loglik == pytest.approx(fitted(kind).loglik, abs=0.01)
        assert (again.states != fitted(kind).states).mean() > 0.99
    else:
        with warnings.catch_warnings(action="ignore", category=ms.FitWarning):
            assert refit(kind, start=start).loglik <= fitted(kind).loglik + 0.01


@every_kind
def test_sorting_by_sigma_only_renumbers(kind):
    plain, other = fitted(kind), refit(kind, sort_by="sigma")
    assert other.model.loglik(series(kind), **tables(kind)) == pytest.approx(plain.loglik)
    if kind in ("allowed", "labels"):
        assert other.states.equals(plain.states)
    else:
        assert_equal(other.model.sigma, np.sort(plain.model.sigma))


@every_kind
def test_files_and_pickles_return_every_bit(kind, tmp_path):
    fit = fitted(kind)
    fit.model.save(tmp_path / "model.json")
    for twin in (ms.load_model(tmp_path / "model.json"), pickle.loads(pickle.dumps(fit)).model):
        assert_equal(vars(twin), vars(fit.model))
        assert twin.smooth(series(kind), **tables(kind)).equals(fit.probabilities)
        assert repr(twin) == repr(fit.model)
