"""The bootstrap test of the count. Its level is measured in nbs/evidence/count_test.ipynb."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal
from series import two_states

import marstates_nb as ms
from marstates_nb.selection import bootstrap

NOISE = np.random.default_rng(0).normal(size=120)


def test_two_states_are_found_and_a_third_is_not():
    x = two_states(300)
    one, two = (ms.count_test(x, count, 1, n_draws=19, n_starts=5) for count in (1, 2))
    assert one.pvalue == 0.05 < two.pvalue and "1 state against 2" in repr(one)
    assert one.statistic == pytest.approx(2 * (ms.fit(x, 2, 1).loglik - ms.fit(x, 1, 1).loglik), abs=1e-3)
    assert two.pvalue == (1 + (two.draws >= two.statistic - 1e-3).sum()) / 20 and two.draws.min() >= 0


def test_only_the_seed_decides_the_draws():
    first = ms.count_test(NOISE, 1, 0, n_draws=9, n_jobs=1)
    assert_equal(ms.count_test(NOISE, 1, 0, n_draws=9, n_jobs=3).draws, first.draws)
    assert_allclose(ms.count_test(1e-6 * NOISE + 5, 1, 0, n_draws=9).draws, first.draws, atol=0.01)
    assert not np.allclose(ms.count_test(NOISE, 1, 0, n_draws=9, seed=1).draws, first.draws)


def test_replicates_keep_the_lengths_gaps_regressors_and_rounding(monkeypatch):
    rain = [np.sin(np.arange(n)) for n in (120, 70)]
    x = [np.round(20 * u + 3 * NOISE[: len(u)]) for u in rain]
    x[0][30:36], rain[1][5], seen, original = np.nan, np.nan, [], bootstrap.likelihood_ratio
    monkeypatch.setattr(bootstrap, "likelihood_ratio", lambda *given: seen.append(given) or original(*given))
    ms.count_test(x, 1, 1, exog=rain, n_draws=3, n_starts=2)
    (data, exog, task), *replicates = seen
    assert len(replicates) == 3
    for drawn, its_exog, its_task in replicates:
        assert its_exog is exog and its_task is task and drawn.bounds.tolist() == [0, 120, 190]
        assert_equal(np.isnan(drawn.values), np.isnan(data.values))
        assert_allclose(drawn.values, drawn.values.round())
        assert 0.8 < pd.Series(drawn.values).corr(pd.Series(data.values)) < 0.99


@pytest.mark.parametrize(
    "options",
    [
        {"form": "mean", "switching": ["intercept"]},
        {"transition_exog": np.sin(np.arange(120))},
        {"min_duration": 4, "noise": "student"},
        {"background": ms.Background(log=True, seasons=(4,))},
        {"background": ms.Background(garch=True)},
        {"background": "auto"},
    ],
)
def test_it_takes_the_options_of_fit(options):
    x = 20 + NOISE + 5 * (np.arange(120) // 30 % 2)
    found = ms.count_test(x, 1, 1, n_draws=2, n_starts=3, **options)
    assert found.statistic > found.draws.max() and found.pvalue == 1 / 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n_draws": 0}, "n_draws"),
        ({"n_draws": 10**9}, "n_draws"),
        ({"allowed": [[1]]}, "allowed"),
        ({"known_states": 0 * NOISE}, "known_states"),
        ({"max_states": 3}, "not an option of fit"),
        ({"switching": [], "variance": "shared"}, "nothing differs"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.count_test(NOISE, 1, 0, **options)


def test_a_series_too_short_for_one_more_state_is_refused():
    with pytest.raises(ms.InputError, match="too short for 2 states"):
        ms.count_test(NOISE[:8], 1, 1)
