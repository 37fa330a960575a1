"""A numba type for eight floats side by side.

The kernels work on eight ORFs at once, one in each lane. Arithmetic on `Lanes` is explicit vector
code, which LLVM lowers to whatever the processor has: AVX-512, AVX2, NEON or scalar instructions.
A scalar operand is repeated in every lane. Lanes cannot branch, so comparisons give a `Mask`, and
`where` chooses by it.
"""

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

WIDTH = 8
FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)
_MANTISSA = 52
intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic  # callers omit `typing`


class Mask:
    """A truth value for each lane. It exists in compiled code only."""

    if TYPE_CHECKING:

        def __and__(self, other: "Mask") -> "Mask": ...
        def __or__(self, other: "Mask") -> "Mask": ...
        def __invert__(self) -> "Mask": ...


class Lanes:
    """Eight floats. In Python they are a row of an array."""

    if TYPE_CHECKING:

        def __add__(self, other: "Number") -> "Lanes": ...
        def __radd__(self, other: float) -> "Lanes": ...
        def __sub__(self, other: "Number") -> "Lanes": ...
        def __rsub__(self, other: float) -> "Lanes": ...
        def __mul__(self, other: "Number") -> "Lanes": ...
        def __rmul__(self, other: float) -> "Lanes": ...
        def __truediv__(self, other: "Number") -> "Lanes": ...
        def __rtruediv__(self, other: float) -> "Lanes": ...
        def __neg__(self) -> "Lanes": ...
        def __lt__(self, other: "Number") -> Mask: ...
        def __le__(self, other: "Number") -> Mask: ...
        def __gt__(self, other: "Number") -> Mask: ...
        def __ge__(self, other: "Number") -> Mask: ...


Number: TypeAlias = Lanes | float


class _VectorType(types.Type):
    pass


LANES, _MASK = _VectorType("Lanes"), _VectorType("Mask")


@extending.register_model(_VectorType)
class _VectorModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, FLOATS if kind == LANES else _BITS)


@extending.box(_VectorType)
def _box(kind: Any, value: Any, boxer: Any) -> Any:
    """Lanes reach Python as a tuple."""
    floats = value if kind == LANES else boxer.builder.uitofp(value, FLOATS)
    items = [boxer.builder.extract_element(floats, ir.IntType(32)(at)) for at in range(WIDTH)]
    row = types.UniTuple(types.float64, WIDTH)
    return boxer.box(row, boxer.context.make_tuple(boxer.builder, row, items))


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    def widened(value: Any, kind: Any) -> Any:
        if isinstance(kind, _VectorType):
            return value
        value = context.cast(builder, value, kind, types.float64)
        first = builder.insert_element(FLOATS(ir.Undefined), value, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return [widened(value, kind) for value, kind in zip(values, signature.args, strict=True)]


def _define(function: Any, operands: int, result: Any, build: Callable[..., Any]) -> None:
    """Teach numba a function of vectors. `build` gets the builder and the widened operands."""

    def typer(*kinds: Any) -> Any:
        vectors = [isinstance(kind, _VectorType) for kind in kinds]
        numbers = [isinstance(kind, types.Number) for kind in kinds]
        known = all(map(operator.or_, vectors, numbers))
        return result if known and (any(vectors) or function.__module__ == __name__) else None

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(builder, *_operands(context, builder, signature, values))

    typers = (lambda a: typer(a), lambda a, b: typer(a, b), lambda a, b, c: typer(a, b, c))
    extending.type_callable(function)(lambda context: typers[operands - 1])
    if function.__module__ == __name__:
        extending.lower_builtin(function, types.VarArg(types.Any))(lowering)
        return
    extending.lower_builtin(function, *[_VectorType] * operands)(lowering)
    if operands == 2:
        extending.lower_builtin(function, _VectorType, types.Number)(lowering)
        extending.lower_builtin(function, types.Number, _VectorType)(lowering)


def _function(operands: int, result: Any, build: Callable[..., Any]) -> Any:
    def function(*arguments: Any) -> Any:
        raise NotImplementedError("lanes exist in compiled code only")

    _define(function, operands, result, build)
    return function


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _llvm(name: str, result: Any = FLOATS) -> Callable[..., Any]:
    def build(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(result, [value.type for value in values])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return build


for _name in ("add", "sub", "mul", "truediv"):
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), 2, LANES, _arithmetic("f" + _name[-3:]))
for _name, _symbol in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">=")):
    _define(getattr(operator, _name), 2, _MASK, _comparison(_symbol))
_define(operator.neg, 1, LANES, lambda builder, x: builder.fsub(FLOATS([-0.0] * WIDTH), x))
_define(operator.and_, 2, _MASK, lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, 2, _MASK, lambda builder, a, b: builder.or_(a, b))
_define(operator.invert, 1, _MASK, lambda builder, a: builder.not_(a))


def _total(builder: Any, x: Any) -> Any:
    """Halves are added pairwise, so the order is the same on every processor."""
    for step in (4, 2, 1):
        partners = ir.VectorType(ir.IntType(32), WIDTH)([at ^ step for at in range(WIDTH)])
        x = builder.fadd(x, builder.shuffle_vector(x, x, partners))
    return builder.extract_element(x, ir.IntType(32)(0))


def _any(builder: Any, mask: Any) -> Any:
    byte = ir.IntType(WIDTH)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, byte), byte(0))


def _bitwise(change: Callable[[Any, Any], Any]) -> Any:
    def build(builder: Any, x: Any) -> Any:
        return builder.bitcast(change(builder, builder.bitcast(x, INTEGERS)), FLOATS)

    return _function(1, LANES, build)


def repeated(number: int) -> Any:
    """An LLVM constant with the integer in every lane."""
    return INTEGERS([number] * WIDTH)


fill: Callable[[float], Lanes] = _function(1, LANES, lambda builder, x: x)
equal: Callable[[Number, Number], Mask] = _function(2, _MASK, _comparison("=="))
where: Callable[[Mask, Number, Number], Lanes] = _function(
    3, LANES, lambda builder, mask, chosen, otherwise: builder.select(mask, chosen, otherwise)
)
# Both give their first operand if it is NaN.
at_least: Callable[[Lanes, Number], Lanes] = _function(
    2, LANES, lambda builder, x, low: builder.select(builder.fcmp_ordered("<", x, low), low, x)
)
at_most: Callable[[Lanes, Number], Lanes] = _function(
    2, LANES, lambda builder, x, high: builder.select(builder.fcmp_ordered(">", x, high), high, x)
)
sqrt: Callable[[Lanes], Lanes] = _function(1, LANES, _llvm(f"llvm.sqrt.v{WIDTH}f64"))
absolute: Callable[[Lanes], Lanes] = _function(1, LANES, _llvm(f"llvm.fabs.v{WIDTH}f64"))
total: Callable[[Lanes], float] = _function(1, types.float64, _total)
any_lane: Callable[[Mask], bool] = _function(1, types.boolean, _any)
# True in the lane at this position alone.
only: Callable[[int], Mask] = _function(
    1, _MASK, lambda builder, at: builder.fcmp_ordered("==", FLOATS(list(map(float, range(8)))), at)
)
# The floats whose exponent fields are the operand's lowest bits: powers of two.
low_bits_as_exponent: Callable[[Lanes], Lanes] = _bitwise(
    lambda builder, bits: builder.shl(bits, repeated(_MANTISSA))
)
# 2^52 plus the exponent field of a positive float.
exponent_as_low_bits: Callable[[Lanes], Lanes] = _bitwise(
    lambda builder, bits: builder.or_(
        builder.lshr(bits, repeated(_MANTISSA)), repeated((1023 + _MANTISSA) << _MANTISSA)
    )
)
# A positive float scaled by a power of two into [1, 2).
mantissa: Callable[[Lanes], Lanes] = _bitwise(
    lambda builder, bits: builder.or_(
        builder.and_(bits, repeated((1 << _MANTISSA) - 1)), repeated(1023 << _MANTISSA)
    )
)


def _lane(typing: Any, x: Any, position: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float64(LANES, types.intp), generate


lane: Callable[[Lanes, int], float] = intrinsic(_lane)
