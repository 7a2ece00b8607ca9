"""The coarse method, and the test that sends a series to it."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from notes import codes, noted
from scipy.signal import lfilter
from series import two_states

import marstates_nb as ms
from marstates_nb.segmentation.coarse import coarse_states, plot_typical_stretches, typical_stretches
from marstates_nb.segmentation.routing import strongest_sign
from marstates_nb.selection import methods
from marstates_nb.selection.requests import Search, request_for


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def sawteeth(states, seed=0):
    "Rising in state 0 and falling in state 1, so that both have one spectrum."
    phase = np.cumsum(1 + 0.2 * noise(len(states), seed + 1)) / 20 % 1
    return np.where(states, 1 - phase, phase) + 0.03 * noise(len(states), seed)


def found(*channels, **options):
    return coarse_states(np.column_stack(channels), np.array([0, len(channels[0])]), 6, **options).labelling()


def matched(truth, path):
    return (
        pd.crosstab(truth, np.asarray(path)).max(axis=1).sum()
        / len(truth)
        * (len(set(path)) == len(set(truth)))
    )


def routed(*channels):
    return strongest_sign(np.column_stack(channels), np.array([0, len(channels[0])])) == 1


STATES = np.repeat([0, 1, 0, 1], [700, 400, 500, 800])
X = sawteeth(STATES)
STEPS = np.arange(2000)


@pytest.mark.parametrize(("n_episodes", "length"), [(2, 600), (50, 200), (250, 150)])
def test_shapes_are_told_apart_at_any_time_scale(n_episodes, length):
    states = np.repeat(
        np.arange(n_episodes) % 2, np.random.default_rng(0).integers(length, 2 * length, n_episodes)
    )
    labelling = found(sawteeth(states))
    assert matched(states, labelling.path) > 0.93 and len(labelling.labels) == n_episodes


def drifting(seed):
    states = np.repeat(np.arange(40) % 2, np.random.default_rng(seed).integers(150, 350, 40))
    return states, sawteeth(states, seed) + 0.8 * np.sin(np.arange(len(states)) / 900 + seed)


@pytest.mark.parametrize("seed", range(3))
def test_a_drift_is_not_taken_for_states(seed):
    states, x = drifting(seed)
    result = ms.analyze(x)
    assert matched(states, result.states) > 0.9 and noted(result, "coarse_route", "slow drift")


def test_a_step_of_the_level_is_no_drift():
    level = np.repeat([0, 1], 3000)
    assert matched(level, found(sawteeth(0 * level) + level).path) > 0.99


def test_neighbours_find_shapes_that_differ_too_little_for_a_vote(monkeypatch):
    monkeypatch.setattr("marstates_nb.segmentation.coarse.LEAST_STRENGTH", np.inf)
    assert matched(STATES, found(X).path) > 0.95
    assert found(sawteeth(0 * STATES)).n_states == 1


def test_slowly_varying_noise_has_one_state():
    counts = [found(lfilter([1], [1, -0.85], noise(1000, seed))).n_states for seed in range(20)]
    assert counts.count(1) >= 19


def labelled(truth, steps):
    return np.where(np.isin(np.arange(len(truth)) // 50, steps), truth, np.nan)


@pytest.mark.parametrize("options", [{}, {"method": "coarse"}, {"min_duration": 100}])
@pytest.mark.parametrize("truth", [STATES, 1 - STATES], ids=["forward", "swapped"])
def test_known_states_fix_the_count_and_the_numbers(truth, options):
    x = X + 0.3 * (np.arange(len(X)) > 2000)  # A third state, unless the labels join it to the second
    result = ms.analyze(x, known_states=labelled(truth, [4, 17, 44]), **options)
    assert result.method == "coarse" and result.n_states == 2 and np.mean(result.states == truth) > 0.95


def test_known_states_are_obeyed_where_the_signal_disagrees():
    known = labelled(STATES, [4, 17])
    known[300:305] = 1
    states = ms.analyze(X, known_states=known, method="coarse").states
    assert (states == known)[~np.isnan(known)].all()


@pytest.mark.parametrize("x", [X, np.c_[X, noise(len(X))]], ids=["series", "table"])
def test_the_plot_has_a_row_for_each_count_in_the_colours_of_the_answer(x):
    panel = next(
        ax for ax in ms.analyze(x, max_states=4).plot()[0].figure.axes if ax.get_ylabel() == "states"
    )
    assert [label.get_text()[-3:] for label in panel.get_yticklabels()][1] == "▶ 2"
    colours = panel.collections[0].get_array()
    assert [len(np.unique(row, axis=0)) for row in colours] == [1, 2, 3, 4]
    assert (colours[1] == colours[2]).all(axis=1).mean() > 0.6
    plt.close("all")


@pytest.mark.parametrize(
    "x",
    [noise(2000), sawteeth(np.zeros(2000)), np.sin(STEPS / 5.9), np.full(500, 3.0), noise(5), noise(40)],
    ids=["noise", "sawtooth", "exact sine", "constant", "tiny", "short"],
)
def test_the_answer_can_be_one(x):
    assert found(x).edges.tolist() == [0, len(x)]


@pytest.mark.parametrize("sigma", [0, 0.02, 0.2])
def test_a_change_of_level_is_placed_exactly_and_is_no_state_itself(sigma):
    labelling = found(np.repeat([0.0, 1, 0], [510, 433, 557]) + sigma * noise(1500))
    assert labelling.n_states == 2 and labelling.edges.tolist() == [0, 510, 943, 1500]


def test_a_change_of_shape_is_placed_within_half_a_wave():
    errors = [found(sawteeth(STATES, seed)).edges - [0, 700, 1100, 1600, 2400] for seed in range(5)]
    assert np.abs(errors)[:, 1:-1].mean() < 10


def test_units_and_sign_change_nothing():
    assert found(1e6 - 1e3 * X).edges.tolist() == found(1e-200 * X).edges.tolist() == found(X).edges.tolist()


def test_one_telling_channel_among_noisy_constant_and_empty_ones():
    n = len(X)
    assert matched(STATES, found(noise(n, 5), np.ones(n), X, np.full(n, np.nan)).path) > 0.95


def test_a_very_wide_table():
    table = X * noise(40)[:, None] + 0.05 * noise((40, len(X)))
    assert matched(STATES, found(*table).path) > 0.95


def test_gaps_are_no_state():
    x = X.copy()
    x[::37] = x[:20] = x[1900:2200] = np.nan
    assert matched(STATES, found(x).path) > 0.95


def test_states_are_shared_between_recordings_in_any_order():
    parts = [X[:700], np.full(5, np.nan), X[700:1600], X[1600:]]
    forward, backward = (ms.analyze(each, method="coarse") for each in (parts, parts[::-1]))
    assert matched(STATES, np.concatenate([forward.states[k] for k in (0, 2, 3)])) > 0.97
    assert all(a.equals(b) for a, b in zip(forward.states[2:], backward.states[1::-1], strict=True))


@pytest.mark.parametrize("min_duration", [30, 450, 1300])
def test_no_episode_is_shorter_than_min_duration(min_duration):
    answer = ms.analyze(X, min_duration=min_duration)
    assert answer.method == "coarse" and answer.episodes["steps"].min() >= min_duration


def test_min_duration_finds_brief_episodes_among_long_ones():
    states = np.repeat([0, 1], 15_000)
    states[(np.arange(30_000) % 3000 >= 2880) & (np.arange(30_000) < 12_000)] = 1
    assert len(found(sawteeth(states), min_duration=80).labels) == 10


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"min_duration": 0}, "at least 1"),
        ({"min_duration": 2.5}, "whole number"),
        ({"min_duration": 9999}, "only 2,400 usable"),
        ({"min_duration": 50, "method": "markov"}, "min_duration does not combine with method='markov'"),
        ({"min_duration": 50, "exog": noise(2400)}, "min_duration does not combine with exog"),
        ({"min_duration": 1000, "n_states": 3}, "segments for only"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.analyze(X, **options)


def test_the_default_goes_there_without_a_search_and_says_so(monkeypatch):
    monkeypatch.delattr(methods, "by_marginal_likelihood")
    answer = ms.analyze(X)
    assert answer.method == "coarse" and matched(STATES, answer.states) > 0.97
    assert 0.3 < answer.confidence < 0.6 and noted(answer, "coarse_route")
    assert answer.fit.loglik == pytest.approx(answer.model.loglik(X))
    assert "typical stretch" in answer.plot()[3].get_title("left")
    assert ms.analyze(X, n_states=4).states.nunique() == 4
    assert ms.analyze(X, max_states=20).states.equals(answer.states)


@pytest.mark.parametrize(("step", "skips"), [("20ms", True), ("h", False), ("D", False)])
def test_what_repeats_in_calendar_time_is_left_to_the_search(step, skips):
    dated = pd.Series(X, pd.date_range("2020", periods=len(X), freq=step))
    assert methods.skips_search(request_for(dated), Search()) == skips


@pytest.mark.parametrize("seed", [1, 11, 14, 26])
def test_a_long_signal_skips_the_search_though_each_wave_alone_fits_a_chain(seed):
    n, rng = 50_000, np.random.default_rng(seed)
    phase = rng.normal(1 / 40, 0.003, n).cumsum() % 1
    x = np.choose(np.arange(n) * 9 // n % 3, [np.sin(2 * np.pi * phase), 2 * phase - 1, phase < 0.2])
    assert methods.skips_search(request_for(x + rng.normal(0, 0.1, n)), Search())


@pytest.mark.parametrize("n", [3020, 20_000])
def test_long_regimes_by_the_clock_are_left_to_the_search(n):
    states = np.repeat(np.random.default_rng(0).integers(1, 3, n).cumsum() % 3, 25)[:n]
    x = np.array([0, 6, 15])[states] + noise(n)
    assert not methods.skips_search(request_for(x), Search())


ORDINARY = {
    "switching": two_states(3000),
    "price": np.exp(np.cumsum(0.02 * noise(2000))),
    "volatility": noise(2000) * np.exp(lfilter([0.1], [1, -0.98], noise(2000, 1))),
    "smooth trend": STEPS**2 + np.cumsum(np.cumsum(noise(2000))),
    "season and level": 9 * (STEPS % 12 == 11) + 3 * (STEPS // 310 % 2) + noise(2000),
    "odd season": 5 * np.sin(2 * np.pi * STEPS / 37) + noise(2000),
    "weeks": 5 * np.sin(2 * np.pi * STEPS / 52.18) + noise(2000),
    "seasonal variance": noise(2000) * (1 + 3 * (STEPS % 24 == 9)),
    "weekends missing": np.where(STEPS % 7 < 5, np.cumsum(noise(2000)), np.nan),
    "rare events": 1.0 * (noise(2000) > 2),
    "exact": np.sin(0.3 * STEPS),
    "constant": np.ones(2000),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_series_are_not_sent_there(name):
    assert not routed(ORDINARY[name])


def test_tables_are_sent_there_for_one_channel_or_for_a_mix_of_drift_and_noise():
    still, drift = noise((6, 2400)), np.linspace(0, 1, 2400) + 0.01 * noise(2400)
    assert routed(still[0], X) and routed(*still, drift)
    assert not routed(*still) and not routed(*still.cumsum(axis=1)) and not routed(still[0], drift)
    assert not routed(*still, noise(2400) + 15 * (np.arange(2400) > 1000))


def test_a_typical_stretch_avoids_an_odd_one_and_a_gap():
    x = X.copy()
    x[:200], x[700:1100:3] = 5 * noise(200), np.nan
    typical = typical_stretches(x[:, None], STATES)
    assert typical[0].start >= 200 and typical[1].start >= 1600
    assert all((STATES[steps] == state).all() for state, steps in typical.items())
    assert len(plot_typical_stretches(np.c_[x, np.ones(len(x))], STATES).lines) == 4


def test_the_edge_of_a_wave_brings_no_warning_of_a_missed_jump(monkeypatch):
    monkeypatch.setattr("marstates_nb.selection.notes.find_jumps", lambda *_: np.array([1000]))
    x = np.arange(2000) // 20 % 2 + np.random.default_rng(0).normal(0, 0.05, 2000)
    assert "missed_shift" in codes(ms.analyze(x, method="markov", order=0, max_states=1))
    assert "missed_shift" not in codes(ms.analyze(x, method="coarse", max_states=1))


@pytest.mark.parametrize("seed", range(3))
def test_many_brief_states_that_are_real_stay_with_the_hidden_markov_model(seed):
    model = ms.SwitchingAR(
        [[0.8], [-0.7], [0.3], [0]], [0, 0, 6, -6], [1, 1, 0.5, 2], 0.84 * np.eye(4) + 0.04
    )
    result = ms.analyze(model.simulate(1000, seed)[0])
    assert (result.method, result.n_states) == ("markov", 4)


@pytest.mark.parametrize("length", [3500, 30_000])
def test_a_suggestive_sign_sends_no_long_episodes_of_autoregressions_away(length, monkeypatch):
    monkeypatch.setattr(methods, "strongest_sign", lambda *_: 0.9)
    first, second = (lfilter([1], [1, a, 0.6], noise(length, seed)) for seed, a in enumerate((-0.8, 0.6)))
    assert not methods.skips_search(request_for(np.r_[first, second[: length // 4]]), Search())
