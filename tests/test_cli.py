"""The `marstates` command."""

import io
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

import marstates_nb as ms
from marstates_nb.ui import cli

QUICK = ["--order", "0", "--max-states", "2"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ms.load_example("nile").rename("=1+1").rename_axis("@year").to_csv("in.csv")


def refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


def test_every_output_agrees_with_analyze(capsys):
    outputs = ["--states", "s.csv", "--save", "m.json", "--plot", "p.svg", "--forecast", "3"]
    assert cli.main(["in.csv", *QUICK, *outputs]) == 0
    expected = ms.analyze(ms.read_series("in.csv"), order=0, max_states=2)
    assert capsys.readouterr().out == cli.in_flags(f"{expected}\n\n{expected.forecast(3)}\n")
    assert np.array_equal(pd.read_csv("s.csv")["state"], expected.states)
    assert not set("=@") & set(Path("s.csv").read_text())
    assert np.array_equal(ms.load_model("m.json").sigma, expected.model.sigma)
    assert "<svg" in Path("p.svg").read_text()


@pytest.mark.parametrize("options", [["--n-states", "1"], *(["--method", method] for method in cli.METHODS)])
def test_json_is_strict_and_alone(options, capsys):
    assert cli.main(["--example", "us_gdp", "--json", "--forecast", "1", *QUICK, *options]) == 0
    answer = json.loads(capsys.readouterr().out, parse_constant=refuse)
    assert answer["n_states"] == len(answer["states"]) and answer["forecast"][0]["time"] == "2009Q4"


def test_jobs_reach_analyze_and_change_nothing(capsys, monkeypatch):
    asked, printed, on_cores = [], set(), cli.on_cores
    monkeypatch.setattr(cli, "on_cores", lambda n_jobs: asked.append(n_jobs) or on_cores(n_jobs))
    for jobs in ([], ["--jobs", "1"], ["--jobs", "3"]):
        assert cli.main(["in.csv", "--json", *QUICK, *jobs]) == 0
        printed.add(capsys.readouterr().out)
    assert asked == [None, 1, 3] and len(printed) == 1


def test_standard_input_and_reading_flags(capsys, monkeypatch):
    data = b"d;x\n01/02/2020;1.000\n01/03/2020;3.000\n01/04/2020;-999"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    flags = "- --show --decimal , --date-order dmy --missing -999 --transform difference"
    assert cli.main(flags.split()) == 0
    assert capsys.readouterr().out == "time,value\n2020-03-01,2000.0\n2020-04-01,\n"


def complaint(arguments, capsys):
    assert cli.main(arguments.split()) == 2
    out, err = capsys.readouterr()
    assert out == "" and err.count("\n") == 1
    return err


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ("", "either"),
        ("in.csv --example nile", "either"),
        ("--example mars", "us_gdp"),
        ("--example nile --column x", "--column"),
        ("absent.csv", "absent.csv"),
        ("two.csv", '--column "a"'),
        ("in.csv --colour red", "--colour"),
        ("in.csv --order two", "--order"),
        ("in.csv --order -1", "--order"),
        ("in.csv --max-states 10000", "--max-states"),
        ("in.csv --forecast 0", "--forecast"),
        ("in.csv --jobs 0", "--jobs must"),
        ("--example us_gdp --transform log-difference", "positive"),
    ],
)
def test_bad_input_gets_one_line(arguments, cause, capsys):
    Path("two.csv").write_text("a,b\n5,1\n3,9")
    assert cause in complaint(arguments, capsys)


@pytest.mark.parametrize(
    "outputs, cause",
    [
        ("--states in.csv", "overwrite"),
        ("--save sub/../in.csv", "overwrite"),
        ("--plot soft.png", "overwrite"),
        ("--states hard.csv", "overwrite"),
        ("--states out --save ./out", "same file"),
        ("--states out --save dangling", "same file"),
        ("--states absent/out.csv", "Cannot write"),
        ("--states in.csv/out.csv", "Cannot write"),
        ("--states " + "x" * 300, "Cannot write"),
        ("--states sub", "name of a file"),
        ("--plot out.docx", ".png"),
        ("--states out.XLSX", "writes CSV"),
        ("--states out.json.gz", "writes CSV"),
    ],
)
def test_outputs_are_checked_before_the_work(outputs, cause, capsys, monkeypatch):
    monkeypatch.setattr(cli, "analysis_of", None)
    os.mkdir("sub")
    os.symlink("in.csv", "soft.png")
    os.symlink("out", "dangling")
    os.link("in.csv", "hard.csv")
    before = Path("in.csv").read_bytes(), sorted(os.listdir())
    assert cause in complaint(f"in.csv {outputs}", capsys)
    assert (Path("in.csv").read_bytes(), sorted(os.listdir())) == before


@pytest.mark.parametrize("name", ["s", "s.txt", "s.run2", "s.TSV", "s.csv.gz", "s.tsv.gz"])
def test_the_states_are_written_as_the_suffix_says(name, monkeypatch, nile):
    monkeypatch.setattr(cli, "analysis_of", lambda *_: nile)
    assert cli.main(["in.csv", "--states", name]) == 0
    assert np.array_equal(pd.read_csv(name, sep="\t" if "tsv" in name.lower() else ",")["state"], nile.states)


@pytest.fixture(scope="module")
def nile():
    return ms.analyze(ms.load_example("nile"), order=0, max_states=2)


def test_dropped_weekends_are_noted_in_every_output(capsys):
    ms.load_example("nile").set_axis(pd.bdate_range("2024-01-01", periods=100)).asfreq("D").to_csv("days.csv")
    arguments, phrase = ["days.csv", "--transform", "log-difference", *QUICK], "38 on Saturdays and Sundays"
    assert cli.main([*arguments, "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["n_values"] == 99 and phrase in answer["notes"][0]
    assert cli.main(arguments) == 0
    assert phrase in " ".join(capsys.readouterr().out.split())
    assert cli.main([*arguments, "--show"]) == 0
    out, err = capsys.readouterr()
    assert out.count("\n") == 100 and phrase in err


@pytest.mark.parametrize("stream, cause", [("stdin", "input is closed"), ("stdout", "output is closed")])
def test_a_closed_stream_gets_one_line(stream, cause, capsys, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, stream, None)
        assert cause in complaint("-", capsys)


def test_a_closed_standard_error_leaves_the_output_clean(capsys, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", None)
        assert cli.main(["absent.csv"]) == 2
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("can't start new thread")])
@pytest.mark.parametrize("step", ["read_series", "answer"])
def test_a_lack_of_memory_gets_one_line(step, error, capsys, monkeypatch):
    monkeypatch.setattr(cli, step, Mock(side_effect=error))
    assert "not enough memory" in complaint("in.csv", capsys)


def json_of(arguments, capsys):
    assert cli.main([*arguments.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=refuse)


def test_hamiltons_model_from_the_command(capsys):
    flags = "--example hamilton_gnp --form mean --switching intercept --n-states 2 --order 4 --save m.json"
    found = json_of(f"{flags} --forecast 2 --report r.html", capsys)
    assert found["loglik"] == pytest.approx(-181.26339, abs=1e-3) and found["model"]["form"] == "mean"
    assert ms.load_model("m.json").form == "mean"
    chosen = json_of("in.csv --form mean --max-states 2 --switching all", capsys)
    assert (chosen["n_states"], chosen["changes"], chosen["model"]["form"]) == (2, [28], "mean")


def test_a_background_is_a_list_of_terms_and_so_is_the_advice(capsys):
    t, noise = np.arange(120), np.random.default_rng(0).normal(0, 0.05, 120)
    pd.Series(np.exp(0.02 * t + 0.3 * np.cos(np.pi * t / 2) + noise), name="sales").to_csv(
        "sales.csv", index=False
    )
    given = json_of("sales.csv --order 0 --max-states 2 --background log,trend,season=4", capsys)
    assert ms.Background(**given["background"]) == ms.Background(log=True, trend=True, seasons=(4,))
    assert given["model"]["trend"] == pytest.approx(0.02, abs=1e-3) and given["model"]["garch"] is None
    assert not any(
        json_of("sales.csv --order 0 --max-states 2 --background none", capsys)["background"].values()
    )
    assert cli.main(["sales.csv", *QUICK, "--report", "r.html"]) == 0
    for text in (capsys.readouterr().out, Path("r.html").read_text()):
        assert "--background none" in text and "background=" not in text


def test_no_logarithm_or_difference_is_added_to_a_transform(capsys):
    growth = 50 * np.exp(np.random.default_rng(0).normal(0.01, 0.05, 300).cumsum())
    pd.Series(growth, name="x").to_csv("price.csv", index=False)
    pd.Series(growth.cumsum(), name="x").to_csv("total.csv", index=False)
    assert json_of("price.csv --order 0 --max-states 2", capsys)["background"]["difference"]
    terms = json_of("total.csv --order 0 --max-states 2 --transform difference", capsys)["background"]
    assert not terms["log"] and not terms["difference"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--background logs", 'no term "logs"'),
        ("--background season", "season=12"),
        ("--background log,auto", 'no term "auto"'),
        ("--background season=1", "2 steps or more"),
        ("--background trend,difference", "do not combine"),
        ("--background seasonal-variance", "needs a season"),
        ("--switching variance", "--switching must be"),
        ("--form level", "--form"),
        ("--form mean --method coarse", "--method coarse does not combine with --form mean"),
        ("--form mean --background garch", "--form mean does not combine with garch"),
        ("--form mean --n-states 2 --order 12", "2,048"),
    ],
)
def test_forms_and_backgrounds_that_cannot_be_are_refused(flags, cause, capsys):
    assert cause in complaint(f"in.csv {flags}", capsys)


def test_notes_suggest_flags_and_not_keywords(capsys):
    assert cli.main(["in.csv", *QUICK, "--n-states", "1", "--report", "r.html"]) == 0
    for text in (capsys.readouterr().out, Path("r.html").read_text(encoding="utf-8")):
        assert "with --n-states 2." in " ".join(text.split()) and "n_states=" not in text
    advice = "Compare with method='three_step'. Or try order=32, or raise max_states to see."
    expected = "Compare with --method three_step. Or try --order 32, or raise --max-states to see."
    assert cli.in_flags(advice) == expected


def windows_words(line):
    "The arguments that a program gets from cmd.exe, to which a single quote is a letter like any other."
    return [re.sub(r'"((?:[^"]|"")*)"', lambda m: m[1].replace('""', '"'), word) for word in
            re.findall(r'(?:"[^"]*"|[^\s"])+', line)]  # fmt: skip


@pytest.mark.parametrize("split", [shlex.split, windows_words])
@pytest.mark.parametrize(
    "name",
    [
        "Adj Close",
        "men's wear",
        "-5 to 5",
        "R&D (%)",
        "Price ($)",
        "a, b",
        "by order=3",
        "long name " * 9 + "B",
    ],
)
def test_an_offered_name_can_be_pasted_into_any_shell(name, split, capsys):
    pd.DataFrame({name: [5, 3, 4], "long name " * 9 + "A": [1, 9, 2]}).to_csv("two.csv", index=False)
    offered = re.search(r"numbers: (.*); choose one, as in (.*)\.", complaint("two.csv", capsys))
    assert cli.main(["two.csv", "--show", *split(offered[2])]) == 0
    assert capsys.readouterr().out == "time,value\n0,5.0\n1,3.0\n2,4.0\n"
    assert cli.main(["two.csv", "--show", "--column", split(offered[1])[-1]]) == 0
    assert capsys.readouterr().out == "time,value\n0,1.0\n1,9.0\n2,2.0\n"


@pytest.mark.parametrize(
    "name, posix, windows",
    [("US$bn", "'US$bn'", '"US$bn"'), ('6" pipe', "'6\" pipe'", '"6"" pipe"'), ("a\\", "'a\\'", '"a\\\\"')],
)
def test_what_shells_read_differently_is_quoted_for_the_system(name, posix, windows, monkeypatch):
    for system, quoted in (("posix", posix), ("nt", windows)):
        with monkeypatch.context() as patch:
            patch.setattr(os, "name", system)
            line = cli.one_line(f"give column={name!r}")
        assert line == f"give --column {quoted}"


def test_show_writes_no_formula(capsys):
    Path("two.csv").write_text("year,=1+1,@b,c\n2020,1,2,3\n2021,5,4,7")
    assert cli.main(["two.csv", "--columns", "all", "--show"]) == 0
    assert capsys.readouterr().out.splitlines()[0] == "time,value_=1+1,value_@b,c"


def test_a_denied_folder_is_tried_once(capsys, monkeypatch):
    tries, real = [], os.open

    def denying(path, flags, *rest, **options):
        if flags & os.O_CREAT:
            tries.append(path)
            raise PermissionError(13, "Permission denied")
        return real(path, flags, *rest, **options)

    monkeypatch.setattr(os, "open", denying)
    monkeypatch.setattr(tempfile, "TemporaryFile", None)  # It would try again and again on Windows.
    assert "Permission denied" in complaint("in.csv --states out.csv", capsys)
    assert len(tries) == 1


def test_an_answer_in_words_or_json_loads_no_library_for_drawing():
    script = (
        "import sys; from marstates_nb.ui.cli import main\n"
        "assert main(['--example', 'nile', '--summary', '--forecast', '2']) == 0\n"
        "assert main(['--example', 'nile', '--json', '--forecast', '2']) == 0\n"
        "assert not {'matplotlib', 'ipywidgets'} & set(sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
