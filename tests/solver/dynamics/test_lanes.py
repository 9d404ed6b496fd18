"""The eight-lane number types against NumPy. They rest on Numba's and LLVM's inner workings."""

import re

import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_array_equal

from solver.dynamics.lanes import (
    WIDTH,
    components,
    load,
    sqrt,
    store,
    vector,
    where_equal,
    where_less,
)


@njit
def operations(vectors, numbers, results):
    a, b, s = load(vectors, 0), load(vectors, 1), load(numbers, 0)
    x, y, z = components(a)
    total = a
    total += b
    total -= s
    total *= 2
    store(results, 0, a - b)
    store(results, 1, s * a)
    store(results, 2, 3 / a)
    store(results, 3, total)
    store(results, 4, sqrt(a))
    store(results, 5, vector(z, 7.0, x / y))
    store(results, 6, where_less(x, s, a, b))
    store(results, 7, where_equal(s, 1, 0.5, b))


def by_numpy(vectors, numbers):
    (a, b), (s,) = vectors, numbers
    with np.errstate(all="ignore"):
        return [
            a - b,
            s * a,
            3 / a,
            (a + b - s) * 2,
            np.sqrt(a),
            [a[2], np.full(WIDTH, 7.0), a[0] / a[1]],
            np.where(a[0] < s, a, b),
            np.where(s == 1, 0.5, b),
        ]


@pytest.mark.parametrize("odd", [1.0, 0.0, -1.0, np.inf, np.nan])
def test_every_operation_is_numpys_to_the_last_bit_whatever_another_lane_holds(odd):
    random = np.random.default_rng(1)
    vectors, numbers = random.uniform(0, 2, (2, 3, WIDTH)), random.uniform(0, 2, (1, WIDTH))
    vectors[0, :, 5] = numbers[0, 5] = odd
    results = np.empty((8, 3, WIDTH))
    operations(vectors, numbers, results)
    assert_array_equal(results, by_numpy(vectors, numbers))


def test_loads_and_stores_touch_only_their_own_place_and_need_no_alignment():
    @njit
    def copy(array):
        store(array, (1, 0), load(array, (0, 1)))
        store(array, (0, 0, 2), load(array, (1, 1, 1)))

    array = np.arange(1.0 + 12 * WIDTH)[1:].reshape(2, 2, 3, WIDTH)
    expected = array.copy()
    expected[1, 0], expected[0, 0, 2] = expected[0, 1], expected[1, 1, 1]
    copy(array)
    assert_array_equal(array, expected)


def test_the_arithmetic_is_on_whole_registers():
    operations(np.ones((2, 3, WIDTH)), np.ones((1, WIDTH)), np.empty((8, 3, WIDTH)))
    (code,) = operations.inspect_llvm().values()
    assert set(re.findall(r"= f(?:div|sub) [a-z ]*?(<.*?>|double)", code)) == {"<8 x double>"}
