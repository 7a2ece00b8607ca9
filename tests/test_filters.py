"""The mismatch distance: known answers, awkward roots and bad input."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad

import marstates_nb as ms
from marstates_nb.data.filters import is_stable, root_radius

METHODS = ["covariance", "spectral", "roots", "resultant"]
every_road = pytest.mark.parametrize("method", METHODS)


def from_roots(*roots):
    return -np.poly(roots)[1:].real


def integral(true, used):
    def density(frequency):
        delay = np.exp(-1j * frequency * np.arange(1, len(true) + 1))
        return abs((true - used) @ delay / (1 - true @ delay)) ** 2

    return quad(density, 0, np.pi, epsabs=0, epsrel=1e-11, limit=500)[0] / np.pi


@pytest.mark.parametrize(
    ("coef", "radius"), [([], 0), ([0, 0], 0), ([-0.5], 0.5), ([0, -0.81], 0.9), ([1], 1), ([2.5, -1], 2)]
)
def test_root_radius(coef, radius):
    assert root_radius(np.array(coef, dtype=float)) == pytest.approx(radius)
    assert is_stable(np.array(coef, dtype=float)) == (radius < 1)


@every_road
@pytest.mark.parametrize(
    ("true", "used", "distance"),
    [
        ([0.5], [-0.3], 64 / 75),
        (0.5, -0.3, 64 / 75),
        ([0.8, -0.5], [-0.6, -0.7], 4.283229813664596),
        ([-0.6, -0.7], [0.8, -0.5], 4.036890645586295),
        ([0, 0.6], [0.8, -0.5], 2.890625),
        ([1, -0.25], [0, 0], 53 / 27),
        ([1, -0.25], [], 53 / 27),
        ([0.5, 0], [0.1, 0.2], 0.16),
        ([0.5], [0.1, 0.2], 0.16),
        ([], [], 0),
        ([], [1, 2], 5),
        ([0.5], [3.5], 12),
        ([0.8, -0.5], [0.8, -0.5, 0], 0),
        ([0.5], [0.5 + 2.0**-50], 2.0**-100 / 0.75),
        ([0.5], [1e100], 1e200 / 0.75),
    ],
)
def test_known_distances(true, used, distance, method):
    found = ms.mismatch(true, used, method=method)
    assert type(found) is float
    assert_allclose(found, distance, rtol=1e-12)


@every_road
@pytest.mark.parametrize("order", range(1, 9))
def test_roads_match_the_integral(order, method):
    for true, used in ms.sample_filters(order, 12, radius=0.98, seed=order).reshape(6, 2, order):
        assert_allclose(ms.mismatch(true, used, method=method), integral(true, used), rtol=1e-9)


@every_road
@pytest.mark.parametrize(
    "roots",
    [
        [0] * 8,
        [0.6] * 8,
        [0.9] * 4,
        [0, 0, -0.7, -0.7],
        [1e-12, 0.5],
        [1e-200, 0.5, -0.2],
        [0.5 + 0.6j, 0.5 - 0.6j] * 3,
        *([0.7, 0.7 + gap, 0.7 - gap] for gap in (1e-3, 1e-6, 1e-9)),
        [0.5 + 1e-8j, 0.5 - 1e-8j, 0],
    ],
    ids=str,
)
def test_zero_and_repeated_roots(roots, method):
    true, used = from_roots(*roots), np.linspace(-1, 0.7, len(roots))
    assert_allclose(ms.mismatch(true, used, method=method), integral(true, used), rtol=1e-8)


@pytest.mark.parametrize("order", [30, 200])
def test_high_orders(order):
    true, used = filters = ms.sample_filters(order, 2)
    distances = [ms.mismatch(true, used, method=method) for method in METHODS[:3]]
    assert_allclose(distances, ms.mismatch_matrix(filters)[0, 1], rtol=1e-7)


def test_roots_pressed_against_the_circle_are_answered_or_refused():
    true, used = from_roots(*[255 / 256] * 6), np.zeros(6)
    exact = ms.mismatch(true, used, method="resultant")
    assert_allclose(ms.mismatch(true, used), exact, rtol=1e-9)
    assert_allclose(ms.mismatch_matrix([true, used])[0, 1], exact, rtol=1e-9)
    for method in ("spectral", "roots"):
        with pytest.raises(ms.InputError, match="use method='covariance'"):
            ms.mismatch(true, used, method=method)


@every_road
def test_noise_and_intercepts(method):
    distance = partial(ms.mismatch, method=method)
    assert distance([0.5], [-0.3], sigma=3) == pytest.approx(9 * 64 / 75)
    assert distance([], [], intercepts=(1, 4), sigma=7) == pytest.approx(9)
    assert distance([0.5], [0.5], intercepts=(2, 2)) == 0
    # Both have mean 2, and a random walk's prediction is never biased.
    assert distance([0.5], [-0.3], intercepts=(1, 2.6)) == pytest.approx(64 / 75)
    assert distance([0.5], [1], intercepts=(50, 0)) == pytest.approx(1 / 3)


@every_road
@pytest.mark.parametrize(
    "true",
    [[1], [-1], [1.01], [0, 1], [0.5, 0.5], [0.1, 0.2, 0.7], [2, -1], [1.2, -1], [1e90, 1e90]],
    ids=str,
)
def test_unstable_true_filter(true, method):
    with pytest.raises(ms.InputError, match="true is not stable"):
        ms.mismatch(true, [0.1], method=method)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"true": [np.nan]}, "true must be finite"),
        ({"true": None}, "true must be finite"),
        ({"used": [np.inf]}, "used must be finite"),
        ({"used": ["0.5"]}, "text"),
        ({"true": [0.5j]}, "complex"),
        ({"true": [[0.1, 0.2], [0.3, 0.4]]}, "one filter"),
        ({"used": np.zeros(10**6)}, "limit is 200"),
        ({"used": [1e200]}, "beyond the limit"),
        ({"used": np.ones(21), "method": "resultant"}, "limit of method='resultant' is 20"),
        ({"method": "cepstral"}, "method must be one of"),
        ({"sigma": 0}, "sigma"),
        ({"sigma": np.nan}, "sigma"),
        ({"sigma": 1e200}, "too large"),
        ({"intercepts": 1.0}, "two numbers"),
        ({"intercepts": (0, np.nan)}, "intercepts must be finite"),
        ({"intercepts": (1e300, 0)}, "too large"),
    ],
)
def test_bad_mismatch_input(arguments, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.mismatch(**{"true": [0.5], "used": [0.1]} | arguments)


@pytest.mark.parametrize(("order", "size"), [(0, 3), (1, 1), (1, 257), (2, 256), (7, 600), (64, 40)])
def test_matrix_matches_single_distances(order, size):
    filters = ms.sample_filters(order, size)
    distances = ms.mismatch_matrix(filters)
    assert distances.shape == (size, size) and distances.min() == 0 and not distances.diagonal().any()
    for i, j in [(0, -1), (-1, 0), *np.random.default_rng(0).integers(size, size=(30, 2))]:
        assert_allclose(distances[i, j], ms.mismatch(filters[i], filters[j]), rtol=1e-9)


def test_any_layout_is_accepted_and_left_unchanged():
    filters = ms.sample_filters(3, 20, radius=0.9).astype(np.float32).astype(float)
    expected, frozen = ms.mismatch_matrix(filters), filters.copy()
    frozen.flags.writeable = False
    strided = filters.repeat(2, axis=1)[:, ::2]
    for form in (frozen, filters.tolist(), filters.astype(np.float32), np.asfortranarray(filters), strided):
        assert_array_equal(ms.mismatch_matrix(form), expected)
        assert_allclose([ms.mismatch(form[0], form[1], method=m) for m in METHODS], expected[0, 1])
        assert_array_equal(form, frozen)


@pytest.mark.parametrize(
    ("filters", "cause"),
    [
        ([], "a row for each"),
        ([0.1, 0.2], "a row for each"),
        (np.zeros((0, 2)), "at least one"),
        ([[0.1], [0.1, 0.2]], "unequal length"),
        ([[0.1], [np.nan]], "finite"),
        ([[0.1, 0], [0, 1]], r"filters\[1\] is not stable"),
        ([[0.1, 0.2, 0.7]], r"filters\[0\] is not stable"),
        ([[1e300, 1e300]], "beyond the limit"),
        (np.zeros((10**5, 1)), "limit at order 1 is 10,000"),
        (np.zeros((3000, 200)), "limit at order 200 is 2,000"),
        (np.zeros((2, 201)), "limit is 200"),
    ],
)
def test_bad_matrix_input(filters, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.mismatch_matrix(filters)


def test_import_loads_no_heavy_module():
    heavy = {"matplotlib", "scipy.stats", "scipy.integrate", "scipy.optimize"}
    code = f"import sys, marstates_nb.papers.gap; print(*{heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
