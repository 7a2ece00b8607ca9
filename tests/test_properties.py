"""What must hold for any model and any series. The examples are the same in every run."""

import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_equal
from scipy.signal import lfilter

import marstates_nb as ms

QUICK = settings(
    derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
ANY_FLOATS = arrays(float, st.integers(0, 40), elements=st.floats(), fill=st.nothing()) | arrays(
    float, st.integers(1, 60), elements=st.floats(allow_infinity=False) | st.floats(-3, 3)
)
SEEDS = st.integers(0, 10**6)
FORMS = st.fixed_dictionaries(
    {
        "chain": st.sampled_from(["markov", "independent"]),
        "variance": st.sampled_from(["switching", "shared"]),
        "noise": st.sampled_from(["normal", "student"]),
    }
)


@st.composite
def models(draw, regressors=0, reach=0.3, size=5.0):
    n, order = draw(st.integers(1, 4)), draw(st.integers(0, 3))

    def numbers(shape, low, high):
        return draw(arrays(float, shape, elements=st.floats(low, high), fill=st.nothing()))

    weights = numbers((n + 1, n), 0, 1)
    weights[weights.sum(axis=1) == 0] = 1
    rows = weights / weights.sum(axis=1, keepdims=True)
    return ms.SwitchingAR(
        numbers((n, order), -reach, reach),
        numbers(n, -size, size),
        numbers(n, 1 / size, size),
        rows[:n],
        initial=draw(st.sampled_from([None, rows[n]])),
        dof=draw(st.none() | st.floats(2.1, 100)),
        exog_coef=numbers((n, regressors), -size, size),
        exog_names=draw(st.lists(st.text(), min_size=regressors, max_size=regressors, unique=True)),
    )


def with_holes(values, seed):
    return np.where(np.random.default_rng(seed).random(values.shape) < 0.07, np.nan, values)


def quiet_fit(*arguments, **options):
    with warnings.catch_warnings(action="ignore", category=ms.FitWarning):
        return ms.fit(*arguments, n_starts=6, **options)


@QUICK
@given(models(), models(), SEEDS)
def test_probabilities_sum_to_one(model, source, seed):
    x = with_holes(source.simulate(40, seed)[0], seed)
    for table in (model.filter(x), model.smooth(x), model.forecast(x, 5).probabilities):
        assert (table.to_numpy() >= 0).all()
        assert_allclose(table.to_numpy().sum(axis=1), 1)
    path = model.decode(x).to_numpy()
    assert model.initial[path[0]] > 0 and (model.transition[path[:-1], path[1:]] > 0).all()


@QUICK
@given(models(), FORMS, st.integers(1, 3), SEEDS)
def test_em_never_descends(source, form, n_states, seed):
    x = with_holes(source.simulate(150, seed)[0], seed)
    fitted = quiet_fit(x, n_states, 1, **form)
    assert np.diff(fitted.history).min() > -1e-6
    assert fitted.model.loglik(x) == pytest.approx(fitted.loglik, abs=1e-5)


@QUICK
@given(models(), FORMS, st.floats(1e-8, 1e8), st.floats(-1e4, 1e4), SEEDS)
def test_units_change_nothing(source, form, scale, shift, seed):
    x = with_holes(source.simulate(150, seed)[0], seed)
    plain, moved = quiet_fit(x, 2, 1, **form), quiet_fit(scale * (x + shift), 2, 1, **form)
    assert moved.loglik + moved.n_obs * np.log(scale) == pytest.approx(plain.loglik, abs=1e-3)
    assert (abs(moved.forecast(2).mean / scale - shift - plain.forecast(2).mean) < 0.02 * np.nanstd(x)).all()


@QUICK
@given(models(regressors=1), st.permutations(range(4)), SEEDS)
def test_the_order_of_recordings_changes_nothing(source, order, seed):
    exog = [np.random.default_rng([seed, i]).normal(size=n) for i, n in enumerate((60, 1, 60, 35))]
    x = [with_holes(source.simulate(len(u), seed + i, exog=u)[0], seed + i) for i, u in enumerate(exog)]
    listed, shuffled = (
        quiet_fit(x, 2, 1, exog=exog),
        quiet_fit([x[i] for i in order], 2, 1, exog=[exog[i] for i in order]),
    )
    assert_equal(vars(shuffled.model), vars(listed.model))
    assert shuffled.probabilities[0].equals(listed.probabilities[order[0]])


@QUICK
@given(st.integers(0, 2).flatmap(models), st.lists(st.integers(0, 40), max_size=12), SEEDS)
def test_a_stream_equals_a_batch(model, cuts, seed):
    table = with_holes(np.random.default_rng(seed).normal(0, 3, (40, 1 + len(model.exog_names))), seed)

    def read(method, rows):
        return method(rows[:, 0], exog=rows[:, 1:] if model.exog_names else None)

    tracker = model.track()
    streamed = pd.concat([read(tracker.update, rows) for rows in np.split(table, sorted(cuts))])
    pd.testing.assert_frame_equal(streamed, read(model.filter, table), rtol=0, atol=1e-10)
    assert tracker.loglik == pytest.approx(read(model.loglik, table))


@QUICK
@given(st.integers(0, 2).flatmap(lambda count: models(count, reach=1e299, size=1e299)))
def test_saving_returns_every_bit(tmp_path, model):
    model.save(tmp_path / "model.json")
    loaded = ms.load_model(tmp_path / "model.json")
    for name, value in vars(model).items():
        twin = getattr(loaded, name)
        assert (
            (twin.shape, twin.tobytes()) == (value.shape, value.tobytes())
            if isinstance(value, np.ndarray)
            else twin == value
        )


def forecast_numbers(forecast):
    return np.c_[forecast.mean, forecast.std, forecast.probabilities, forecast.quantile([0.01, 0.9])]


@settings(QUICK, max_examples=120)
@given(models() | models(reach=1e3, size=1e200), ANY_FLOATS)
def test_a_model_reads_any_floats_or_refuses_them(model, x):
    for read in (model.loglik, model.filter, model.smooth, model.decode, model.track().update):
        with suppress(ms.InputError):
            assert np.isfinite(np.asarray(read(x))).all()
    with suppress(ms.InputError):
        assert not np.isinf(model.predict(x).to_numpy()).any()
    with suppress(ms.InputError):
        assert np.isfinite(forecast_numbers(model.forecast(x, 2))).all()
    with suppress(ms.InputError):
        assert np.isfinite(model.simulate(20)[0]).all()


@settings(QUICK, max_examples=150)
@given(
    ANY_FLOATS | arrays(float, 30, elements=st.floats(-1e140, 1e140) | st.just(np.nan)),
    st.integers(1, 3),
    st.integers(0, 2),
    FORMS,
    st.booleans(),
)
def test_any_floats_are_fitted_or_refused(x, n_states, order, form, intercept):
    try:
        fitted = quiet_fit(x, n_states, order, intercept=intercept, **form)
    except ms.InputError:
        return
    for result in (fitted.loglik, fitted.bic, fitted.mspe, fitted.probabilities, fitted.diagnostics().table):
        assert np.isfinite(np.asarray(result)).all()
    with warnings.catch_warnings(action="ignore", category=ms.FitWarning):
        table = fitted.parameters()
    assert np.isfinite(table["estimate"]).all() and (table.attrs["notes"] or table.notna().all(axis=None))
    assert "nan" not in repr(fitted)
    with suppress(ms.InputError):
        assert np.isfinite(forecast_numbers(fitted.forecast(2))).all()


@st.composite
def ordinary_series(draw):
    "Counts, 0/1 values, rounded readings, runs of zeros and filled days, some with a late shift."
    n, rng = draw(st.sampled_from([60, 300, 1000, 3000])), np.random.default_rng(draw(SEEDS))
    states = np.cumsum(rng.random(n) < draw(st.sampled_from([0, 0.01]))) % 2
    smooth = lfilter([1], [1, -draw(st.sampled_from([0, 0.5, 0.95]))], rng.normal(2 * states))
    size = draw(st.sampled_from([0.1, 0.3, 1, 4]))
    kinds = {
        "counts": rng.poisson(size * (1 + 3 * states)),
        "binary": rng.random(n) < (size + states) / (2 + size),
        "rounded": np.round(size * smooth),
        "mostly zero": np.abs(smooth) * (rng.random(n) < size / (1 + size)),
        "runs of zeros": smooth * (np.cumsum(rng.random(n) < 0.1) % 2),
        "filled days": np.diff(smooth.cumsum()[np.cumsum(np.arange(n) % 7 < 5) - 1], prepend=0),
        "clipped": np.minimum(smooth, np.quantile(smooth, 0.7)),
        "plain": smooth,
    }
    x = kinds[draw(st.sampled_from(sorted(kinds)))].astype(float)
    x[n - draw(st.sampled_from([0, 0, 1, 2, 5, 20])) :] += 50
    assume(np.count_nonzero(np.diff(x)) > 3)
    return x


@settings(QUICK, max_examples=80)
@given(ordinary_series(), FORMS, st.integers(1, 4), st.integers(0, 2))
def test_em_never_descends_on_ordinary_series(x, form, n_states, order):
    fitted = quiet_fit(x, n_states, order, max_iter=150, **form)
    assert np.diff(fitted.history).min(initial=0) > -1e-6
    assert np.isfinite(forecast_numbers(fitted.forecast(1))).all()


@settings(QUICK, max_examples=30)
@given(ordinary_series(), st.sampled_from(["auto", "auto", "mixture", "three_step", "coarse"]))
def test_ordinary_series_are_answered(x, method):
    answer = ms.analyze(x, method=method, max_states=3)
    assert np.isfinite(answer.table.drop(columns="auto").to_numpy()).all()
    assert 0 < answer.confidence <= 1 or "nothing_found" in [note.code for note in answer.notes]
    assert len(answer.states) == len(x) and "nan" not in str(answer)
    assert answer.forecast(2).probabilities.equals(answer.fit.forecast(2).probabilities)
    assert answer.fit.forecast(2).mean.equals(answer.model.forecast(answer.fit.recordings, 2).mean)
    medians = [each.model.forecast(answer.fit.recordings, 1).median.item() for each in answer._members]
    ahead = answer.forecast(1)
    assert min(medians) - ahead.std.item() / 2 <= ahead.median.item() <= max(medians) + ahead.std.item() / 2
    assert answer.forecast(1).history.iloc[-3:].tolist() == x[-3:].tolist()


@QUICK
@given(ordinary_series(), st.integers(0, 3), st.sampled_from(["pelt", "multiwindow"]))
def test_ordinary_series_are_searched(x, order, method):
    assert (np.diff([0, *ms.find_changes(x[-1000:], order, method=method), len(x[-1000:])]) > 0).all()
