"""The explorer's controls, moved from Python; and how results look."""

import base64
import csv
import io
import json
import pickle
import re
import sys
from datetime import UTC, datetime

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

import marstates_nb as ms
from marstates_nb.results.report import safe
from marstates_nb.runtime.style import BINS
from marstates_nb.selection import comparison as routes
from marstates_nb.selection import search as selection
from marstates_nb.ui import explorer as explorer_module
from marstates_nb.ui.analysis import headline_of
from marstates_nb.ui.explorer import forecast_csv, states_csv
from marstates_nb.ui.plots import plot_probabilities, plot_states

HOSTILE = "<script>alert(1)</script> $\\nope$"
LEVELS = 20 + np.repeat([0, 6, 0, 6], 25) + np.random.default_rng(0).normal(size=100)


def upload(explorer, name, content):
    file = {"name": name, "type": "", "size": len(content), "content": memoryview(content)}
    explorer.controls.upload.value = [file | {"last_modified": datetime.now(UTC)}]


def notes_on_show(explorer):
    "The words of each note, and its button."
    return {
        row.children[0].value: row.children[1]
        for row in explorer.notes.children
        if row.layout.display is None
    }


def press(explorer, label):
    next(button for button in notes_on_show(explorer).values() if button.description == label).click()


def assert_reproduced(explorer, x=None):
    scope = {"ms": ms, "pd": pd, "x": x}
    assert explorer.result is not None, explorer.error.value
    exec(explorer.python, scope)
    assert scope["result"].table.equals(explorer.result.table)
    assert scope["result"].fit.loglik == explorer.result.fit.loglik
    assert str(scope["result"]) == str(explorer.result)
    assert scope["forecast"].mean.equals(explorer.forecast.mean)
    assert safe(headline_of(explorer.result)) in explorer.opening.value


@pytest.mark.parametrize("method", ["auto", "mixture", "three_step", "coarse"])
def test_the_line_gives_the_view(method):
    explorer = ms.explore(LEVELS)
    explorer.controls.max_states.value, explorer.controls.method.value = 3, method
    for count in (3, 1):
        explorer.controls.count.value = count
    assert_reproduced(explorer, LEVELS)
    explorer.controls.automatic.value = True
    assert "n_states" not in explorer.python
    assert_reproduced(explorer, LEVELS)


@pytest.mark.parametrize("x", [LEVELS.tolist(), [LEVELS[:50], LEVELS[50:]]], ids=["list", "recordings"])
def test_the_line_gives_a_transformed_view(x):
    explorer = ms.explore(x)
    explorer.controls.transform.value = "log difference"
    assert_reproduced(explorer, x)


def test_dropped_weekends_are_noted():
    x = pd.Series(LEVELS, pd.bdate_range("2024-01-01", periods=100)).asfreq("D")
    explorer = ms.explore(x)
    assert "Saturdays" not in "".join(notes_on_show(explorer))
    explorer.controls.transform.value = "difference"
    assert (
        "38 on Saturdays and Sundays" in "".join(notes_on_show(explorer)) and ".dropna()" in explorer.python
    )
    assert len(explorer.result.states) == 99


def test_moving_the_count_repeats_no_search(monkeypatch):
    climbed, tables, one_more, paper_criteria = [], [], selection.one_more, routes.paper_criteria
    monkeypatch.setattr(
        selection, "one_more", lambda *given: climbed.append((given[0], given[2])) or one_more(*given)
    )
    monkeypatch.setattr(
        routes, "paper_criteria", lambda *given: tables.append(given[0].order) or paper_criteria(*given)
    )
    explorer = ms.explore(LEVELS)
    done = []
    for count in (6, 1, 3, 5) * 2:
        explorer.controls.count.value = count
        assert explorer.result.n_states == count
        done.append(len(tables))
    assert 0 < len(climbed) == len(set(climbed))
    assert done[3] == done[-1] <= 5


def test_an_upload_with_columns_and_a_doubt(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = [f"{1 + i % 12:02}/01/{2000 + i // 12}" for i in range(100)]
    pd.DataFrame({"day": days, "a": LEVELS, HOSTILE: -LEVELS}).to_csv("it's.csv", index=False)
    explorer = ms.explore(LEVELS)
    upload(explorer, "it's.csv", (tmp_path / "it's.csv").read_bytes())
    explorer.controls.options.value = "date_order=mdy"
    assert explorer.result is None and "in quotes" in explorer.error.value
    explorer.controls.options.value = "date_order='mdy'"
    explorer.controls.column.value = HOSTILE
    assert_reproduced(explorer)
    assert "<script" not in explorer.opening.value + explorer.code.value + str(explorer.charts.widget.history)
    assert not explorer.error.value


def test_errors_are_sentences_and_pass(monkeypatch):
    explorer = ms.explore(LEVELS - 20)
    explorer.controls.transform.value = "log difference"
    assert "needs positive values" in explorer.error.value and explorer.results.layout.display == "none"
    with monkeypatch.context() as patch:
        patch.setattr(selection, "one_more", lambda *given: 1 / 0)
        explorer.controls.transform.value = "difference"
        assert explorer.result is None and "stopped" in explorer.error.value
    explorer.controls.count.value = 3
    assert_reproduced(explorer, LEVELS - 20)
    upload(explorer, "empty.csv", b"")
    assert explorer.result is None and "empty" in explorer.error.value
    with pytest.raises(ms.InputError):
        ms.explore({"a": 1})


def test_zoom_forecast_and_download(monkeypatch):
    monkeypatch.setattr(explorer_module, "LONGEST_READY_DOWNLOAD", 50)
    plt.close("all")
    explorer = ms.explore(pd.Series(LEVELS, pd.period_range("2000Q1", periods=100, freq="Q"), name=HOSTILE))
    result, board = explorer.result, explorer.charts.widget
    details = board.details
    explorer.charts.zoom(range=["2000-10-02", "2000-10-03 12:00"])
    assert [words[3:9] for words in board.history["data"][-1]["text"]] == ["2000Q4", "2001Q1"]
    explorer.controls.steps.value = 3
    assert board.details != details and explorer.result is result and not plt.get_fignums()
    assert explorer.charts.window == slice(3, 5)
    assert not explorer.download.value
    explorer.controls.prepare.click()
    table = pd.read_csv(io.BytesIO(base64.b64decode(re.search('base64,(.*?)"', explorer.download.value)[1])))
    assert table["state"].tolist() == result.states.tolist() and table["step"][0] == "2000Q1"


def test_a_note_has_a_button_that_applies_its_option():
    x = np.random.default_rng(0).normal(np.repeat([0, 10, 5], 50))
    explorer = ms.explore(x)
    explorer.controls.max_states.value = 2
    press(explorer, "Try up to 4")
    assert explorer.result.n_states == 3 and "max_states=4" in explorer.python
    explorer.controls.count.value = 1
    press(explorer, "Show 3 regimes")
    assert explorer.result.n_states == 3
    explorer.apply({"order": 30, "method": "three_step", "max_states": 2})
    assert_reproduced(explorer, x)
    assert explorer.result.order == 30


def test_the_background_is_drawn_and_can_be_chosen_or_left_in():
    x = LEVELS + np.arange(100)
    explorer = ms.explore(x)
    explorer.apply({"background": ms.Background(log=True, trend=True)})
    assert_reproduced(explorer, x)
    assert "Trend of the logarithm" in str(explorer.charts.widget.history["layout"]["annotations"])
    press(explorer, "Take nothing out")
    assert_reproduced(explorer, x)
    assert "background=None" in explorer.python and explorer.controls.background.label == "none"


def test_a_state_has_the_colour_that_it_has_in_the_results_own_plot():
    explorer = ms.explore(np.random.default_rng(0).normal(np.repeat([0, 10, 40, 0], [150, 150, 150, 50])))
    for count in (2, 4, 3):
        explorer.controls.count.value = count
        keys = explorer.result.plot(plt.subplots()[1]).get_legend().get_patches()
        shown = [trace for trace in explorer.charts.widget.history["data"] if trace["showlegend"]]
        assert [trace["line"]["color"].lower() for trace in shown] == [to_hex(key.get_fc()) for key in keys]
        plt.close()


def test_a_new_file_and_the_reset_button_both_start_afresh():
    explorer, content = ms.explore(LEVELS), pd.Series(LEVELS, name="level").to_csv().encode()
    c = explorer.controls
    for start in (lambda: upload(explorer, "new.csv", content), c.afresh.click):
        c.steps.value = 3
        explorer.apply({"method": "mixture", "max_states": 2, "order": 30, "transform": "difference"})
        explorer.apply({"order": 1, "background": ms.Background(trend=True)})
        c.count.value = 1
        start()
        assert (
            explorer.python
            == "result = ms.analyze(ms.read_series('new.csv'))\nforecast = result.forecast(12)"
        )


def test_a_second_click_that_was_waiting_does_not_undo_the_advice():
    explorer = ms.explore(np.random.default_rng(0).normal(np.repeat([0, 10, 5], 50)))
    explorer.controls.count.value = 1
    (button,) = (each for each in notes_on_show(explorer).values() if each.description == "Show 3 regimes")
    button.click()
    assert button not in notes_on_show(explorer).values()
    button.click()
    assert explorer.result.n_states == 3


def test_the_likeliest_column_is_opened():
    prices = pd.DataFrame({"Open": LEVELS - 1, "Close": LEVELS, "Volume": 1000 * LEVELS[::-1]})
    explorer = ms.explore(prices)
    assert explorer.controls.column.value == "Close"
    prices.index = pd.bdate_range("2024", periods=100, name="Date")
    upload(explorer, "prices.csv", prices.to_csv().encode())
    assert explorer.controls.column.value == "Close"


def test_every_column_of_a_table_can_be_read_and_forecast():
    names = [
        f"Daily mean discharge at the {side} gauge (m3/s)" for side in ("north", "south", "west", "east")
    ]
    values = 3e9 + 1e6 * (LEVELS[:, None] + np.random.default_rng(1).normal(size=(100, 4)))
    table = pd.DataFrame(values, pd.date_range("1986-08", periods=100, freq="MS"), names)
    explorer = ms.explore(table)
    explorer.controls.max_states.value, explorer.controls.order.value = 2, 0
    for name in names[1:]:
        explorer.controls.ticks[name].value = True
    board, short = explorer.charts.widget, ["north", "south", "west", "east"]
    assert explorer.controls.column.label.startswith("north")
    assert board.history["layout"]["yaxis2"]["ticktext"] == short
    hover = board.history["data"][-1]["text"][0].split("<br>")
    assert hover[:5] == ["<b>1986-08</b>", *map("{}: {:,.0f}".format, short, values[0])]
    titles = [each["text"] for each in board.details["layout"]["annotations"] if "next" in each["text"]]
    assert titles == [f"<b>What comes next in {name}</b>" for name in short]
    saved = pd.read_csv(io.StringIO(forecast_csv(explorer.forecast)))
    np.testing.assert_allclose(saved[[f"{name} 80% to" for name in names]], explorer.forecast.quantile(0.9))


def test_without_a_forecast_the_rest_can_still_be_taken_away(monkeypatch):
    def overflow(*given):
        raise ms.InputError("The forecast overflows.")

    monkeypatch.setattr(ms.Analysis, "forecast", overflow)
    explorer = ms.explore(LEVELS)
    explorer.controls.report.click()
    assert "overflows" in str(explorer.charts.widget.details)
    assert "forecast" not in explorer.python
    assert re.findall('download="(.*?)"', explorer.small_files.value + explorer.report.value) == [
        "model.json",
        "report.html",
    ]


def test_counts_that_were_worked_out_ahead_are_those_of_a_fresh_call(monkeypatch):
    explorer = ms.explore(LEVELS)
    explorer.on_screen = True
    explorer.work_ahead()
    explorer.controls.count.value = 5  # while the thread is at work
    explorer.workbench.ahead.join()
    monkeypatch.setattr(explorer_module, "answer", None)
    assert explorer.controls.count.continuous_update
    for count in (6, 1, 5):
        explorer.controls.count.value = count
        fresh = ms.analyze(LEVELS, n_states=count)
        assert explorer.result.fit.loglik == fresh.fit.loglik and explorer.result.states.equals(fresh.states)
        # A search that has gone to higher counts knows their small probabilities better.
        np.testing.assert_allclose(explorer.result.table, fresh.table, atol=0.005)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2000", periods=100, freq="h", tz="CET"),
        pd.timedelta_range(0, periods=100, freq="s"),
        pd.MultiIndex.from_product([range(2000, 2025), range(4)]),
        pd.Index([f"<img {i}>" for i in range(100)]),
        pd.Index(np.arange(100) / 8),
    ],
    ids=lambda index: str(index.dtype),
)
def test_any_labels_and_gaps_reach_the_browser_as_json(index):
    explorer = ms.explore(pd.Series(np.where(np.arange(100) % 9, LEVELS, np.nan), index))
    board = explorer.charts.widget
    sent = json.dumps([board.history, board.details, board.episodes, board.diagram], allow_nan=False)
    assert not explorer.error.value and "<img" not in sent and "missing" in sent
    explorer.charts.zoom(range=board.history["layout"]["xaxis"]["range"])
    assert explorer.charts.window == slice(0, 100)


def test_without_the_extra_there_are_pictures(monkeypatch):
    monkeypatch.setitem(sys.modules, "anywidget", None)
    monkeypatch.setattr(explorer_module, "board_class", explorer_module.board_class.__wrapped__)
    explorer = ms.explore(LEVELS)
    assert_reproduced(explorer, LEVELS)
    assert bytes(explorer.charts.history.value).startswith(b"\x89PNG")
    assert "pip install plotly anywidget" in explorer.charts.widget.children[-1].value


def test_no_text_in_the_csv_is_a_formula():
    labels = pd.Index([f"{start}A{i}" for i in range(20) for start in ("=", "+", "-", "@", "\t=")], name="@x")
    result = ms.analyze(pd.Series(-LEVELS, labels, name="-1+1"), order=0, max_states=2)
    header, *rows = csv.reader(io.StringIO(states_csv(result)), quoting=csv.QUOTE_NONNUMERIC)
    assert all(cell.startswith("'") for cell in [*header[:2], *(row[0] for row in rows)])
    assert [row[1] for row in rows] == (-LEVELS).tolist()


def test_summaries_escape_names():
    x = pd.Series(LEVELS, [f"<img {i}>" for i in range(100)], name=HOSTILE)
    exog = pd.DataFrame({"<script>": np.sin(np.arange(100))}, x.index)
    result = pickle.loads(pickle.dumps(ms.analyze(x, order=0, max_states=2, exog=exog)))
    for html in (result._repr_html_(), result.fit._repr_html_()):
        assert "&lt;script&gt;alert" in html
        assert set(re.findall(r"<(\w+)", html)) == {"div", "span", "table", "tr", "th", "td"}


def test_plot_takes_and_returns_axes():
    result = ms.analyze(LEVELS, order=0, max_states=2)
    figure, panels = plt.subplots(6)
    before = plt.get_fignums()
    assert result.plot(panels[0]) is panels[0]
    assert [ax.has_data() for ax in result.plot(panels[1:])] == [True, True, True, False, True]
    assert "order 0" in panels[4].texts[0].get_text()
    assert ms.analyze(LEVELS, order=1, max_states=2).plot(panels[1:])[3].has_data()
    assert plt.get_fignums() == before
    for wrong in (panels, [], "ax", figure):
        with pytest.raises(ms.InputError, match="axes"):
            result.plot(wrong)
    plt.close(figure)


def test_a_long_series_draws_no_more_than_a_screen_holds():
    model = ms.SwitchingAR([[], []], [0, 8], 1, [[0.9, 0.1], [0.1, 0.9]])
    fitted = ms.fit(model.simulate(100_000)[0], 2, 0, start=model)
    for ax in (plot_states(fitted), plot_probabilities(fitted)):
        paths = [line.get_path() for line in ax.lines] + [p for c in ax.collections for p in c.get_paths()]
        assert sum(len(path.vertices) for path in paths) < 5 * BINS
        plt.close(ax.figure)


def test_what_the_reader_assumed_is_among_the_notes(recwarn):
    content = "\n".join(
        ["a,b,place", *(f"{a:.2f},{b:.2f},here" for a, b in zip(LEVELS, LEVELS[::-1], strict=True))]
    ).encode()
    with pytest.warns(UserWarning) as assumed:
        ms.read_series(content, column="a")
    words, explorer = safe(str(assumed[0].message)), ms.explore(LEVELS)
    upload(explorer, "undated.csv", content)
    assert any(words in note for note in notes_on_show(explorer))
    explorer.controls.ticks["b"].value = True
    assert isinstance(explorer.result.model, ms.SwitchingVAR)
    assert any(words in note for note in notes_on_show(explorer))
    assert not [each for each in recwarn if each.category is UserWarning]
