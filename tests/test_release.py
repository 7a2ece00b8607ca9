"""A program written against a release keeps working.

Each file in `data/releases/` records what one release offered. Such a file is never edited: a new release adds its own,
written by `python -m tests.test_release > tests/data/releases/COMMIT.json`.
"""

import contextlib
import copy
import inspect
import io
import json
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import marstates_nb as ms
from marstates_nb.app import cli
from tests.reference_page import saved_text

TESTS = Path(__file__).parent
RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(TESTS.glob("data/releases/*.json"))}
COMMAND = ["--example", "nile", "--json", "--forecast", "2"]


@cache
def instances():
    "An object of each public class, obtained as a user would obtain it."
    x = ms.load_example("nile")
    analysis = ms.analyze(x)
    return {
        "Analysis": analysis,
        "Fit": analysis.fit,
        "SwitchingAR": analysis.model,
        "Forecast": analysis.forecast(2),
        "Tracker": analysis.model.track(),
        "Diagnostics": analysis.fit.diagnostics(),
        "ThreeStep": ms.three_step(x, 1),
        "SameStateTest": ms.same_state_test(x[:28], x[28:], 1),
        "ContextTree": ms.ContextTree(2, 2),
        "MergedRegressions": ms.merge_regressions(x, 1),
        "Clustering": ms.k_medoids(1 - np.eye(3), 2),
    }


def arguments(function):
    "The name, kind and default of each argument, in order."
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def describe(name):
    "The arguments of a public name such as `fit` or `Fit.forecast`, the built-in bases of an error, or `None`."
    owner, _, member = name.partition(".")
    thing = getattr(instances()[owner], member) if member else getattr(ms, owner)
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return {"bases": [base.__name__ for base in thing.__mro__ if base.__module__ == "builtins"]}
    callable_by_users = inspect.isroutine(thing) or thing is ms.SwitchingAR or thing is ms.ContextTree
    return {"arguments": arguments(thing)} if callable_by_users else None


def key_paths(value, path=""):
    "Every key in a JSON document, as `outer.inner`."
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, path)}
    if isinstance(value, dict):
        return {
            found for key, item in value.items() for found in {path + key, *key_paths(item, f"{path}{key}.")}
        }
    return set()


@cache
def command():
    "The flags of the command, and the keys of its JSON."
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert cli.main(COMMAND) == 0
    flags = {
        flag: {
            "values": action.nargs,
            "default": action.default,
            "repeatable": "Append" in type(action).__name__,
            "choices": action.choices and list(action.choices),
        }
        for action in cli.parser()._actions
        for flag in action.option_strings or [action.dest]
    }
    return {"flags": flags, "json": sorted(key_paths(json.loads(printed.getvalue())))}


def broken_arguments(released, current):
    "Why a call that suited the `released` arguments might not suit the `current` ones."
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(current)}
    for place, (name, kind, default) in enumerate(released):
        if name not in now:
            yield f"{name} is gone"
        elif kind == "POSITIONAL_OR_KEYWORD" and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default is not None and now[name][2] != default:
            yield f"{name} no longer defaults to {default}"
    for name, kind, default in current:
        if default is None and not kind.startswith("VAR") and name not in [old[0] for old in released]:
            yield f"{name} is new and has no default"


def breaks(release):
    "What `release` offered and the package no longer does."
    for name, released in release["names"].items():
        try:
            current = describe(name)
        except AttributeError:
            yield f"{name} is gone"
            continue
        if (released or {}).keys() != (current or {}).keys():
            yield f"{name} is another kind of thing"
        elif released and "bases" in released:
            yield from (f"{name} is no {base}" for base in released["bases"] if base not in current["bases"])
        elif released:
            yield from (
                f"{name}: {why}" for why in broken_arguments(released["arguments"], current["arguments"])
            )
    yield from (f"{name} has left __all__" for name in release["all"] if name not in ms.__all__)
    for flag, released in release["flags"].items():
        current = command()["flags"].get(flag)
        if current is None:
            yield f"{flag} is gone"
        elif any(current[key] != released[key] for key in ("values", "default", "repeatable")):
            yield f"{flag} has changed"
        elif current["choices"]:
            yield from (
                f"{flag} refuses {c}" for c in released["choices"] or ["any"] if c not in current["choices"]
            )
    yield from (f"the JSON lacks {key}" for key in release["json"] if key not in command()["json"])


@pytest.mark.parametrize("commit", RELEASES)
def test_all_that_was_released_is_still_offered(commit):
    assert list(breaks(RELEASES[commit])) == []


@pytest.mark.parametrize(
    ("once_offered", "complaint"),
    [
        (lambda old: old["names"].update(smooth=None), "smooth is gone"),
        (lambda old: old["names"].update({"Fit.hqic": None}), "Fit.hqic is gone"),
        (lambda old: old["names"].update({"Fit.diagnostics": None}), "Fit.diagnostics is another kind of thing"),
        (lambda old: old["names"]["fit"]["arguments"].append(["tol", "KEYWORD_ONLY", "1"]), "fit: tol is gone"),
        (lambda old: old["names"]["fit"]["arguments"].reverse(), "fit: x has moved"),
        (lambda old: old["names"]["fit"]["arguments"].pop(2), "fit: order is new and has no default"),
        (lambda old: old["names"]["analyze"]["arguments"][2].__setitem__(2, "9"), "analyze: max_states no longer"),
        (lambda old: old["names"]["InputError"]["bases"].append("KeyError"), "InputError is no KeyError"),
        (lambda old: old["all"].append("cli"), "cli has left __all__"),
        (lambda old: old["flags"].update({"--fast": {}}), "--fast is gone"),
        (lambda old: old["flags"]["--missing"].update(repeatable=False), "--missing has changed"),
        (lambda old: old["flags"]["--method"]["choices"].append("magic"), "--method refuses magic"),
        (lambda old: old["json"].append("model.mean"), "the JSON lacks model.mean"),
    ],
)  # fmt: skip
def test_each_kind_of_break_is_seen(once_offered, complaint):
    release = copy.deepcopy(RELEASES["0a36f32"])
    once_offered(release)
    assert any(found.startswith(complaint) for found in breaks(release))


def listed_names():
    "The names, attributes and methods on the reference page."
    for section in re.split(r"(?m)^### ", saved_text())[1:]:
        owner = section.split()[0]
        if owner in ms.__all__:
            yield owner
        for listing in re.findall(r"(?ms)^\*\*Attributes\*\*$(.*?)(?=^\*\*|^#|\Z)", section):
            yield from (f"{owner}.{name}" for name in re.findall(r"(?m)^- `\.(\w+)`", listing))
        yield from re.findall(r"(?m)^#### (\w+\.\w+)$", section)


@pytest.mark.parametrize("commit", RELEASES)
def test_the_reference_page_lists_all_that_was_released(commit):
    assert set(RELEASES[commit]["names"]) - set(listed_names()) == set()


if __name__ == "__main__":
    names = ",\n".join(f"  {json.dumps(name)}: {json.dumps(describe(name))}" for name in listed_names())
    flags = ",\n".join(
        f"  {json.dumps(flag)}: {json.dumps(kind)}" for flag, kind in command()["flags"].items()
    )
    print(f'{{"all": {json.dumps(ms.__all__)},\n"names": {{\n{names}}},\n"flags": {{\n{flags}}},')
    print(f'"json": {json.dumps(command()["json"])}}}')
