"""Records whose fields both mypy and numba know.

A subclass of `Struct` lists its fields as annotations: `float`, `int`, `Single`, `Lanes`, another
struct, `Annotated[Row[...], length]` for a fixed number of items, or `Span[...]` for the items of
an array elsewhere. In Python a struct is an element of a NumPy array of `Struct.dtype`, and
`Struct.at` points to one. In compiled code it is a bare pointer, so a call passes little and
compiles quickly. NUMBA_BOUNDSCHECK=1 checks every index into a row or a span.
"""

import operator
import typing
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Generic, Self, TypeAlias, TypeVar

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing import templates

from qfaray.numerics.compiler import checks_bounds
from qfaray.numerics.lanes import FLOATS, LANES, WIDTH, Lanes, intrinsic

Item = TypeVar("Item")
Single: TypeAlias = Annotated[float, "kept in 32 bits"]

_LINE = 64  # bytes
_BYTES, _WORD = ir.IntType(8).as_pointer(), ir.IntType(64)
_SPAN = np.dtype([("address", "u8"), ("length", "i8")])
_PLAIN = {float: types.float64, int: types.int64, Single: types.float32, Lanes: LANES}


class Row(Generic[Item]):
    """A fixed number of items, inside their struct."""

    if TYPE_CHECKING:

        def __getitem__(self, index: int) -> Item: ...
        def __setitem__(self, index: int, item: Item) -> None: ...
        def __len__(self) -> int: ...


class Span(Row[Item]):
    """The items of another array, which whoever calls `span` must keep alive."""


class _Pointer(types.Type):
    def __init__(self, name: str, dtype: np.dtype, content: Any) -> None:
        """`content` is the type of a row's or a span's items, or the types of a struct's fields."""
        super().__init__(name)
        self.layout, self.content = dtype, content


class _StructType(_Pointer):
    pass


class _RowType(_Pointer):
    pass


class _SpanType(_RowType):
    pass


def _layout(kind: Any) -> np.dtype:
    if isinstance(kind, _Pointer):
        return kind.layout
    return np.dtype(("f8", (WIDTH,)) if kind == LANES else kind.name)


def _compiled_type(hint: Any) -> Any:
    if hint in _PLAIN:
        return _PLAIN[hint]
    if typing.get_origin(hint) is Annotated:
        row, length = typing.get_args(hint)
        item = _compiled_type(*typing.get_args(row))
        inner = _layout(item)
        return _RowType(f"{item}x{length}", np.dtype((inner.base, (length, *inner.shape))), item)
    if typing.get_origin(hint) is Span:
        item = _compiled_type(*typing.get_args(hint))
        return _SpanType(f"{item}s", _SPAN, item)
    return hint._numba_type_


class Struct:
    dtype: ClassVar[np.dtype]
    _numba_type_: ClassVar[Any]
    _array: np.ndarray
    _address: int

    def __init_subclass__(cls) -> None:
        kinds = {name: _compiled_type(hint) for name, hint in cls.__annotations__.items()}
        cls.dtype = np.dtype([(name, _layout(kind)) for name, kind in kinds.items()])
        if LANES in kinds.values() and cls.dtype.itemsize % _LINE:
            cls.dtype = np.dtype([*cls.dtype.descr, ("padding", "u1", -cls.dtype.itemsize % _LINE)])
        # numba takes types of one name for one type, so the name includes the module.
        cls._numba_type_ = _StructType(f"{cls.__module__}.{cls.__qualname__}", cls.dtype, kinds)

    @classmethod
    def zeros(cls, *shape: int) -> np.ndarray:
        return aligned_zeros(cls.dtype, *shape)

    @classmethod
    def at(cls, array: np.ndarray, *index: int) -> Self:
        """An element of the array, as kernels take it."""
        if array.dtype != cls.dtype:
            raise TypeError(f"the array does not hold {cls.__name__} records")
        pointer = cls()
        pointer._array = array[(*index, np.newaxis)]
        pointer._address = pointer._array.ctypes.data
        return pointer


def aligned_zeros(dtype: np.dtype, *shape: int) -> np.ndarray:
    """An array that begins with a cache line, where lanes load fastest."""
    size = int(np.prod(shape)) * dtype.itemsize
    raw = np.zeros(size + _LINE, np.uint8)
    return raw[-raw.ctypes.data % _LINE :][:size].view(dtype).reshape(shape)


def floats(array: np.ndarray) -> np.ndarray:
    """A view of records as floats, along a new last axis. They may be a field of other records."""
    return array[..., np.newaxis].view(np.float64)


def span(array: np.ndarray) -> tuple[int, int]:
    """The value of a `Span` field for the items along the array's first axis."""
    if not array.flags.c_contiguous:
        raise ValueError("a span's items must be contiguous")
    return array.ctypes.data, len(array)


@extending.register_model(_StructType)
@extending.register_model(_RowType)
@extending.register_model(_SpanType)
class _PointerModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _BYTES)


@extending.unbox(_StructType)
def _unbox(kind: Any, pointer: Any, unboxer: Any) -> Any:
    address = unboxer.pyapi.object_getattr_string(pointer, "_address")
    value = unboxer.pyapi.long_as_voidptr(address)
    unboxer.pyapi.decref(address)
    return extending.NativeValue(value)


def _loaded(kind: Any) -> Any:
    return types.float64 if kind == types.float32 else kind


def _read(context: Any, builder: Any, kind: Any, address: Any) -> Any:
    if isinstance(kind, _Pointer):
        return address
    pointer = builder.bitcast(address, context.get_value_type(kind).as_pointer())
    return context.cast(builder, builder.load(pointer, align=4), kind, _loaded(kind))


def _write(context: Any, builder: Any, kind: Any, address: Any, value: Any, given: Any) -> None:
    if isinstance(kind, _Pointer):
        cgutils.raw_memmove(builder, address, value, _WORD(kind.layout.itemsize), 1)
        return
    value = context.cast(builder, value, given, kind)
    builder.store(value, builder.bitcast(address, value.type.as_pointer()), align=4)


def _field(builder: Any, kind: Any, struct: Any, name: str) -> Any:
    return builder.gep(struct, [_WORD(kind.layout.fields[name][1])], inbounds=True)


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):
    key = _StructType

    def generic_resolve(self, kind: Any, name: str) -> Any:  # type: ignore[override]
        return _loaded(kind.content.get(name))


@extending.lower_getattr_generic(_StructType)
def _get_field(context: Any, builder: Any, kind: Any, struct: Any, name: str) -> Any:
    return _read(context, builder, kind.content[name], _field(builder, kind, struct, name))


@extending.lower_setattr_generic(_StructType)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    kind, given = signature.args
    address = _field(builder, kind, values[0], name)
    _write(context, builder, kind.content[name], address, values[1], given)


def _extent(builder: Any, kind: Any, row: Any) -> tuple[Any, Any]:
    """The address of the first item, and the number of items."""
    if not isinstance(kind, _SpanType):
        return row, _WORD(kind.layout.shape[0])
    start = builder.load(builder.bitcast(row, _BYTES.as_pointer()))
    length = builder.bitcast(builder.gep(row, [_WORD(8)]), _WORD.as_pointer())
    return start, builder.load(length)


def _item(context: Any, builder: Any, signature: Any, values: Any, count: int = 1) -> Any:
    kind = signature.args[0]
    start, length = _extent(builder, kind, values[0])
    index = context.cast(builder, values[1], signature.args[1], types.int64)
    if checks_bounds():
        below = builder.icmp_signed("<", index, _WORD(0))
        beyond = builder.icmp_signed(">", builder.add(index, _WORD(count)), length)
        with builder.if_then(builder.or_(below, beyond), likely=False):
            context.call_conv.return_user_exc(builder, IndexError, (f"outside {kind}",))
    return builder.gep(start, [builder.mul(index, _WORD(_layout(kind.content).itemsize))])


def _indexes(row: Any, index: Any) -> bool:
    return isinstance(row, _RowType) and isinstance(index, types.Integer)


extending.type_callable(len)(
    lambda context: lambda row: types.int64 if isinstance(row, _RowType) else None
)
extending.type_callable(operator.getitem)(
    lambda context: lambda row, index: _loaded(row.content) if _indexes(row, index) else None
)
extending.type_callable(operator.setitem)(
    lambda context: lambda row, index, item: types.none if _indexes(row, index) else None
)


@extending.lower_builtin(len, _RowType)
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _extent(builder, signature.args[0], values[0])[1]


@extending.lower_builtin(operator.getitem, _RowType, types.Integer)
def _get_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _item(context, builder, signature, values)
    return _read(context, builder, signature.args[0].content, address)


@extending.lower_builtin(operator.setitem, _RowType, types.Integer, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _item(context, builder, signature, values)
    _write(context, builder, signature.args[0].content, address, values[2], signature.args[2])
    return context.get_dummy_value()


def _load(typing: Any, row: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.VectorType(context.get_value_type(row.content), WIDTH)
        address = _item(context, builder, signature, values, WIDTH)
        loaded = builder.load(builder.bitcast(address, kind.as_pointer()), align=4)
        return loaded if kind == FLOATS else builder.fpext(loaded, FLOATS)

    return LANES(row, types.int64), generate


def _store(typing: Any, row: Any, start: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _item(context, builder, signature, values, WIDTH)
        _write(context, builder, LANES, address, values[2], LANES)

    return (types.void(row, types.int64, LANES), generate) if row.content == types.float64 else None


def _all_lanes(typing: Any, struct: Any) -> Any:
    plain = [name for name, kind in struct.content.items() if not _is_lanes(kind)]
    size = struct.layout.fields[plain[0]][1] if plain else struct.layout.itemsize
    row = _compiled_type(Annotated[Row[Lanes], size // _LINE])
    return row(struct), lambda context, builder, signature, values: values[0]


def _all_floats(typing: Any, struct: Any) -> Any:
    row = _compiled_type(Annotated[Row[float], struct.layout.itemsize // 8])
    return row(struct), lambda context, builder, signature, values: values[0]


def _prefetch(typing: Any, row: Any, index: Any, lines: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        size, word = _layout(row.content).itemsize, ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [_BYTES, word, word, word])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        start = builder.gep(
            _extent(builder, row, values[0])[0], [builder.mul(values[1], _WORD(size))]
        )
        with cgutils.for_range(builder, values[2]) as loop:
            line = builder.gep(start, [builder.mul(loop.index, _WORD(_LINE))])
            builder.call(fetch, [line, word(0), word(3), word(1)])
        builder.call(fetch, [builder.gep(start, [_WORD(size - _LINE)]), word(0), word(3), word(1)])

    return types.void(row, types.int64, types.int64), generate


def lines_before(struct: type[Struct], field: str) -> int:
    """The number of cache lines that the fields before this one fill."""
    fields: Any = struct.dtype.fields
    return fields[field][1] // _LINE


def _is_lanes(kind: Any) -> bool:
    if isinstance(kind, _StructType):
        return all(map(_is_lanes, kind.content.values()))
    return _is_lanes(kind.content) if type(kind) is _RowType else kind == LANES


# Start fetching an item's first cache lines, and its last. An index out of bounds does no harm.
prefetch: Callable[[Row[Any], int, int], None] = intrinsic(_prefetch)
# Eight consecutive floats of a row.
load: Callable[[Row[float], int], Lanes] = intrinsic(_load)
store: Callable[[Row[float], int, Lanes], None] = intrinsic(_store)
# A struct's fields as one row, up to the first that is not made of lanes.
all_lanes: Callable[[Struct], Row[Lanes]] = intrinsic(_all_lanes)
# A struct that is made of floats alone, as one row.
all_floats: Callable[[Struct], Row[float]] = intrinsic(_all_floats)
