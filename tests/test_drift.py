"""Trends that bend, seasons that drift, and seasons whose size switches."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from notes import codes
from numpy.testing import assert_allclose

import marstates_nb as ms
from marstates_nb.ui import cli
from tools.accuracy.kinds import ar, bend, dated, drifting, season

N, FITTED = 420, 300
BOTH = ms.Background(seasons=(12,), smooth_trend=True, drifting_seasons=True)
STATES = np.arange(N) // 45 % 2
both_shapes = pytest.mark.parametrize("table", [False, True], ids=["series", "table"])


def parts(seed):
    rng = np.random.default_rng(seed)
    return bend(rng, N), drifting(rng, N), ar(rng, N, 0.3)


def data(table, shift=6):
    columns = {name: dated(sum(parts(seed)) + shift * STATES, "MS") for seed, name in enumerate("ab")}
    return pd.DataFrame(columns) if table else columns["a"]


@cache
def fitted(table, **options):
    return ms.fit(
        data(table)[:FITTED],
        2,
        1,
        switching=["intercept"],
        variance="shared",
        **{"background": BOTH} | options,
    )


@both_shapes
def test_the_default_finds_both_terms_and_the_regimes_under_them(table):
    result = ms.analyze(data(table))
    assert (result.n_states, result.background) == (2, BOTH)
    assert np.mean(result.states == STATES) > 0.98
    found = result.components.xs("a", axis=1, level=1) if table else result.components
    trend, pattern, _ = parts(0)
    assert np.std(found["trend"] - trend) < 0.6
    assert np.std(found["season"] - pattern) < 0.6
    assert "a smooth trend and a drifting season of 12 steps" in " ".join(str(result.summary()).split())
    assert sum("Trend" in ax.get_title("left") for ax in result.plot()) == 1 + table


def test_without_regimes_a_drift_gives_none():
    result = ms.analyze(data(False, shift=0))
    assert (result.n_states, result.background) == (1, BOTH)


def test_units_change_nothing():
    first, second = (
        fitted(False),
        ms.fit(
            1e-6 * data(False)[:FITTED] - 3, 2, 1, switching=["intercept"], variance="shared", background=BOTH
        ),
    )
    assert_allclose(second.probabilities, first.probabilities, atol=1e-4)
    assert_allclose(1e6 * second.forecast(5).std, first.forecast(5).std, rtol=1e-3)


@both_shapes
def test_the_likelihood_is_that_of_the_model(table):
    assert_allclose(fitted(table).model.loglik(data(table)[:FITTED]), fitted(table).loglik)


@both_shapes
def test_beyond_the_fit_the_background_is_followed_from_the_past_alone(table):
    model, x = fitted(table).model, data(table)
    chances, predicted = model.filter(x), model.predict(x)
    assert np.mean(chances[1][FITTED:].round() == STATES[FITTED:]) > 0.9
    errors = ((x - predicted["mean"]) / predicted["std"])[FITTED:]
    assert 0.6 < np.std(errors.to_numpy()) < 1.4
    changed = x.add(50 * (np.arange(N) >= 380), axis=0)
    assert model.filter(changed)[:380].equals(chances[:380])
    assert model.predict(changed)[:381].equals(predicted[:381])


@both_shapes
@pytest.mark.parametrize(
    "options", [{}, {"noise": "student"}, {"form": "mean"}, {"min_duration": 3}], ids=str
)
def test_the_tracker_and_the_forecast_follow_it_as_the_filter_does(table, options):
    model, x = fitted(table, **options).model, data(table)[:360].copy()
    x.iloc[330] = np.nan
    tracker = model.track()
    pieces = [x[:290], x[290:320], *(x[t : t + 1] for t in range(320, 360))]
    assert_allclose(pd.concat(map(tracker.update, pieces)), model.filter(x), atol=1e-9)
    coming, predicted = model.forecast(x[:-1], 1), model.predict(x)[-1:]
    assert_allclose(coming.mean, predicted["mean"], rtol=1e-9)
    assert_allclose(coming.std, predicted["std"], rtol=0.05)


def test_a_forecast_goes_straight_on_with_intervals_that_widen_and_hold():
    inside = []
    for seed in range(25):
        trend, _, noise = parts(seed)
        coming = ms.fit((trend + noise)[:360], 1, 1, background=ms.Background(smooth_trend=True)).forecast(60)
        assert_allclose(np.diff(coming.mean[30:], 2), 0, atol=1e-6)
        assert (np.diff(coming.std) > 0).all()
        low, high = coming.quantile([0.05, 0.95]).to_numpy().T
        inside.append((low < (trend + noise)[360:]) & ((trend + noise)[360:] < high))
    assert 0.78 < np.mean(inside) < 0.98


@both_shapes
def test_it_is_saved_whole_in_format_3(table, tmp_path):
    model, path = fitted(table).model, tmp_path / "model.json"
    model.save(path)
    fields = json.loads(path.read_text())
    assert fields["format_version"] == 3
    assert ms.load_model(path).predict(data(table)).equals(model.predict(data(table)))
    (fields["decompositions"][0] if table else fields["decomposition"])["drift"]["sizes"].pop()
    path.write_text(json.dumps(fields | {"checksum": None}))
    with pytest.raises(ms.InputError, match="damaged"):
        ms.load_model(path)


def test_a_refit_from_a_model_covers_the_new_dates():
    again = ms.fit(
        data(False),
        2,
        1,
        switching=["intercept"],
        variance="shared",
        background=BOTH,
        start=fitted(False).model,
    )
    assert np.mean(again.states == STATES) > 0.98


def test_the_command_takes_both_terms(tmp_path, capsys):
    data(False).to_csv(path := tmp_path / "x.csv")
    assert cli.main([str(path), "--json", "--background", "smooth-trend,season=12,drifting-seasons"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["n_states"] == 2
    assert answer["background"]["smooth_trend"] and answer["background"]["drifting_seasons"]


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"smooth_trend": True, "difference": True}, "smooth_trend and difference"),
        ({"drifting_seasons": True}, "needs seasons"),
    ],
)
def test_terms_that_make_no_sense_are_refused(terms, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.Background(**terms)


def test_where_a_bend_and_a_regime_are_alike_the_other_reading_is_told():
    told = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        result = ms.analyze(bend(rng, 200) + ar(rng, 200, 0.3) + 4 * (np.arange(200) > 100))
        if "bend_or_regime" in codes(result):
            told.append(result.confidence)
    assert told and max(told) < 0.95


def test_a_great_lasting_jump_is_a_change():
    rng = np.random.default_rng(0)
    growth = rng.standard_t(4, 500) * 0.01
    growth[300:303] += [0.8, 1.1, 0.6]
    assert any(298 <= change <= 304 for change in ms.analyze(np.exp(growth.cumsum())).changes)


def shrinking():
    rng = np.random.default_rng(0)
    return dated(
        np.where(np.arange(240) < 130, 0.25, 0.1) * season(rng, 240, 12) + rng.normal(0, 0.03, 240), "MS"
    )


def test_the_size_of_a_season_can_be_what_switches(tmp_path):
    result = ms.analyze(shrinking())
    assert result.n_states == 2 and abs(result.changes.item() - 130) <= 3
    assert [result.state_names[result.states.iloc[t]] for t in (0, -1)] == ["strong season", "weak season"]
    assert_allclose(
        [np.ptp(result.components["season"][part]) / 2 for part in (slice(60), slice(180, None))],
        [0.25, 0.1],
        atol=0.02,
    )
    assert_allclose(np.ptp(result.fit.forecast(12).median) / 2, 0.1, atol=0.02)
    medians = [each.model.forecast(shrinking(), 12).median for each in result._members]
    weights = [each.weight for each in result._members]
    assert_allclose(result.forecast(12).median, np.average(medians, 0, weights), atol=0.005)
    result.model.save(tmp_path / "model.json")
    assert_allclose(ms.load_model(tmp_path / "model.json").loglik(shrinking()), result.fit.loglik)


@pytest.mark.parametrize("form", ["intercept", "mean"])
def test_it_can_be_asked_for_and_simulated(form):
    options = {
        "switching": ["season"],
        "variance": "shared",
        "form": form,
        "background": ms.Background(seasons=(12,)),
    }
    first = ms.fit(shrinking(), 2, 1, **options)
    assert_allclose(first.model.loglik(shrinking()), first.loglik)
    x, states = first.model.simulate(3000)
    assert np.mean(first.model.decode(dated(x, "MS")) == states) > 0.95


@pytest.mark.parametrize(
    ("table", "background", "cause"),
    [
        (False, None, "needs a background with seasons"),
        (False, BOTH, "drifting_seasons"),
        (True, BOTH, "table"),
    ],
)
def test_it_is_refused_without_one_fixed_season(table, background, cause):
    for call in (
        lambda **given: ms.fit(data(table), 2, 0, **given),
        lambda **given: ms.analyze(data(table), **given),
    ):
        with pytest.raises(ms.InputError, match=cause):
            call(switching=["season"], background=background)


@pytest.mark.parametrize("seed", range(4))
def test_a_step_that_cancels_a_trend_does_not_turn_it_into_stairs(seed):
    t = np.arange(120)
    x = (
        20
        + 0.05 * t
        + 4 * np.sin(2 * np.pi * t / 12)
        - 5 * (t >= 84)
        + np.random.default_rng(seed).normal(size=120)
    )
    result = ms.analyze(pd.Series(x, pd.period_range("2000", periods=120, freq="M")))
    assert result.n_states == 2 and result.changes.tolist() == [84]
