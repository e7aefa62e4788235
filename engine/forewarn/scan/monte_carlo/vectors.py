"""ELEMENTS numbers as one value, which LLVM keeps in the processor's vector registers.

numba's own loops would pass them through memory, and that takes three times as long.
Each function here can be called only from a kernel.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

ELEMENTS = 128
HALF = 64  # elements in one mask

_INDEX = ir.IntType(32)


class _Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Vector({dtype})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        number = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(number, ELEMENTS))  # type: ignore[no-untyped-call]


def _operation(definition: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(definition))


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [start])
    return builder.bitcast(first, context.get_value_type(_Vector(kind.dtype)).as_pointer())


def _part(builder: Any, vector: Any, elements: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(elements))(elements))


def _halves(builder: Any, vector: Any) -> list[Any]:
    half = vector.type.count // 2
    return [_part(builder, vector, list(range(start, start + half))) for start in (0, half)]


def _compared(builder: Any, kind: _Vector, sign: str, left: Any, right: Any) -> Any:
    compare = builder.fcmp_ordered if isinstance(kind.dtype, types.Float) else builder.icmp_signed
    return compare(sign, left, right)


def _bits(context: Any, builder: Any, kind: _Vector, vector: Any, sign: str, limit: Any) -> Any:
    """A bit for each element. Whole numbers are compared with the limit rounded towards zero."""
    one = context.cast(builder, limit, types.float64, kind.dtype)
    limits = _part(builder, builder.insert_element(vector, one, _INDEX(0)), [0] * vector.type.count)
    bits = _compared(builder, kind, sign, vector, limits)
    return builder.bitcast(bits, ir.IntType(vector.type.count))


@_operation
def load(_: Any, array: Any, start: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=1)

    return _Vector(array.dtype)(array, types.uintp), emit


@_operation
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=1)

    return types.none(array, types.uintp, _Vector(array.dtype)), emit


@_operation
def plus(_: Any, left: Any, right: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return (builder.fadd if isinstance(left.dtype, types.Float) else builder.add)(*values)

    return left(left, left), emit


def _any_beyond(sign: str) -> Callable[..., Any]:
    def definition(_: Any, vector: Any, limit: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            extremes = values[0]
            for _fold in range(2):
                halves = _halves(builder, extremes)
                extremes = builder.select(_compared(builder, vector, sign, *halves), *halves)
            bits = _bits(context, builder, vector, extremes, sign, values[1])
            return builder.icmp_unsigned("!=", bits, bits.type(0))

        return types.boolean(vector, types.float64), emit

    return _operation(definition)


def _mask_beyond(sign: str) -> Callable[..., Any]:
    def definition(_: Any, vector: Any, second_half: Any, limit: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            halves = _halves(builder, values[0])
            first, second = (_bits(context, builder, vector, h, sign, values[2]) for h in halves)
            return builder.select(values[1], second, first)

        return types.int64(vector, types.boolean, types.float64), emit

    return _operation(definition)


any_over, any_under = _any_beyond(">"), _any_beyond("<")
mask_over, mask_under = _mask_beyond(">"), _mask_beyond("<")


@_operation
def lowest_bit(_: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return types.uint64(mask), emit


@_operation
def exponent(_: Any, number: Any) -> Any:
    """A float's exponent as it is stored: 1023 for 1.0, and always under 2048."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.IntType(64)
        return builder.and_(builder.lshr(builder.bitcast(values[0], word), word(52)), word(2047))

    return types.uint64(types.float64), emit
