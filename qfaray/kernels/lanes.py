"""A numba type for eight floats side by side.

A growth curve has about eleven points, too few for LLVM to vectorise a loop over them. Arithmetic
on `Lanes` is explicit vector code, which LLVM lowers to whatever the processor has: AVX-512,
AVX2, NEON or scalar instructions. A scalar operand is repeated in every lane.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 8
_LINE = 64  # bytes
Lanes: TypeAlias = Any
intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic  # callers omit `typing`

_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    def widened(value: Any, kind: Any) -> Any:
        if kind == _LANES:
            return value
        value = context.cast(builder, value, kind, types.float64)
        first = builder.insert_element(_FLOATS(ir.Undefined), value, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return [widened(value, kind) for value, kind in zip(values, signature.args, strict=True)]


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    @type_callable(function)
    def typing(context: Any) -> Callable[..., Any]:
        return lambda left, right: _LANES if _LANES in (left, right) else None

    @lower_builtin(function, _LanesType, _LanesType)
    @lower_builtin(function, _LanesType, types.Number)
    @lower_builtin(function, types.Number, _LanesType)
    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _operands(context, builder, signature, values)
        return getattr(builder, instruction)(*operands, flags=("contract",))


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    element = context.get_value_type(signature.args[0].dtype)
    address = builder.gep(array.data, [values[1]])
    return builder.bitcast(address, ir.VectorType(element, WIDTH).as_pointer())


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """Eight values of a contiguous array, from a flat position. The caller checks the bounds."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        loaded = builder.load(_pointer(context, builder, signature, values), align=4)
        return builder.fpext(loaded, _FLOATS) if array.dtype == types.float32 else loaded

    return _LANES(array, types.intp), generate


@intrinsic
def store(typing: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Write eight values into a contiguous float64 array, from a flat position."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _pointer(context, builder, signature, values), align=8)

    return types.void(array, types.intp, _LANES), generate


@intrinsic
def prefetch(typing: Any, array: Any, position: Any) -> Any:
    """Start fetching an element into the cache. A position out of bounds does no harm."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        data = context.make_array(array)(context, builder, values[0]).data
        start = builder.bitcast(builder.gep(data, [values[1]]), byte)
        for offset in range(0, context.get_abi_sizeof(context.get_data_type(array.dtype)), _LINE):
            builder.call(fetch, [builder.gep(start, [word(offset)]), word(0), word(3), word(1)])

    return types.void(array, types.intp), generate


@intrinsic
def zeros(typing: Any) -> Any:
    return _LANES(), lambda *_: _FLOATS([0.0] * WIDTH)


@intrinsic
def positions(typing: Any) -> Any:
    """The numbers 0 to 7."""
    return _LANES(), lambda *_: _FLOATS([float(lane) for lane in range(WIDTH)])


@intrinsic
def where_less(typing: Any, left: Any, right: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes where left < right, and `otherwise` in the rest."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b, *choices = _operands(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered("<", a, b), *choices)

    return _LANES(left, right, chosen, otherwise), generate


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), _FLOATS])
        name = f"llvm.vector.reduce.fadd.v{WIDTH}f64"
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(reduce, [ir.DoubleType()(-0.0), values[0]], fastmath=("reassoc",))

    return types.float64(_LANES), generate


@intrinsic
def low_bits_as_exponent(typing: Any, lanes: Any) -> Any:
    """The floats whose exponent fields are the lowest bits of `lanes`: powers of two."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shifted = builder.shl(builder.bitcast(values[0], _INTEGERS), _INTEGERS([52] * WIDTH))
        return builder.bitcast(shifted, _FLOATS)

    return _LANES(_LANES), generate
