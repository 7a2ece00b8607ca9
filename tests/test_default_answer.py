"""The default answer on series that mislead other criteria, and the notes that come with it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from notes import codes, noted
from scipy.signal import lfilter
from series import TWO_STATES, two_states

import marstates_nb as ms

B = two_states()


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def changed(steps, values):
    x = B.copy()
    x[steps] = values
    return x


def test_the_nile_changes_once_in_1899():
    nile = ms.load_example("nile")
    answer = ms.analyze(nile)
    assert answer.n_states == 2 and nile.index[answer.changes].tolist() == [1899]


@pytest.mark.parametrize("seed", range(3))
def test_growth_calms_down_in_the_1980s(seed):
    gdp = ms.load_example("us_gdp")
    answer = ms.analyze(gdp, seed=seed)
    first = answer.changes[0]
    assert answer.n_states == 2 and 1983 <= gdp.index[first].year <= 1985
    assert answer.model.sigma[answer.states.iloc[first]] == answer.model.sigma.min()


@pytest.mark.parametrize("kind", ["laplace", "exponential", "uniform"])
def test_the_shape_of_the_noise_is_not_a_regime(kind):
    answer = ms.analyze(lfilter([1], [1, -0.5], getattr(np.random.default_rng(1), kind)(size=1000)))
    assert answer.n_states == 1


def test_heavy_tails_get_student_noise():
    x = ms.SwitchingAR(TWO_STATES.coef, [0, 1], 1, TWO_STATES.transition, dof=4).simulate(1000)[0]
    answer = ms.analyze(x)
    assert (
        answer.n_states == 2 and 3 < answer.model.dof < 6 and answer.model.sigma[0] == answer.model.sigma[1]
    )


@pytest.mark.parametrize(
    ("steps", "values"), [(500, 1000), (500, -1e12), (999, 1000), (500, 12), (slice(50, None, 150), 11)]
)
def test_outliers_are_not_a_regime(steps, values):
    answer = ms.analyze(changed(steps, values))
    assert answer.n_states == 2
    np.testing.assert_allclose(sorted(answer.model.coef[:, 0]), [-0.5, 0.8], atol=0.2)


def test_regimes_that_do_not_last_are_found():
    assert (
        ms.analyze(ms.SwitchingAR([[0.7], [-0.7]], 0, 1, [[0.3, 0.7], [0.6, 0.4]]).simulate(800)[0]).n_states
        == 2
    )


def test_a_quick_cycle_of_distant_levels():
    cycle = ms.SwitchingAR(
        np.empty((3, 0)), [0, 50, 100], 0.1, 0.9 * np.eye(3) + 0.1 * np.roll(np.eye(3), 1, 1)
    )
    x, states = cycle.simulate(600)
    assert ms.analyze(x).states.tolist() == states.tolist()


@pytest.mark.parametrize("seed", range(6))
def test_a_jump_is_one_change_at_its_exact_position(seed):
    x = lfilter([1], [1, -0.5, 0.2, -0.1], noise(300, seed)) + 20 * (np.arange(300) >= 103)
    assert ms.analyze(x, order=3).changes.tolist() == [103]


def test_more_states_than_are_probed_at_first():
    truth = ms.SwitchingAR(np.empty((8, 0)), 5.0 * np.arange(8), 1, 0.96 * np.eye(8) + 0.005)
    assert ms.analyze(truth.simulate(2000)[0], order=0, max_states=10).n_states == 8


def test_a_rare_regime_in_a_long_series_is_counted():
    x = two_states(60_000)
    x[41_111:41_311] = 6 + 0.5 * noise(200)
    answer = ms.analyze(x, order=1, max_states=4)
    assert answer.n_states == 3 and answer.fit.n_obs == 59_999 and (answer.states[41_115:41_305] == 2).all()
    assert {"excerpt", "confirmed"} & set(codes(answer)) and noted(answer, "rare_state")


def test_a_signal_that_no_model_fits_is_cut_coarsely():
    phase = np.arange(4000) % 50 / 50
    x = np.where(np.arange(4000) // 1000 % 2, (phase < 0.3) + phase, np.abs(phase - 0.6) * 3) + 0.02 * noise(
        4000
    )
    answer = ms.analyze(x)
    assert (answer.method, answer.n_states) == ("coarse", 2)
    np.testing.assert_allclose(answer.changes, [1000, 2000, 3000], atol=50)


@pytest.mark.parametrize(
    ("x", "options", "note"),
    [
        (changed(500, 1000), {}, ("outliers_removed", "1 outlier", "500")),
        (changed(slice(400, 600), 3.0), {}, ("flat_stretch", "3 for 200 steps from 400")),
        (np.sin(0.3 * np.arange(300)), {}, ("exact_fit",)),
        (np.arange(300.0), {}, ("exact_fit",)),
        (np.cumsum(noise(100)), {}, ("differenced",)),
        (np.arange(300) / 10 + noise(300), {"background": None}, ("random_walk",)),
        (1.04 ** np.arange(150) + noise(150), {}, ("explosive_state",)),
        (noise(600) * np.repeat([1, 4, 1], 200), {"n_states": 1}, ("criteria_disagree", "2 states")),
        (noise(300), {"order": 0, "criterion": "gap"}, ("gap_without_lags",)),
        (
            np.random.default_rng(0).lognormal(size=1000),
            {"background": None, "family": "normal"},
            ("skewed_noise", "right"),
        ),
        (np.where(np.arange(700) % 7 < 5, noise(700), np.nan), {"order": 1}, ("lost_steps", "43%")),
        (B, {"order": 1, "exog": 1 + 1e-7 * noise(1000)}, ("constant_regressor", "exog 0")),
        (B, {"order": 1, "method": "three_step"}, ("changes_taken_as_known",)),
        (noise(300) + np.repeat([0, 10, 5], 100), {"max_states": 2}, ("count_at_limit",)),
        (lfilter([1], [1, 0, 0, 0, -0.8], noise(100)), {}, ("order_at_limit",)),
        (
            lfilter([1], [1, 0, 0, 0, -0.8], noise(500)),
            {"order": 1, "max_states": 1},
            ("correlated_residuals",),
        ),
    ],
)
def test_notes_say_what_is_doubtful(x, options, note):
    answer = ms.analyze(x, **options)
    assert noted(answer, *note), answer.notes
    assert np.isfinite(answer.table.to_numpy()).all()


@settings(derandomize=True, deadline=None, max_examples=80, database=None)
@given(
    arrays(float, st.integers(0, 70), elements=st.floats(-10, 10) | st.floats()),
    st.sampled_from(["auto", "mixture", "three_step", "coarse"]),
)
def test_any_floats_give_a_finite_answer_or_an_input_error(x, method):
    try:
        answer = ms.analyze(x, method=method, max_states=3)
    except ms.InputError:
        return
    assert np.isfinite(answer.table.to_numpy()).all() and np.isfinite(answer.fit.loglik)
    np.testing.assert_allclose(answer.probabilities.sum(axis=1, skipna=False), 1)
    assert 0 <= answer.confidence <= 1 and "regime" in str(answer)


@pytest.mark.parametrize("method", ["auto", "mixture", "three_step", "coarse"])
def test_the_summary_of_every_method_gives_the_count(method):
    answer = ms.analyze(noise(200) + np.repeat([0, 9], 100), method=method, max_states=3)
    assert f"{answer.n_states} state" in str(answer.summary())


def test_a_rare_lasting_burst_is_not_a_shape_of_noise():
    x = noise(12_000)
    x[5000:5080] *= 5
    np.testing.assert_allclose(ms.analyze(x, order=0, max_states=3).changes, [5000, 5080], atol=5)


@pytest.mark.parametrize("seed", range(3))
def test_white_noise_gets_no_note_and_no_vote_from_the_gap(seed):
    answer = ms.analyze(noise(1000, seed), order=0)
    assert answer.notes == [] and "gap" not in str(answer.summary()) and "bic 1" in str(answer.summary())


def test_the_summary_says_what_gave_the_states_and_what_sigma_is():
    assert "Markov" not in str(ms.analyze(B, order=1, method="three_step").summary())
    assert "coarse segments" in str(
        ms.analyze(noise(600) + np.repeat([0, 9], 300), method="coarse").summary()
    )
    heavy = ms.fit(np.random.default_rng(0).standard_t(4, 500), 1, 0, noise="student")
    ratio = heavy.forecast(1).std.iloc[0] / heavy.model.sigma[0]
    assert f"standard deviation is {ratio:.2f} times" in str(heavy)


@pytest.mark.parametrize("name", ["us_gdp", "hamilton_gnp", "nile", "geyser"])
def test_confidence_does_not_depend_on_the_seed(name):
    answers = [ms.analyze(ms.load_example(name), max_states=4, seed=seed) for seed in range(3)]
    assert len({answer.n_states for answer in answers}) == 1
    assert np.ptp([answer.confidence for answer in answers]) < 0.1


@pytest.mark.parametrize("length", [25, 60, 100])
def test_regimes_that_take_turns_by_the_clock_are_no_signal(length):
    states = np.repeat(np.random.default_rng(0).integers(1, 3, 1500 // length).cumsum() % 3, length)
    answer = ms.analyze(np.array([0, 6, 15])[states] + noise(len(states)), max_states=4)
    assert (answer.method, answer.n_states) == ("markov", 3)
