"""Everything on the reference page is described in full, and its examples run."""

import builtins
import doctest
import inspect
import re
import sys
from collections import defaultdict
from functools import cached_property
from pathlib import Path
from typing import Literal, get_args, get_origin

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import marstates_nb as ms
from tests.reference_page import NBS, definitions, saved_text

page = definitions()
PUBLIC = {thing.__name__: thing for thing in page.PUBLIC}
PUBLIC |= {
    f"{cls.__name__}.{name}": method
    for cls in filter(inspect.isclass, page.PUBLIC)
    for name, method in page.methods(cls).items()
}
# The arguments that the package checks against a list of strings.
CHOICES = {
    name
    for path in Path(ms.__file__).parent.rglob("*.py")
    for name in re.findall(r'one_of\(\s*"(\w+)"', path.read_text(encoding="utf-8"))
}


def types_in(annotation):
    "`annotation`, and every type within it."
    yield annotation
    if get_origin(annotation) is not Literal:
        for inner in get_args(annotation):
            yield from types_in(inner)


def choice_faults(thing, argument, entry):
    annotation = argument.annotation
    if isinstance(annotation, str):  # It may name a type that is imported only for mypy.
        known = vars(builtins) | vars(sys.modules[thing.__module__])
        annotation = eval(annotation, {}, defaultdict(lambda: object, known))
    kinds = list(types_in(annotation))
    options = [option for kind in kinds if get_origin(kind) is Literal for option in get_args(kind)]
    kind, text = (entry.type_name or "", entry.description or "") if entry else ("", "")
    is_choice = argument.name in CHOICES or isinstance(argument.default, str) or re.match(r"""{["']""", kind)
    if is_choice and str in kinds and bytes not in kinds and not options:  # ArrayLike has both.
        yield f"`{argument.name}` is a choice of strings, and needs a Literal type"
    for option in options:
        if entry and not re.search(rf"""["'`]{re.escape(str(option))}["'`]""", kind + text):
            yield f"Parameters does not mention the choice {option!r} of `{argument.name}`"


def faults(thing):
    "Each thing that the docstring or the signature of `thing` lacks."
    doc, entries, arguments = page.parsed(thing), page.described(thing, "param"), page.arguments(thing)
    if not doc.short_description:
        yield "there is no summary"
    for argument in arguments:
        entry = entries.get(argument.name)
        if entry is None or not entry.description:
            yield f"Parameters does not describe `{argument.name}`"
        elif not entry.type_name and argument.kind is not argument.VAR_KEYWORD:
            yield f"Parameters gives no type for `{argument.name}`"
        yield from choice_faults(thing, argument, entry)
    if inspect.isclass(thing):
        for name, (_, text) in page.attributes(thing).items():
            if not text:
                yield f"Attributes does not describe `{name}`"
            member = getattr(thing, name, None)
            if isinstance(member, property | cached_property) and not member.__doc__:
                yield f"the property `{name}` has no docstring"
    else:
        returns = inspect.signature(thing).return_annotation not in (None, "None")
        if returns and not (doc.many_returns and all(entry.description for entry in doc.many_returns)):
            yield "Returns does not describe the result"
    if arguments and not any(argument.kind is argument.VAR_KEYWORD for argument in arguments):
        for name in sorted(entries.keys() - {argument.name for argument in arguments}):
            yield f"Parameters describes `{name}`, which is no argument"
    if not any(section.args[0] == "examples" and ">>>" in section.description for section in doc.meta):
        yield "Examples has no example"


def failed_examples(thing, name):
    "doctest's report on the examples of `thing`, which is empty if they pass."
    test = doctest.DocTestParser().get_doctest(
        thing.__doc__ or "", {"ms": ms, "np": np, "pd": pd}, name, None, 0
    )
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    runner.run(test, out=report.append)
    plt.close("all")
    return "".join(report)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_complete(name):
    if found := list(faults(PUBLIC[name])):
        pytest.fail(f"{name}: {'; '.join(found)}", pytrace=False)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_pass(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if report := failed_examples(PUBLIC[name], name):
        pytest.fail(report, pytrace=False)


def test_the_reference_page_is_current(monkeypatch):
    monkeypatch.chdir(NBS)
    assert saved_text() == page.reference(), "Run `make outputs NB=nbs/api.ipynb`."


def test_each_fault_of_a_function_is_named():
    def smooth(x, width, kind: str = "mean", side: Literal["left", "right"] = "left") -> float:
        """Smooth a series.

        Parameters
        ----------
        width
            How many steps.
        kind : str
            The average to take.
        side : {"left"}
            Where the window lies.
        size : int
            How many steps.
        """

    assert list(faults(smooth)) == [
        "Parameters does not describe `x`",
        "Parameters gives no type for `width`",
        "`kind` is a choice of strings, and needs a Literal type",
        "Parameters does not mention the choice 'right' of `side`",
        "Returns does not describe the result",
        "Parameters describes `size`, which is no argument",
        "Examples has no example",
    ]


def test_each_fault_of_a_class_is_named():
    class Result:
        value: float
        _cache: dict
        size = property(lambda self: 1)

    assert list(faults(Result)) == [
        "there is no summary",
        "Attributes does not describe `value`",
        "Attributes does not describe `size`",
        "the property `size` has no docstring",
        "Examples has no example",
    ]


def test_a_wrong_example_is_reported():
    def add():
        """
        >>> int(np.add(1, 1))
        3
        """

    assert "Got:\n    2" in failed_examples(add, "add")
