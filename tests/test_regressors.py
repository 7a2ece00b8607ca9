import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from marstates_nb import InputError
from marstates_nb.data.regression import least_squares, make_design
from marstates_nb.data.series import as_recordings, as_regressors

rng = np.random.default_rng(0)
DAYS = pd.date_range("2020-01-01", periods=60)
U = rng.normal(5, 2, (60, 2))
X = U @ [1, -2] + rng.normal(size=60)
FRAME, SERIES = pd.DataFrame(U, DAYS, ["a", "b"]), pd.Series(X, DAYS)


def design_of(x, exog, order=1, **options):
    return make_design(as_recordings(x), order, exog=as_regressors(exog, x), **options)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("order", [0, 2])
def test_coefficients_are_in_the_callers_units(order, intercept):
    design = design_of(X, U, order, intercept=intercept)
    beta = least_squares(design.columns @ design.columns.T, intercept)[0][None]
    coef, constant = design.in_units(beta)
    raw = np.column_stack([np.full(60, intercept), *(np.roll(X, lag + 1) for lag in range(order)), U])
    expected = np.linalg.lstsq(raw[order:], X[order:])[0]
    assert_allclose(np.c_[constant, coef, design.exog_in_units(beta)][0], expected, atol=1e-10)
    assert design.n_coefficients == intercept + order + 2


@pytest.mark.parametrize(
    ("x", "exog"),
    [
        (X, U.tolist()),
        (X, U * [1e-8, 1e8] + [0, 1e10]),
        (SERIES, U),
        (SERIES, FRAME.iloc[::-1]),
        (SERIES, FRAME.astype("Float64")),
        (SERIES.to_frame(), FRAME.reindex(pd.date_range("2019-12-01", periods=200))),
        (SERIES.tz_localize("UTC"), FRAME.tz_localize("UTC").tz_convert("Asia/Tokyo")),
        (pd.Series(X), pd.DataFrame(U).iloc[::-1]),
        (X, pd.DataFrame(U, np.arange(60)[::-1])),
        ([SERIES], [FRAME]),
    ],
)
def test_forms_of_the_same_regressors(x, exog):
    assert_allclose(design_of(x, exog).columns, design_of(X, U).columns, atol=1e-10)


def test_a_missing_regressor_costs_one_step_and_input_is_kept():
    exog = np.ma.masked_array(U.copy())
    exog[10, 1] = 1e9
    exog[10, 1] = np.ma.masked
    design = design_of([X[:30], X[30:]], [exog[:30], exog[30:]], order=2)
    assert_array_equal(np.flatnonzero(~design.columns.any(axis=0)), [0, 1, 10, 30, 31])
    assert design.n_obs == 55 and design.columns.flags.c_contiguous
    assert_array_equal(exog.data[:10], U[:10])


def test_redundant_lags_are_not_blamed_on_a_regressor():
    assert design_of(np.arange(60), U, order=3).n_obs == 57


@pytest.mark.parametrize(
    ("x", "exog", "cause"),
    [
        (X, U[1:], "length"),
        (X, U.T, "length"),
        (X, U[:, :0], "shape"),
        (X, U[:, :, None], "shape"),
        (X, 3.0, "shape"),
        (X, "rain", "text"),
        (X, {"a": U[:, 0]}, "real numbers"),
        (X, U * 1j, "complex"),
        (X, np.where(U > 9, np.inf, U), "infinite"),
        (X, U * 1e200, "regressor 'exog 0' reaches"),
        (X, np.full(60, np.nan), "every regressor known"),
        (X[:6], U[:6], "at least 6"),
        (X, np.ones((60, 300)), "limit"),
        (X, np.ones(60), "constant"),
        (X, np.arange(60) == 0, "constant"),
        (X, np.c_[U, U.sum(axis=1)], "'exog 2' is collinear"),
        (X, np.eye(3)[np.arange(60) % 3], "collinear"),
        (SERIES, FRAME.assign(c="wet"), "from 2 to 50"),
        (SERIES, FRAME.set_axis(["a", "a"], axis=1), "same name"),
        (SERIES, FRAME.iloc[1:], "no row"),
        (SERIES, FRAME.reset_index(drop=True), "no row"),
        (SERIES, FRAME.to_period(), "no row"),
        (SERIES, FRAME.tz_localize("UTC"), "no row"),
        (SERIES, FRAME.set_index("a", append=True), "no row"),
        (SERIES, pd.concat([FRAME, FRAME]), "repeats"),
        ([X, X], U, "list"),
        ([X, X], [U], "list"),
        ([X, X], [U, None], r"exog\[1\]"),
        ([X, X], [U, U[:, 0]], "same regressors"),
        ([SERIES, SERIES], [FRAME, FRAME[["b", "a"]]], "same order"),
    ],
)
def test_bad_regressors(x, exog, cause):
    with pytest.raises(InputError, match=cause):
        design_of(x, exog)
