from typing import Annotated

import numpy as np
import pytest

from qfaray.numerics import triangular
from qfaray.numerics.compiler import kernel
from qfaray.numerics.lanes import Lanes, lane, only, total, where
from qfaray.numerics.structs import Row, Single, Span, Struct, all_lanes, span


class Inner(Struct):
    pair: Annotated[Row[Lanes], 2]
    count: int
    small: Single


class Outer(Struct):
    one: Inner
    other: Inner
    table: Annotated[Row[Annotated[Row[float], 3]], 2]
    items: Span[Inner]


@kernel
def _shuffle(outer):
    outer.other = outer.one
    outer.one.pair[1] = where(only(2), -outer.one.pair[0], 2 * outer.one.pair[1] + 1)
    for index in range(len(outer.items)):
        outer.items[index].count += index
        outer.items[index].small = outer.table[1][index] / 3
    return total(outer.other.pair[1]), lane(outer.other.pair[0], 5), len(all_lanes(outer.one))


@kernel
def _count(inner):
    return inner.count


def test_kernels_and_numpy_see_the_same_fields():
    outers, items, values = Outer.zeros(2), Inner.zeros(3), np.arange(16.0).reshape(2, 8)
    outers["one"]["pair"], outers["one"]["count"], items["count"] = values, 7, 10
    outers["table"], outers["items"] = np.arange(6).reshape(2, 3), span(items)
    assert _shuffle(Outer.at(outers, 1)) == (values[1].sum(), 5, 2)
    np.testing.assert_array_equal(outers["other"]["pair"], [0 * values, values])
    assert outers["other"]["count"].tolist() == [0, 7]
    assert outers["one"]["pair"][1, 1].tolist() == [17, 19, -2, 23, 25, 27, 29, 31]
    assert items["count"].tolist() == [10, 11, 12]
    np.testing.assert_array_equal(items["small"], np.float32([1, 4 / 3, 5 / 3]))
    assert items.ctypes.data % 64 == 0


def test_structs_of_one_name_in_two_modules_keep_their_own_fields():
    fields = {"small": float, "count": int}
    namesake = type("Inner", (Struct,), {"__annotations__": fields, "__module__": "elsewhere"})
    first, second = Inner.zeros(1), namesake.zeros(1)
    first["count"], second["count"] = 3, 5
    assert (_count(Inner.at(first, 0)), _count(namesake.at(second, 0))) == (3, 5)


def test_the_wrong_array_is_refused():
    with pytest.raises(TypeError, match="Outer"):
        Outer.at(Inner.zeros(1), 0)
    with pytest.raises(ValueError, match="contiguous"):
        span(Inner.zeros(4)[::2])


@pytest.mark.parametrize("size", [1, 2, 30])
def test_triangular_factors_and_solves(size):
    rng = np.random.default_rng(0)
    roots, vectors = rng.normal(size=(3, size, size + 2)), rng.normal(size=(3, size))
    factors = roots @ roots.swapaxes(1, 2)
    expected = np.linalg.cholesky(factors)
    assert not triangular.factorise(-factors[0]) and all(map(triangular.factorise, factors))
    np.testing.assert_allclose(np.tril(factors), expected, atol=1e-10)
    for transposed, matrices in ((False, expected), (True, expected.swapaxes(1, 2))):
        triangular.solve(factors, solved := vectors.copy(), transposed)
        np.testing.assert_allclose(np.einsum("sij,sj->si", matrices, solved), vectors, atol=1e-9)
