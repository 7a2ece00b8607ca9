"""What the entry points accept as a series, and how they refuse the rest."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal
from series import TWO_STATES, two_states

import marstates_nb as ms

B = two_states(300)
DAYS = pd.date_range("2020-01-01", periods=len(B))
ESTIMATORS = {"fit": lambda x: ms.fit(x, 2, 1), "analyze": lambda x: ms.analyze(x, order=1)}
READERS = {name: getattr(TWO_STATES, name) for name in ("loglik", "filter", "smooth", "decode", "predict")}
READERS["forecast"] = lambda x: TWO_STATES.forecast(x, 2)

NOT_A_SERIES = [
    ([], "empty"),
    (pd.Series([], dtype=float), "empty"),
    (None, "NoneType"),
    (3.0, "float"),
    ("1 2 3", "text"),
    (["1", "2", "3"], "text"),
    (pd.Series(["1,5", "2,5"]), "real numbers"),
    ({"a": 1}, "dict"),
    (B + 1j, "complex"),
    (DAYS.to_numpy(), "dates"),
    (B[None], "shape"),
    (B.reshape(-1, 1, 1), "shape"),
    (pd.DataFrame({"a": B, "b": B}), "shape|collinear|does not combine"),
    (np.where(np.arange(len(B)) == 17, -np.inf, B), "infinite at position 17"),
    ([B, []], r"x\[1\] is empty"),
    ([1.0, [2.0, 3.0]], "unequal"),
    (pd.Series(B, DAYS[::-1]), "backwards"),
    (pd.Series(B, DAYS[::-1].date), "backwards"),
    (pd.Series(B, DAYS.to_period("M")), "repeats"),
    (pd.Series(B, DAYS.where(DAYS[5] != DAYS)), "no date at position 5"),
]


@pytest.mark.parametrize("entry", [*ESTIMATORS, *READERS])
def test_what_is_not_a_series_is_refused(entry):
    for x, cause in NOT_A_SERIES:
        with pytest.raises(ms.InputError, match=cause):
            (ESTIMATORS | READERS)[entry](x)


@pytest.mark.parametrize("entry", ESTIMATORS)
@pytest.mark.parametrize(
    ("x", "cause"),
    [
        ([2.5] * 80, "constant"),
        ([0] * 80, "constant"),
        ([0.1 + 0.2, 0.3] * 40, "constant"),
        ([1.0, 2.0, 4.0], "too short"),
        ([7.0], "too short"),
        ([1.0, np.nan, 2.0, np.nan] * 20, "too short"),
        ([np.nan] * 80, "missing"),
        (1e200 * B, "too large"),
        (1e-200 * B, "too little"),
    ],
)
def test_what_cannot_be_fitted_is_refused(entry, x, cause):
    with pytest.raises(ms.InputError, match=cause):
        ESTIMATORS[entry](x)


def test_every_container_gives_the_same_fit_and_is_left_alone():
    whole = np.round(100 * B)
    read_only = whole.copy()
    read_only.flags.writeable = False
    expected = ms.fit(whole, 2, 1).loglik
    for x in [
        whole.tolist(),
        tuple(whole),
        whole.astype(np.int16),
        whole.astype(np.float32),
        whole.astype(">f8"),
        whole.astype(object),
        read_only,
        np.repeat(whole, 2)[::2],
        whole[:, None],
        whole[:, None].tolist(),
        np.ma.array(whole),
        pd.Series(whole, dtype="Int64"),
        pd.DataFrame({"value": whole}, DAYS),
    ]:
        assert ms.fit(x, 2, 1).loglik == expected
        assert_equal(TWO_STATES.track().update(x).to_numpy(), TWO_STATES.filter(whole).to_numpy())
        assert_equal(TWO_STATES.forecast(x, 2).mean.to_numpy(), TWO_STATES.forecast(whole, 2).mean.to_numpy())
        assert_equal(np.ravel(np.asarray(x, dtype=float)), np.round(100 * B))


def test_every_mark_of_a_missing_value_means_the_same():
    missing = np.arange(len(B)) % 23 == 5
    with_nan = np.where(missing, np.nan, B)
    for x in [
        np.ma.array(np.where(missing, 1e9, B), mask=missing),
        np.ma.masked_invalid(np.where(missing, np.inf, B)),
        pd.Series(with_nan, dtype="Float64"),
        [None if gone else value for gone, value in zip(missing, B, strict=True)],
    ]:
        assert_allclose(TWO_STATES.loglik(x), TWO_STATES.loglik(with_nan))
        assert_allclose(TWO_STATES.track().update(x), TWO_STATES.filter(with_nan))


@pytest.mark.parametrize(
    "index",
    [
        DAYS.tz_localize("Europe/Paris"),
        DAYS.to_period("D"),
        pd.bdate_range("2020", periods=len(B) + 2).delete([9, 40]),
        pd.Index([f"row {i}" for i in range(len(B))]),
    ],
)
def test_results_keep_the_index(index):
    fitted = ms.fit(pd.Series(B, index), 2, 1)
    for result in (
        fitted.states,
        fitted.probabilities,
        fitted.residuals,
        fitted.predictions,
        fitted.diagnostics().scores,
    ):
        assert result.index.equals(index)


def test_a_later_change_to_the_input_does_not_reach_the_result():
    x = B.copy()
    fitted = ms.fit(x, 2, 1)
    x[:] = 0
    assert fitted.states.equals(fitted.model.decode(B))


WIDE = np.random.default_rng(0).normal(size=(len(B), 20))


def test_a_table_written_out_by_rows_is_named():
    for x, looks in [
        (list(enumerate(B)), r"300 \(label, value\) pairs"),
        (list(zip(DAYS, B, strict=True)), "pairs"),
        (list(zip(DAYS.astype(str), B, strict=True)), "pairs"),
        (zip(DAYS, B, strict=True), "pairs"),
        (dict(enumerate(B)).items(), "pairs"),
        (WIDE[:, :3].tolist(), "300 rows and 3 columns"),
        (list(WIDE[:, :3]), "3 columns"),
        (pd.DataFrame(WIDE[:, :3]).to_dict("records"), "3 columns"),
        (np.c_[np.arange(len(B)), WIDE].tolist(), "21 columns"),
        ((WIDE + 50 * WIDE[0]).tolist(), "20 columns"),
        (list(pd.DataFrame(WIDE, DAYS).itertuples()), "21 columns"),
    ]:
        with pytest.raises(ms.InputError, match=f"looks like .*{looks}"):
            TWO_STATES.loglik(x)


def test_recordings_may_be_nested_lists_and_may_be_short():
    for x in [
        B.reshape(3, -1).tolist(),
        B.reshape(20, -1).tolist(),
        WIDE[:30].cumsum(axis=1).tolist(),
        [B[: 2 + i % 3].tolist() for i in range(20)],
        [row.copy() for row in WIDE[:20, :3]],
        [pd.Series(row) for row in WIDE[:20, :2]],
    ]:
        assert_allclose(TWO_STATES.loglik(x), sum(map(TWO_STATES.loglik, x)))
