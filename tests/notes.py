"""Notes are checked by their codes, and by their words only for the facts that they carry."""

from contextlib import contextmanager

import pytest

import marstates_nb as ms


def codes(result):
    return [note.code for note in result.notes]


def noted(result, code, *facts):
    "Whether `result` has a note with `code` that states all the `facts`."
    return any(note.code == code and all(fact in note for fact in facts) for note in result.notes)


@contextmanager
def warns_of(*wanted, fact=""):
    "Expects a FitWarning with one of the `wanted` codes."
    with pytest.warns(ms.FitWarning) as caught:
        yield
    notes = [each.message.args[0] for each in caught if each.category is ms.FitWarning]
    assert any(note.code in wanted and fact in note for note in notes), notes
