"""The samplers, k-medoids and the reference curve that is built from them."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import marstates_nb as ms
from marstates_nb.data.filters import is_stable, root_radius, roots
from marstates_nb.papers.gap import (
    GRID_STEPS,
    computed_curve,
    grid_radius,
    prediction_errors,
    quick_reference,
)

both_samplers = pytest.mark.parametrize("method", ["levinson", "roots"])


def test_known_volumes():
    totals = [ms.configuration_volumes(order).sum() for order in range(5)]
    assert_allclose(totals, [1, 2, 4, 16 / 3, 64 / 9])
    assert_allclose(ms.configuration_volumes(3) / totals[3], [1 / 15, 14 / 15])
    assert_allclose(ms.configuration_volumes(4) / totals[4], [0.006, 0.446, 0.549], atol=1e-3)
    highest = ms.configuration_volumes(40)
    assert highest.shape == (21,) and (highest > 0).all()


@pytest.mark.parametrize("order", [3, 5, 8, 11])
def test_volumes_match_the_roots_of_levinson_samples(order):
    volumes = ms.configuration_volumes(order)
    pairs = [np.sum(roots(coef).imag > 0) for coef in ms.sample_filters(order, 5000)]
    expected = 5000 * volumes / volumes.sum()
    assert (np.abs(np.bincount(pairs, minlength=len(volumes)) - expected) < 4 * np.sqrt(expected) + 1).all()


@both_samplers
def test_order_two_fills_the_triangle_evenly(method):
    a1, a2 = ms.sample_filters(2, 200_000, method=method).T
    square = np.histogram2d(a1 / (1 - a2), (1 - a2) ** 2, bins=12, range=[(-1, 1), (0, 4)])[0]
    assert square.sum() == 200_000 and stats.chisquare(square.ravel()).pvalue > 1e-3


@pytest.mark.parametrize("order", [1, 5, 6])
def test_samplers_agree(order):
    first = ms.sample_filters(order, 5000, method="roots")
    assert stats.ks_2samp(first, ms.sample_filters(order, 50_000, seed=1)).pvalue.min() > 1e-3


@both_samplers
@pytest.mark.parametrize(("order", "size"), [(0, 4), (3, 0), (1, 1), (6, 1), (4, 300)])
@pytest.mark.parametrize("radius", [1, 0.3, 1e-20])
def test_sample_shape_and_radius(order, size, radius, method):
    filters = ms.sample_filters(order, size, radius=radius, method=method)
    assert filters.shape == (size, order)
    assert all(root_radius(coef) < radius for coef in filters)


def test_samples_of_the_highest_order_are_stable():
    assert all(is_stable(coef) for coef in ms.sample_filters(200, 20))


@pytest.mark.parametrize(
    "draw",
    [
        lambda seed: ms.sample_filters(3, 10, seed=seed),
        lambda seed: ms.sample_filters(3, 10, method="roots", seed=seed),
        lambda seed: ms.k_medoids(np.ones((50, 50)), 5, seed=seed).medoids,
        lambda seed: ms.reference_curve(2, 3, n_filters=50, n_draws=2, seed=seed),
    ],
)
def test_the_seed_decides(draw):
    assert_array_equal(draw(5), draw(5))
    assert not np.array_equal(draw(5), draw(6))


TABLES = {
    "filters": lambda rng, n: ms.mismatch_matrix(ms.sample_filters(4, n, seed=int(rng.integers(1000)))),
    "noise": lambda rng, n: rng.random((n, n)),
    "ties": lambda rng, n: rng.integers(0, 3, (n, n)),
    "zeros": lambda rng, n: np.zeros((n, n)),
    "tiny": lambda rng, n: 1e-300 * rng.random((n, n)),
    "spread": lambda rng, n: 10 ** rng.uniform(-100, 100, (n, n)),
}


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("size", [1, 2, 7, 11])
def test_medoids_match_exhaustive_search(kind, size):
    table = TABLES[kind](np.random.default_rng(size), size)
    for k in range(1, size + 1):
        found = ms.k_medoids(table, k)
        best = min(table[list(rows)].min(axis=0).sum() for rows in combinations(range(size), k))
        assert len(set(found.medoids)) == k
        assert_allclose([found.cost, table[found.medoids[found.labels], np.arange(size)].sum()], best)


@pytest.mark.parametrize("k", [1, 2, 6, 40])
def test_no_swap_improves_a_large_clustering(k):
    table = ms.mismatch_matrix(ms.sample_filters(6, 500))
    found = ms.k_medoids(table, k)
    for leaving in range(k):
        rest = table[np.delete(found.medoids, leaving)].min(axis=0, initial=np.inf)
        assert np.minimum(table, rest).sum(axis=1).min() > found.cost * (1 - 1e-9)


def test_the_medoid_is_the_row():
    table = np.array([[0, 1, 1], [9, 0, 2], [9, 3, 0]])
    assert ms.k_medoids(table, 1).medoids.tolist() == [0]
    assert ms.k_medoids(table.T, 1).medoids.tolist() == [2]


def test_twins_leave_no_cluster_empty():
    found = ms.k_medoids(ms.mismatch_matrix([[0.1], [0.1], [0.1], [0.5]]), 3)
    assert found.labels[found.medoids].tolist() == [0, 1, 2]


def test_tables_of_any_layout_are_left_unchanged():
    table = np.random.default_rng(0).integers(0, 1000, (30, 30)).astype(float)
    frozen = table.copy()
    frozen.flags.writeable = False
    expected = ms.k_medoids(frozen, 4).labels
    for form in (
        table,
        table.tolist(),
        table.astype(np.float32),
        np.asfortranarray(table),
        np.ma.array(table),
    ):
        assert_array_equal(ms.k_medoids(form, 4).labels, expected)
        assert_array_equal(form, frozen)


@pytest.mark.parametrize(
    ("order", "radius", "expected"),
    [
        (4, 1.0, [1.15, 0.73, 0.62, 0.55, 0.50, 0.47]),
        (4, 0.8, [0.645, 0.349, 0.268, 0.224, 0.197, 0.178]),
        (4, 0.6, [0.326, 0.150, 0.102, 0.083, 0.071, 0.061]),
        (2, 1.0, [0.675, 0.392, 0.303, 0.239, 0.195, 0.170]),
    ],
)
def test_curves_match_a_rough_independent_implementation(order, radius, expected):
    assert_allclose(ms.reference_curve(order, 6, radius=radius), expected, rtol=0.05)


def test_curve_matches_its_definition():
    cloud = ms.sample_filters(3, 12, radius=0.9, seed=4)
    table = np.array([[ms.mismatch(a, b) for b in cloud] for a in cloud])
    best = [
        min(table[list(rows)].min(axis=0).mean() for rows in combinations(range(12), k)) for k in range(1, 13)
    ]
    curve = ms.reference_curve(3, 12, radius=0.9, n_filters=12, n_draws=1, seed=4)
    assert_allclose(curve[[0, -1]], np.log1p(best)[[0, -1]], atol=1e-12)
    assert (curve > np.log1p(best) - 1e-12).all() and (curve < np.log1p(best) + 0.03).all()


@pytest.mark.parametrize("order", [0, 1, 12, 64, 200])
@pytest.mark.parametrize("radius", [1e-300, 1e-7, 0.5, 1])
def test_curves_are_finite_and_never_rise(order, radius):
    curve = ms.reference_curve(order, 50, radius=radius, n_filters=100, n_draws=2)
    assert np.isfinite(curve).all() and curve[-1] >= 0 and (np.diff(curve) < 1e-14).all()
    assert_array_equal(ms.reference_curve(order, 3, radius=radius, n_filters=100, n_draws=2), curve[:3])


def test_a_filter_on_the_edge_spoils_no_cloud():
    cloud = ms.sample_filters(64, 30)
    cloud[0] = np.eye(64)[-1]
    errors = prediction_errors(cloud, np.empty((30, 30)))
    assert np.isfinite(errors).all() and errors.sum(axis=1).argmax() == 0


@pytest.mark.parametrize(("order", "radius"), [(1, 0.05), (1, 0.97), (3, 0.7), (4, 1.0), (24, 0.93)])
def test_quick_curve_is_close(order, radius):
    full = np.diff(ms.reference_curve(order, 6, radius=radius, seed=1))
    assert_allclose(np.diff(quick_reference(order, 6, radius)), full, atol=0.08 * abs(full[0]))


@pytest.mark.parametrize("node", [1, 9, GRID_STEPS])
def test_quick_curve_is_continuous_at_the_grid(node):
    radius = grid_radius(3, node)
    for nearby in (radius - 1e-12, np.nextafter(radius, 0), min(radius + 1e-12, 1)):
        assert_allclose(quick_reference(3, 4, nearby), quick_reference(3, 4, radius), atol=1e-10)


@pytest.mark.parametrize(("order", "radius"), [(0, 1.0), (2, 0.0), (2, 1e-200), (2, 0.5), (64, 1.0)])
def test_quick_curve_does_not_depend_on_earlier_calls(order, radius):
    computed_curve.cache_clear()
    first = quick_reference(order, 3, radius)
    expected = first.copy()
    first[:] = np.nan
    assert np.isfinite(expected).all() and expected.any() == (order > 0 and radius > 1e-100)
    assert_array_equal(quick_reference(order, 3, radius), expected)
    assert_array_equal(quick_reference(order, 5, radius)[:3], expected)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ms.configuration_volumes(-1), "order must be at least 0"),
        (lambda: ms.configuration_volumes(10**6), "limit is 40"),
        (lambda: ms.sample_filters(2.0, 5), "order must be a whole number"),
        (lambda: ms.sample_filters(10**6, 5), "limit is 200"),
        (lambda: ms.sample_filters(2, -1), "size must be at least 0"),
        (lambda: ms.sample_filters(2, 10**12), "size is .* limit"),
        (lambda: ms.sample_filters(2, 5, radius=0), "radius"),
        (lambda: ms.sample_filters(2, 5, radius=1.1), "radius"),
        (lambda: ms.sample_filters(200, 5, radius=0.01), "too small for order 200"),
        (lambda: ms.sample_filters(2, 5, method="box"), "method"),
        (lambda: ms.sample_filters(2, 5, seed=None), "seed"),
        (lambda: ms.sample_filters(7, 5, method="roots"), "limit of method='roots' is 6"),
        (lambda: ms.sample_filters(6, 10**6, method="roots"), "limit of method='roots' at order 6"),
        (lambda: ms.k_medoids([], 1), "square"),
        (lambda: ms.k_medoids(np.zeros((0, 0)), 1), "at least one row"),
        (lambda: ms.k_medoids(np.ones((2, 3)), 1), "square"),
        (lambda: ms.k_medoids([[0, np.nan], [1, 0]], 1), r"nan at \[0, 1\]"),
        (lambda: ms.k_medoids(np.array([[0, 1], [np.inf, 0]]), 1), r"inf at \[1, 0\]"),
        (lambda: ms.k_medoids(np.ma.masked_equal(np.eye(2), 1), 1), "finite"),
        (lambda: ms.k_medoids([[0, -1], [1, 0]], 1), "negative"),
        (lambda: ms.k_medoids(np.full((3, 3), 1e308), 1), "too large"),
        (lambda: ms.k_medoids(np.eye(3), 0), "k must be at least 1"),
        (lambda: ms.k_medoids(np.eye(3), 4), "limit is 3"),
        (lambda: ms.reference_curve(10**6, 3), "limit is 200"),
        (lambda: ms.reference_curve(2, 0), "max_states"),
        (lambda: ms.reference_curve(2, 10_000), "limit is 50"),
        (lambda: ms.reference_curve(2, 3, radius=np.nan), "radius"),
        (lambda: ms.reference_curve(2, 6, n_filters=5), "too few for 6 states"),
        (lambda: ms.reference_curve(2, 3, n_filters=10**6), "limit is 10,000"),
        (lambda: ms.reference_curve(2, 3, n_draws=10**9), "n_draws"),
        (lambda: ms.reference_curve(0, 3, seed=-1), "seed"),
        (lambda: quick_reference(2, 3, 1.5), "radius"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(ms.InputError, match=cause):
        call()


def test_a_gain_within_rounding_is_no_reason_to_swap():
    from marstates_nb.papers.medoids import medoid_to_replace

    nearest = np.random.default_rng(0).random(14) + 1
    row = nearest.copy()
    row[3] = np.nextafter(row[3], 0)
    members, bounds = np.arange(14), np.array([0, 14])
    assert medoid_to_replace(row, nearest, np.full(14, np.inf), members, bounds, np.empty(14)) == -1
    row[3] -= 1e-6
    assert medoid_to_replace(row, nearest, np.full(14, np.inf), members, bounds, np.empty(14)) == 0
