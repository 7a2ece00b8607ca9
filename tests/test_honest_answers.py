"""Answers that would mislead without a word: stray zeros, copies of a state, an empty search, stale advice."""

import numpy as np
import pandas as pd
import pytest
from notes import codes, noted, warns_of
from numpy.testing import assert_allclose

import marstates_nb as ms
from tools.accuracy import kinds

R = np.random.default_rng
MONTHS = np.arange(240)
GROWING = pd.Series(
    100
    * np.exp(
        0.012 * MONTHS + 0.1 * np.sin(MONTHS * np.pi / 6) + 0.25 * (MONTHS > 130) + R(1).normal(0, 0.03, 240)
    ),
    pd.period_range("2000-01", periods=240, freq="M"),
    name="sales",
)
STATES = np.repeat([0, 1, 0, 1], 150)
TABLE = pd.DataFrame(R(0).normal(size=(600, 3)) + np.outer(STATES, [3, 3, 0]), columns=list("abc"))


@pytest.mark.parametrize("stray", [0, -1])
@pytest.mark.parametrize("others", [{}, {"noise": R(2).normal(size=240)}], ids=["series", "table"])
def test_a_stray_zero_counts_as_missing_in_a_series_that_grows_in_proportion(stray, others):
    def answer(value):
        x = GROWING.mask(MONTHS == 20, value)
        return ms.analyze(x.to_frame().assign(**others) if others else x)

    missing, zero = answer(np.nan), answer(stray)
    assert zero.fit.terms[0].log
    assert zero.n_states == 2
    assert zero.table.equals(missing.table)
    assert noted(zero, "zeros_removed", "2001-09")


def test_a_zero_stays_where_it_is_an_ordinary_value():
    counts = np.r_[0, 1, R(0).poisson(9, 300)]
    shifted = np.r_[-0.1, np.abs(R(0).normal(3, 1, 300))]
    assert "zeros_removed" not in codes(ms.analyze(counts, max_states=2))
    assert "zeros_removed" not in codes(ms.analyze(shifted, max_states=2))


def test_states_that_do_not_differ_are_reported_and_numbered_alike_in_any_units():
    x, background = 0.05 * np.arange(400) + R(0).normal(size=400), ms.Background(trend=True, garch=True)
    first, *others = (ms.analyze(unit * x + 3, n_states=2, background=background) for unit in (1, 1e3, 0.01))
    assert first.notes[0].code == "identical_states"
    for other in others:
        assert other.states.equals(first.states)
        assert other.fit.shares[0] >= other.fit.shares[1]  # Their sizes are not identified.


@pytest.mark.parametrize("columns", [(), (2,)], ids=["series", "table"])
def test_fit_warns_of_copies_of_a_state(columns):
    x = R(0).normal(size=(300, *columns))
    one, chain = ms.fit(x, 1, 0).model, [[0.9, 0.1], [0.2, 0.8]]
    noise = one.covariance[0] if columns else one.sigma[0]
    start = type(one)(np.repeat(one.coef, 2, axis=0), one.intercept[0], noise, chain)
    with warns_of("identical_states"):
        assert ms.fit(x, 2, 0, start=start).shares.argmax() == 0


def test_a_coarse_search_that_finds_nothing_says_so_first_and_gives_no_probability():
    result = ms.analyze(R(0).normal(size=3000), method="coarse")
    assert str(result).startswith("No regimes were found")
    assert result.notes[0].code == "nothing_found"
    assert result.table["auto"].isna().all()
    assert "nan" not in str(result.summary()).lower()
    assert len(result.plot()) == 5


def test_the_note_on_garch_agrees_with_the_count():
    one = ms.analyze(kinds.garch(R(0), 2500, 0.09, 0.89, 8))
    assert one.n_states == 1
    assert noted(one, "garch", "better than regimes do")
    two = ms.analyze(kinds.garch(R(0), 4000, 0.15, 0.8) * np.repeat([1, 5, 1, 5], 1000))
    assert (two.n_states, two.background.garch) == (2, True)
    assert noted(two, "garch", "Within these regimes")


def test_no_note_advises_an_option_that_is_set():
    with warns_of("empty_states"):
        crowded = ms.fit(R(0).normal(size=70), 15, 1, noise="student")
    assert not any("noise='student'" in note for note in crowded.notes)
    assert noted(crowded, "empty_states", "variance='shared'")
    levels = R(0).normal(size=400) + np.repeat([0, 30], 200)
    for note in ms.analyze(levels, method="three_step", n_states=1).notes:
        assert "method='three_step'" not in note


@pytest.mark.parametrize("column", [TABLE["c"][::3], TABLE["a"].cumsum()], ids=["sparse", "summed"])
def test_an_order_or_a_difference_that_cannot_be_fitted_is_dropped(column):
    result = ms.analyze(TABLE.assign(c=column))
    assert result.n_states == 2
    assert abs(np.corrcoef(result.states, STATES)[0, 1]) > 0.95


def test_the_duration_of_a_driven_state_is_that_of_its_episodes():
    rhythm = np.sin(np.arange(1000) * np.pi / 12 + 0.1)
    fitted = ms.fit(R(0).normal(size=1000) + 5 * (rhythm > 0), 2, 0, transition_exog=rhythm)
    assert_allclose(fitted.durations, 12, rtol=0.1)
    assert f"{fitted.durations[0]:.4g}" in str(fitted)


def test_allowing_every_move_changes_nothing():
    free, allowed = (ms.fit(TABLE["a"], 2, 0, allowed=each) for each in (None, np.ones((2, 2), bool)))
    assert (allowed.loglik, allowed.n_params) == (free.loglik, free.n_params)


@pytest.mark.parametrize(
    "x",
    [ms.load_example("us_gdp"), kinds.garch(R(0), 1500, 0.09, 0.89, 8), R(0).poisson(0.3, 400), TABLE],
    ids=["gdp", "garch", "counts", "table"],
)
def test_insisting_on_a_count_changes_no_probability(x):
    usual = ms.analyze(x).table["auto"]
    for count in (1, 3):
        assert ms.analyze(x, n_states=count).table["auto"].equals(usual)
