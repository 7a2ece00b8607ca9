"""The tests of the residuals advise only what the model lacks and could have."""

import numpy as np
import pandas as pd
import pytest

import marstates_nb as ms
from marstates_nb.results import diagnostics

X = np.random.default_rng(0).standard_t(5, (2, 300)) + np.repeat([0, 5, 0], 100)


@pytest.fixture(autouse=True)
def every_test_fails(monkeypatch):
    monkeypatch.setattr(diagnostics, "TEST_LEVEL", 2)


def advice(x=X[0], n_states=1, **options):
    fit = ms.fit(x, n_states, 0, n_starts=2, **options)
    found = {note.code: note for note in fit.diagnostics()._advice}
    assert all(note in repr(fit.diagnostics()) for note in found.values())
    assert all(note in " ".join(str(fit.summary()).split()) for note in found.values())
    return found


@pytest.mark.parametrize(
    ("options", "code", "remedy", "offered"),
    [
        ({}, "wrong_tails", "Student", True),
        ({"noise": "student"}, "wrong_tails", "Student", False),
        ({}, "clustered_errors", "GARCH", True),
        ({"background": ms.Background(garch=True)}, "clustered_errors", "GARCH", False),
        ({"form": "mean"}, "clustered_errors", "GARCH", False),
        ({"n_states": 2, "variance": "shared"}, "clustered_errors", "variance that switches", True),
        ({"n_states": 2}, "clustered_errors", "variance that switches", False),
    ],
)
def test_a_remedy_is_offered_only_if_it_can_be_added(options, code, remedy, offered):
    assert (remedy in advice(**options)[code]) == offered


def test_a_table_is_advised_like_a_series():
    table = pd.DataFrame({"a": X[0], "b": X[1]})
    assert "Student" in advice(table)["wrong_tails"]
    assert "Student" not in advice(table, noise="student")["wrong_tails"]


def test_the_forecast_of_a_fitted_table_takes_the_regressors_of_its_transitions():
    rng = np.random.default_rng(0)
    lead = rng.normal(size=300)
    table = 5.0 * (lead + rng.normal(size=300) > 0)[:, None] + rng.normal(size=(300, 2))
    fit = ms.fit(table, 2, 0, transition_exog=lead, n_starts=2)
    assert fit.forecast(2, transition_exog=[3.0, -3.0]).probabilities[1].round().tolist() == [1, 0]
