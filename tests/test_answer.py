"""How a result explains itself: headline, names, notes, summary, figures and the report."""

import pickle
import re
from dataclasses import replace
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from notes import codes, noted
from scipy.stats import norm

import marstates_nb as ms
from marstates_nb.results.report import step_unit
from marstates_nb.runtime.checks import Importance
from marstates_nb.ui import cli

NOISE = np.random.default_rng(0).normal(size=600)
SPREAD = NOISE * np.repeat([4, 1, 4], 200)
QUICK = {"order": 0, "max_states": 3}


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def result():
    quarters = pd.period_range("1850Q1", periods=600, freq="Q")
    return ms.analyze(pd.Series(SPREAD, quarters, name="sales"), **QUICK)


def flat(thing):
    return " ".join(str(thing).split())


def test_the_answer_opens_with_its_story_and_how_sure_it_is(result):
    first, second = result.episodes["end"][:2]
    assert str(result).splitlines()[:2] == [
        f"Two regimes in sales: volatile until {first}, calm until {second}, volatile since.",
        f"That count is likely (probability {result.confidence:.2f}).",
    ]
    assert result.state_names[result.model.sigma.argmax()] == "volatile"


@pytest.mark.parametrize(
    ("x", "told"),
    [
        (NOISE, "One regime, from start to end."),
        (NOISE + np.repeat([0, 9], 300), "Two regimes: low until step 299, high since."),
        (
            pd.Series(NOISE + np.tile(np.repeat([0, 9], [45, 15]), 10), pd.bdate_range("2020", periods=600)),
            "low (75% of the time), high (25%), with a change about every 32 working days; high since 2022-03-30.",
        ),
        ([NOISE[:200], NOISE[200:] + 9], "Two regimes: high (67% of the time), low (33%)."),
    ],
)
def test_headlines(x, told):
    assert told in flat(ms.analyze(x, **QUICK))


@pytest.mark.parametrize(
    ("index", "unit"),
    [
        (pd.period_range("2000", periods=9, freq="Y"), "year"),
        (pd.date_range("2000", periods=9, freq="QE"), "quarter"),
        (pd.timedelta_range(0, periods=9, freq="h"), "hour"),
        (pd.Index([1990, 1995, 2000], name="year"), "step"),
        (pd.Index(["a", "b"], name="day"), "step"),
        (pd.to_datetime(["2000-01-01", "2000-01-02", "2000-03-09"]), "step"),
    ],
)
def test_a_step_has_a_unit_only_if_all_steps_have(index, unit):
    assert step_unit(index) == unit


@pytest.mark.parametrize(("scale", "shift"), [(1e-100, 0), (1e100, 0), (1, 1e6)])
def test_names_do_not_depend_on_the_units(scale, shift):
    x = NOISE * np.repeat([1, 1, 4], 200) + np.repeat([0, 20, 21], 200)
    assert ms.fit(scale * x + shift, 3, 0).state_names == ["low", "high and calm", "high and volatile"]


def test_a_regressor_can_be_what_sets_states_apart():
    rain = pd.Series(np.random.default_rng(1).normal(size=600), name="rain")
    fitted = ms.fit(NOISE + rain * np.repeat([-0.2, -3], 300), 2, 0, exog=rain)
    assert [fitted.state_names[state] for state in fitted.states[[0, 599]]] == [
        "low rain effect",
        "high rain effect",
    ]


def test_equal_shares_are_printed_briefly():
    assert " 0.3333 " in str(ms.fit(NOISE + np.repeat([0, 9, 18], 200), 3, 0))


def test_every_state_has_a_name_of_its_own():
    with pytest.warns(ms.FitWarning):
        fitted = ms.fit(NOISE[:40], 9, 1)
    assert len(set(fitted.state_names)) == 9 and fitted.state_names[-1].startswith("empty")


def test_a_warning_comes_first_and_qualifies_the_count():
    x = NOISE + np.repeat([0, 10, 5], 200)
    x[50] = 1000
    result = pickle.loads(pickle.dumps(ms.analyze(x, order=0, max_states=2)))
    result = replace(result, notes=["A plain string.", *result.notes])
    warning, (top, notes, *_) = result.notes[0], str(result).split("\n\n")
    assert (warning.importance, warning.option) == (Importance.WARNING, {"max_states": 4})
    assert result.notes[1] == "A plain string." and noted(result, "outliers_removed")
    assert "Do not rely" in top and notes.startswith("Warning: The count is at its limit")
    assert "Doubtful" in result.plot()[0].figure.get_suptitle()
    assert ms.analyze(x, **{"order": 0} | warning.option).n_states == 3


def test_the_order_that_a_note_suggests_removes_the_note():
    x = ms.SwitchingAR([[0, 0, 0, 0.7]], 0, 1, [[1]]).simulate(500)[0]
    (note,) = (
        note
        for note in ms.analyze(x, order=1, max_states=1, background=None, method="markov").notes
        if note.code == "correlated_residuals"
    )
    assert note.option == {"order": 4}
    assert "correlated_residuals" not in codes(ms.analyze(x, max_states=1, **note.option))


def test_the_summary_has_errors_transitions_and_tests(result):
    errors, tests = result.fit.parameters()["std_error"], result.fit.diagnostics().table
    for summary in (result.summary(), result.fit.summary()):
        for form in (str(summary), summary._repr_html_()):
            assert f"{errors['sigma[1]']:.4g}" in form and f"{result.model.transition[0, 1]:.4f}" in form
            assert all(f"{value:.3g}" in form for value in tests["pvalue"])
        assert max(map(len, str(summary).splitlines())) <= 100


@pytest.mark.parametrize("method", ["mixture", "three_step", "coarse"])
def test_every_method_has_a_summary(method):
    summary = flat(ms.analyze(SPREAD, method=method, **QUICK).summary())
    assert "sigma[1]" in summary and "nan" not in summary
    assert ("errors are rough" in summary) == (method != "mixture")


def test_every_panel_has_a_title_and_legends_have_the_names(result):
    steps = ms.three_step(SPREAD, 0)
    for owner, panels in ((result, result.plot()), (result.fit, result.fit.plot()), (steps, [steps.plot()])):
        assert all(panel.get_title("left") for panel in panels)
        keys = [key.get_text() for key in panels[0].get_legend().get_texts()]
        assert keys == [f"{state} {name}" for state, name in enumerate(owner.state_names)]
        assert sorted(owner.state_names) == ["calm", "volatile"]
        ax = plt.subplots()[1]
        assert owner.plot(ax) is ax and ax.has_data()
        with pytest.raises(ms.InputError, match="axes"):
            owner.plot("ax")


def test_the_report_is_one_page_with_the_users_text_escaped(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    name = "</title><script>x</script>'$\\a$ é"
    pd.Series(SPREAD, pd.RangeIndex(1500, 2100, name="year"), name=name).to_csv("in.csv")
    assert (
        cli.main(["in.csv", "--order", "0", "--max-states", "3", "--forecast", "3", "--report", "r.html"])
        == 0
    )
    tags, words, page = [], [], HTMLParser()
    page.handle_starttag, page.handle_data = lambda *tag: tags.append(tag), words.append
    page.feed((tmp_path / "r.html").read_text(encoding="utf-8"))
    addresses = [value for _, pairs in tags for key, value in pairs if key in ("src", "href")]
    assert len(addresses) == 2 and all(re.match("data:image/png;base64,iVBOR", each) for each in addresses)
    assert "script" not in dict(tags) and f"Two regimes in {name}: volatile" in "".join(words)
    assert "Tests of the residuals" in words
    assert cli.main(["in.csv", "--report", "r.pdf"]) == 2 and ".html" in capsys.readouterr().err


@pytest.mark.parametrize("dof", [None, 4])
def test_the_shortfall_is_the_mean_of_the_tail_of_simulated_futures(dof):
    model = ms.SwitchingAR([[0.8], [0.2]], [0.1, -2], [0.5, 2], [[0.95, 0.05], [0.2, 0.8]], dof=dof)
    coming, rng, n = model.forecast([0.0, 0.5, 0.2], 3), np.random.default_rng(1), 400_000
    states, values = rng.random(n) < coming.probabilities.iloc[0, 1], np.full(n, 0.2)
    for found in coming.shortfall([0.025, 0.5]).to_numpy():
        s, noise = states.astype(int), rng.normal(size=n) if dof is None else rng.standard_t(dof, n)
        values = model.intercept[s] + model.coef[s, 0] * values + model.sigma[s] * noise
        tails = [np.sort(values)[: int(q * n)].mean() for q in (0.025, 0.5)]
        np.testing.assert_allclose(found, tails, rtol=0.04)
        states = rng.random(n) < model.transition[s, 1]
    with pytest.raises(ms.InputError, match="probability"):
        coming.shortfall(5)


def test_the_shortfall_after_a_logarithm_is_that_of_the_lognormal():
    fitted = ms.fit(np.exp(NOISE), 1, 0, background=ms.Background(log=True))
    mean, sigma = fitted.model.intercept[0], fitted.model.sigma[0]
    expected = np.exp(mean + sigma**2 / 2) * norm.cdf(norm.ppf(0.05) - sigma) / 0.05
    np.testing.assert_allclose(fitted.forecast(2).shortfall(0.05), expected, rtol=1e-6)


def test_a_background_is_told_at_the_top_and_drawn_below_the_users_own_series():
    steps = np.arange(600)
    x = SPREAD + steps / 10 + 9 * np.sin(steps * np.pi / 6)
    result = ms.analyze(x, background=ms.Background(trend=True, seasons=[12]), **QUICK)
    assert "a linear trend and a season of 12 steps" in str(result).splitlines()[2]
    for panels in (result.plot(), result.fit.plot()):
        np.testing.assert_equal(panels[0].lines[0].get_ydata(), x)
        for panel, name in zip(panels[-2:], ("trend", "season"), strict=True):
            assert name in panel.get_title("left").lower()
            np.testing.assert_equal(panel.lines[0].get_ydata(), result.components[name].to_numpy())


@pytest.mark.parametrize(
    ("drifts", "names"), [([-2, 2], ["falling", "rising"]), ([1, 5], ["low growth", "high growth"])]
)
def test_after_a_difference_the_names_speak_of_growth(drifts, names):
    x = np.cumsum(NOISE + np.repeat(drifts, 300))
    assert ms.fit(x, 2, 0, background=ms.Background(difference=True)).state_names == names


def test_the_command_can_leave_the_background_in(tmp_path, capsys):
    pd.Series(NOISE[:200] + np.arange(200), pd.RangeIndex(1800, 2000, name="year")).to_csv(
        path := tmp_path / "in.csv"
    )
    for choice in ("auto", "none"):
        assert cli.main([str(path), "--max-states", "1", "--background", choice]) == 0
        assert ("taken out" in capsys.readouterr().out) == (choice == "auto")
