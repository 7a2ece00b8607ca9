"""What a fit reports: standard errors, the summary, episodes and diagnostics."""

import itertools
import pickle
import re
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from series import TWO_STATES, two_states
from statsmodels.tools.numdiff import approx_hess3

import marstates_nb as ms
from marstates_nb.results.report import number_text, short_names, time_texts
from marstates_nb.ui import cli

B = two_states()
RAIN = pd.Series(np.random.default_rng(1).normal(3, 2, 500), name="rain")
HEAVY = ms.SwitchingAR(
    [[0.7], [-0.4]], [0, 1], [0.5, 1], [[0.9, 0.1], [0.2, 0.8]], dof=4, exog_coef=[[0.1], [1]]
)
RIVER = np.where(np.arange(500) % 71 == 9, np.nan, HEAVY.simulate(500, exog=RAIN)[0])


def quiet_fit(*arguments, **options):
    with warnings.catch_warnings(action="ignore", category=ms.FitWarning):
        return ms.fit(*arguments, **options)


def model_from(values):
    "The two-state model that a table's free parameters describe."

    def both(name):
        return [values.get(f"{name}[{state}]", values.get(name, 0.0)) for state in (0, 1)]

    first = np.array([values.get(f"p[{state}->0]", values.get("weight[0]")) for state in (0, 1)])
    arrays = np.c_[both("lag 1")], both("intercept"), both("sigma"), np.c_[first, 1 - first]
    return ms.SwitchingAR(*arrays, dof=values.get("dof"), exog_coef=np.c_[both("rain")])


@pytest.mark.parametrize(
    ("chain", "variance", "noise", "intercept"),
    list(
        itertools.product(
            ["markov", "independent"], ["switching", "shared"], ["normal", "student"], [True, False]
        )
    ),
)
def test_errors_are_those_of_second_differences_in_every_form(chain, variance, noise, intercept):
    x, exog = [RIVER[:300], RIVER[300:]], [RAIN[:300], RAIN[300:]]
    fitted = ms.fit(x, 2, 1, chain=chain, variance=variance, noise=noise, intercept=intercept, exog=exog)
    table = fitted.parameters()
    assert ((table["lower"] < table["estimate"]) & (table["estimate"] < table["upper"])).all()
    free = table.drop(["p[0->1]", "p[1->1]", "weight[1]"], errors="ignore")
    assert len(free) == fitted.n_params

    def loglik(point):
        return model_from(dict(zip(free.index, point, strict=True))).loglik(
            fitted.recordings, exog=fitted.exog
        )

    assert loglik(free["estimate"]) == pytest.approx(fitted.loglik)
    hessian = approx_hess3(free["estimate"].to_numpy(), loglik, 1e-4)
    assert_allclose(free["std_error"], np.sqrt(np.diag(np.linalg.inv(-hessian))), rtol=2e-3)


def test_one_state_has_the_errors_of_least_squares():
    table = ms.fit(B, 1, 0).parameters(level=0.5)
    assert_allclose(table["std_error"], B.std() / np.sqrt([1000, 2000]), rtol=1e-5)
    assert table["upper"].iloc[0] == pytest.approx(B.mean() + 0.67449 * B.std() / 1000**0.5)
    assert list(ms.fit(B, 1, 0, intercept=False).parameters().index) == ["sigma[0]"]
    for level in (0, 1, 95, "high"):
        with pytest.raises(ms.InputError, match="level"):
            ms.fit(B, 1, 0).parameters(level)


@pytest.mark.parametrize(("scale", "shift"), [(1e-100, 0), (1e100, 0), (1, 1e6)])
def test_errors_follow_the_units(scale, shift):
    plain, moved = (ms.fit(x, 2, 1).parameters()["std_error"] for x in (B, scale * B + shift))
    names = ["lag 1[0]", "p[1->0]", "sigma[1]"]
    assert_allclose(moved[names], plain[names] * [1, 1, scale], rtol=1e-3)


CYCLE = ms.SwitchingAR(np.empty((3, 0)), [0, 50, 100], 0.1, 0.9 * np.eye(3) + 0.1 * np.roll(np.eye(3), 1, 1))
UNIFORM = np.random.default_rng(0).random(500)


@pytest.mark.parametrize(
    ("x", "shape", "options", "without", "cause"),
    [
        (CYCLE.simulate(600)[0], (3, 0), {}, ["p[0->2]", "p[1->0]", "p[2->1]"], "boundary"),
        (UNIFORM, (1, 0), {"noise": "student"}, ["dof"], "boundary"),
        (np.arange(99.0), (1, 1), {}, ["intercept[0]", "lag 1[0]", "sigma[0]"], "boundary"),
        (
            np.r_[np.tile([1.0, 2], 50), 7],
            (1, 2),
            {},
            ["intercept[0]", "lag 1[0]", "lag 2[0]"],
            "not determined",
        ),
    ],
)
def test_a_note_stands_in_for_an_error_that_does_not_exist(x, shape, options, without, cause):
    fitted = quiet_fit(x, *shape, **options)
    with pytest.warns(ms.FitWarning, match=cause):
        table = fitted.parameters()
    assert list(table.index[table.isna().any(axis=1)]) == without
    assert without[0] in table.attrs["notes"][0] and table["estimate"].notna().all()


def test_empty_states_have_no_parameters():
    fitted = quiet_fit(np.random.default_rng(0).normal(size=40), 9, 1)
    with pytest.warns(ms.FitWarning) as caught:
        table = fitted.parameters()
    assert (
        "are empty" in str(caught[-1].message) and "sigma[8]" not in table.index and "sigma[0]" in table.index
    )


def test_the_summary_names_the_terms_and_stays_narrow():
    exog = pd.DataFrame({"rain": RAIN, "sigma": np.sin(RAIN)})
    fitted = quiet_fit(HEAVY.simulate(500, exog=RAIN)[0], 2, 30, exog=exog, n_starts=4)
    text = repr(fitted)
    for part in ("x[t] =", "x[t-30]", "rain[t]", "sigma (exog)", "mean", "duration", "share", "model.coef"):
        assert part in text
    assert max(map(len, text.splitlines())) <= 100 and len(text.splitlines()) < 30 and "nan" not in text


def test_levels_far_from_zero_are_told_apart():
    assert "e+06" not in repr(ms.fit(B + 1e6, 2, 0))


def test_episodes_cover_the_series_in_its_own_labels():
    fitted = ms.fit(pd.Series(B, pd.date_range("2020", periods=1000, tz="UTC")), 2, 1)
    for episode in fitted.episodes.itertuples():
        assert fitted.states[episode.start : episode.end].tolist() == [episode.state] * episode.steps
    assert fitted.episodes["steps"].sum() == 1000
    assert ms.fit([B[:300], B[300:]], 2, 1).episodes.groupby("recording")["steps"].sum().tolist() == [
        300,
        700,
    ]


def flat(thing):
    return " ".join(str(thing).split())


@pytest.mark.parametrize(
    ("gap", "episodes", "told"),
    [
        ((1971, 2000), [[1871, 1898], [1899, 1970]], "low since. No data for 1971 to 2000."),
        ((1860, 1870), [[1871, 1898], [1899, 1970]], "low since. No data for 1860 to 1870."),
        ((1870, 1870), [[1871, 1898], [1899, 1970]], "low since. Do not"),
        ((1895, 1904), [[1871, 1894], [1905, 1970]], "until 1894, low since. No data for 1895 to 1904."),
        ((1920, 1939), [[1871, 1898], [1899, 1919], [1940, 1970]], "1898, low since. No data for 1920 to"),
    ],
)
def test_no_episode_claims_years_without_data(gap, episodes, told):
    nile = ms.load_example("nile").reindex(range(min(gap[0], 1871), max(gap[1], 1970) + 1))
    nile.loc[slice(*gap)] = np.nan
    result = ms.analyze(nile, order=0, max_states=2, background=None)
    assert result.episodes[["start", "end"]].to_numpy().tolist() == episodes
    assert told in flat(result)
    assert "low: " + ", ".join(f"{start} to {end}" for start, end in episodes[1:]) in flat(result)


def test_gaps_are_told_for_each_recording_and_for_tables():
    fitted = ms.fit([B[:300], np.r_[B[300:], [np.nan] * 9]], 2, 1)
    assert "No data for 700 to 708 of recording 1." in flat(fitted)
    table = np.c_[B, np.random.default_rng(0).normal(size=1000)]
    table[:10], table[10:20, 1] = np.nan, np.nan
    assert ms.fit(table, 2, 0).episodes["start"][0] == 10


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (3.467e9, "3,467,000,000"),
        (-9999.99, "-10,000"),
        (1097.2, "1097"),
        (5.21234e-5, "0.00005212"),
        (-7.914e-7, "-7.914e-07"),
        (1e100, "1e+100"),
    ],
)
def test_numbers_are_written_out(value, text):
    assert number_text(value) == text


@pytest.mark.parametrize(
    ("freq", "text"),
    [
        ("MS", "1986-08"),
        ("BME", "1986-08"),
        ("QE", "1986Q3"),
        ("YS", "1987"),
        ("28D", "1986-08-01"),
        ("D", "1986-08-01"),
        ("h", "1986-08-01 00:00:00+02:00"),
    ],
)
def test_a_date_is_as_coarse_as_its_series(freq, text):
    index = pd.date_range("1986-08-01", periods=30, freq=freq, tz="CET")
    assert time_texts(index[:1], index) == [text]


def test_months_are_months_in_any_container():
    months = pd.date_range("1986-08-01", periods=30, freq="MS")
    for index in (pd.Index(months.date), months.astype("timestamp[us][pyarrow]")):
        assert time_texts(index[:1], index) == ["1986-08"]


def test_a_monthly_answer_speaks_of_months_and_unfolds_its_episodes():
    months = pd.date_range("1950", periods=600, freq="MS")
    x = pd.Series(np.random.default_rng(0).normal(np.tile(np.repeat([0, 9], 25), 12)), months)
    result = ms.analyze(x, order=0, max_states=2, background=None)
    assert "high since 1997-12." in flat(result)
    assert "duration (months)" in flat(result.summary())
    assert "1987-07 to 1989-07, and 2 more" in flat(result)
    assert "and 2 more</summary>1991-09 to 1993-09" in result._repr_html_()
    assert "1997-12 to 1999-12</details>" in result._repr_html_()


@pytest.mark.parametrize(
    ("shifts", "levels", "names"),
    [
        (
            (6, 9),
            ["00", "01", "10", "11"],
            ["a low, b low", "a low, b high", "a high, b low", "a high, b high"],
        ),
        (
            (9, 3),
            ["00", "01", "10", "11"],
            ["a low, b low", "a low, b high", "a high, b low", "a high, b high"],
        ),
        ((6, 6), ["00", "11", "22"], ["low", "middle", "high"]),
    ],
)
def test_columns_get_words_of_their_own_unless_they_move_together(shifts, levels, names):
    means = np.repeat([[*map(int, pair)] for pair in levels], 100, axis=0) * shifts
    fitted = ms.fit(pd.DataFrame(np.random.default_rng(0).normal(means), columns=["a", "b"]), len(levels), 0)
    assert [fitted.state_names[state] for state in fitted.states[50::100]] == names


@pytest.mark.parametrize(
    "names",
    [
        ["x" * 30 + middle + "y" * 30 for middle in "ab"],
        ["plant.line_one.boiler.temperature", "plant.line_two.boiler.temperature", "one"],
        ["A single name that is far too long for an axis", "rain"],
    ],
)
def test_long_names_become_short_and_stay_apart(names):
    assert len(set(short_names(names))) == len(names)
    assert max(map(len, short_names(names))) <= 24


def test_the_commands_report_says_what_was_read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = pd.Series(B[:90], pd.date_range("2024", periods=90, name="day"), name="flow").astype(object)
    rows.iloc[40] = "n/a"
    (tmp_path / "river.csv").write_text(rows.drop(rows.index[[9, 10]]).to_csv() + "Total,12\n")
    assert cli.main(["river.csv", "--order", "0", "--max-states", "2", "--report", "r.html"]) == 0
    (line,) = re.findall("Read .*?</div>", (tmp_path / "r.html").read_text(encoding="utf-8"))
    for words in ("river.csv", "missing", "Total"):
        assert words in line


def test_diagnostics_pass_the_right_form_and_name_what_is_wrong():
    assert "No test finds fault" in repr(ms.fit(B, 2, 1).diagnostics())
    assert "higher order" in repr(ms.fit(B, 2, 0).diagnostics())
    assert "Student" in repr(ms.fit(RIVER, 2, 1, exog=RAIN).diagnostics())
    assert "Student" not in repr(ms.fit(RIVER, 2, 1, exog=RAIN, noise="student").diagnostics())


@pytest.mark.parametrize(
    "x",
    [
        [B[:300], B[:1], B[300:]],
        np.arange(50.0),
        B[:6],
        pd.Series(RIVER, pd.period_range("2000", periods=500, freq="M")),
    ],
)
def test_every_result_is_finite_draws_and_pickles(x):
    fitted = quiet_fit(x, 1, 1)
    checks = pickle.loads(pickle.dumps(fitted.diagnostics()))
    assert np.isfinite(checks.table.to_numpy()).all() and len(checks.plot()) == 3
    plt.close("all")
    results = [fitted, fitted.forecast(3), TWO_STATES.track()]
    assert repr(pickle.loads(pickle.dumps(results))) == repr(results)
