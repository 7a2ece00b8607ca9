"""The gate on the main claim: the default finds the count, and is right when it says that it is sure.

`make answers` lists which answers a change has altered.
"""

import json

import pytest

from tools.accuracy import __main__ as command
from tools.accuracy.sample import CASES, answer, differences, scores

# Each is about three series under its figure in tools/accuracy/answers.jsonl, since another processor rounds otherwise.
FLOORS = {"right": 0.925, "right when confident": 0.965, "right and confident": 0.82}
STORED = [json.loads(line) for line in command.STORED.read_text("utf-8").splitlines()]


def below_floor(answers):
    return {name: value for name, value in scores(answers).items() if value < FLOORS.get(name, 0)}


def test_the_default_is_right_often_enough_and_above_all_when_confident():
    assert below_floor([answer(case) for case in CASES]) == {}


def test_each_case_has_a_stored_answer():
    assert [(each["kind"], each["number"]) for each in STORED] == CASES


def test_the_gate_sees_wrong_answers_and_timid_ones():
    spoiled = [each | {"truth": 0} if i % 25 == 0 else each for i, each in enumerate(STORED)]
    timid = [each | {"probabilities": [0.5] * 6} if i % 10 == 0 else each for i, each in enumerate(STORED)]
    assert below_floor(STORED) == {}
    assert {"right", "right when confident"} <= set(below_floor(spoiled))
    assert set(below_floor(timid)) == {"right and confident"}


@pytest.mark.parametrize(
    "change",
    [{"route": "coarse"}, {"background": "other"}, {"count": 9}, {"probabilities": [1.0]}, {"loglik": 0.0}],
    ids=lambda change: next(iter(change)),
)
def test_each_part_of_an_answer_is_compared(change):
    assert [line.split()[0] for line in differences(STORED[0], STORED[0] | change)] == list(change)


def test_the_command_stores_answers_and_lists_what_has_changed(tmp_path, capsys):
    file = tmp_path / "answers.jsonl"
    arguments = ["--kinds", "^trend$", "--file", str(file), "--jobs", "1"]
    command.main([*arguments, "--store"])
    file.write_text(file.read_text().replace('"route": "markov"', '"route": "coarse"', 1))
    command.main(arguments)
    assert [line for line in capsys.readouterr().out.splitlines() if "->" in line] == [
        "trend #0 (truth 1): route coarse -> markov"
    ]
