"""Short rows of numbers that stay in the processor's vector registers, for use in kernels.

The compiler vectorises loops, but keeps their running sums in memory, which is several times
slower. These rows add, multiply and compare as numbers do, and mix with numbers.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, codegen, config, types
from numba.extending import intrinsic, models, overload, register_model

# The features that numba compiles for, and by which it files what it has compiled.
_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
BYTES = 128 if "+avx512f" in _FEATURES else 64  # of a row: two registers, or four of NEON's
FLOATS = BYTES // 4  # in a row of float32
_FUSED = ("contract",)


class _Lanes(types.Type):
    def __init__(self, real: Any) -> None:
        self.real, self.count = real, 8 * BYTES // real.bitwidth
        super().__init__(f"Lanes({real})")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        real = manager.lookup(kind.real).get_value_type()
        super().__init__(manager, kind, ir.VectorType(real, kind.count))


@intrinsic
def load(_: Any, array: Any, place: Any) -> Any:
    """The row that starts at a place in a contiguous array. Past the array's edge it holds 0.

    Where the last axis is one row long, its index is left out, and no edge is looked for.
    """
    kind = _Lanes(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row = cgutils.alloca_once_value(builder, context.get_value_type(kind)(None))
        first, size, is_whole = _located(context, builder, signature, values)
        with builder.if_else(is_whole, likely=True) as (whole, cut):
            with whole:
                builder.store(builder.load(builder.bitcast(first, row.type), align=1), row)
            with cut:
                padded = cgutils.alloca_once_value(builder, builder.load(row))
                cgutils.raw_memcpy(builder, padded, first, size, 1)
                builder.store(builder.load(padded), row)
        return builder.load(row)

    return kind(array, place), emit


@intrinsic
def store(_: Any, array: Any, place: Any, row: Any) -> Any:
    """Undo ``load``."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        first, size, is_whole = _located(context, builder, signature, values)
        with builder.if_else(is_whole, likely=True) as (whole, cut):
            with whole:
                builder.store(values[2], builder.bitcast(first, values[2].type.as_pointer()), 1)
            with cut:
                padded = cgutils.alloca_once_value(builder, values[2])
                cgutils.raw_memcpy(builder, first, padded, size, 1)

    return types.void(array, place, row), emit


@intrinsic
def peek(_: Any, array: Any, place: Any) -> Any:
    """As ``load``, but with no look at the edge: the caller has left room for a whole row."""
    kind = _Lanes(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, _, _ = _located(context, builder, signature, values)
        return builder.load(
            builder.bitcast(first, context.get_value_type(kind).as_pointer()), align=1
        )

    return kind(array, place), emit


@intrinsic
def poke(_: Any, array: Any, place: Any, row: Any) -> Any:
    """Undo ``peek``."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        first, _, _ = _located(context, builder, signature, values)
        builder.store(values[2], builder.bitcast(first, values[2].type.as_pointer()), 1)

    return types.void(array, place, row), emit


@intrinsic
def entry(_: Any, array: Any, place: Any) -> Any:
    """array[place], without the look for negative indices, which costs as much as a product."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values)[1])

    return array.dtype(array, place), emit


@intrinsic
def zeros(_: Any) -> Any:
    """A row of float32."""
    kind = _Lanes(types.float32)
    return kind(), lambda context, *_: context.get_value_type(kind)(None)


@intrinsic
def total(_: Any, row: Any) -> Any:
    """The sum of a row's entries, by adding its halves."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rest, count = values[0], row.count
        while count := count // 2:
            halves = (
                ir.VectorType(cgutils.int32_t, count)([*range(first, first + count)])
                for first in (0, count)
            )
            rest = builder.fadd(*(builder.shuffle_vector(rest, rest, half) for half in halves))
        return builder.extract_element(rest, cgutils.int32_t(0))

    return row.real(row), emit


@intrinsic
def interleaved(_: Any, first: Any, second: Any) -> Any:
    """The entries of two rows by turns, as two rows."""
    pair = types.containers.UniTuple(first, 2)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        count, places = first.count, ir.VectorType(cgutils.int32_t, first.count)
        turns = [at // 2 + count * (at % 2) for at in range(2 * count)]
        rows = [
            builder.shuffle_vector(*values, places(turns[at : at + count])) for at in (0, count)
        ]
        return context.make_tuple(builder, pair, rows)

    return pair(first, second), emit


def _address(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any, Any]:
    """The array, the address of a place in it, and the last index; that is 0 if it is left out."""
    kind, place = signature.args[:2]
    array = context.make_array(kind)(context, builder, values[0])
    indices = [
        context.cast(builder, index, given, types.intp)
        for index, given in zip(cgutils.unpack_tuple(builder, values[1]), place, strict=True)
    ]
    indices += [cgutils.intp_t(0)] * (kind.ndim - len(indices))
    return array, cgutils.get_item_pointer(context, builder, kind, array, indices), indices[-1]


def _located(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any, Any]:
    """The address of a place, the bytes from there to the edge, and whether a row fits in those."""
    (kind, place), number = signature.args[:2], cgutils.intp_t
    assert kind.layout == "C"
    array, first, last_index = _address(context, builder, signature, values)
    size = number(BYTES)
    if len(place) == kind.ndim:
        left = builder.sub(builder.extract_value(array.shape, kind.ndim - 1), last_index)
        size = builder.mul(left, number(kind.dtype.bitwidth // 8))
    return first, size, builder.icmp_signed(">=", size, number(BYTES))


def _entrywise(operation: Callable[..., Any]) -> Any:
    """Of two rows, or of a row and a number in either order."""

    @intrinsic
    def apply(_: Any, first: Any, second: Any) -> Any:
        kind = first if isinstance(first, _Lanes) else second

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            def spread(value: Any, given: Any) -> Any:
                if given == kind:
                    return value
                row = context.get_value_type(kind)(None)
                number = context.cast(builder, value, given, kind.real)
                row = builder.insert_element(row, number, cgutils.int32_t(0))
                firsts = ir.VectorType(cgutils.int32_t, kind.count)(None)
                return builder.shuffle_vector(row, row, firsts)

            return operation(builder, *map(spread, values, signature.args))

        return kind(first, second), emit

    return apply


def _teach(symbol: Any, operation: Callable[..., Any]) -> None:
    apply = _entrywise(operation)

    @overload(symbol, strict=False)  # or its annotations would have to be the lambda's too
    def choose(first: Any, second: Any) -> Any:
        has_row = isinstance(first, _Lanes) or isinstance(second, _Lanes)
        return (lambda first, second: apply(first, second)) if has_row else None


def _where(builder: Any, first: Any, sign: str, second: Any, yes: Any, no: Any) -> Any:
    return builder.select(builder.fcmp_ordered(sign, first, second), yes, no)


def _beyond(builder: Any, row: Any, limit: Any) -> Any:
    """The entries whose size exceeds the limit, and elsewhere 0."""
    low = _where(builder, row, "<", builder.fneg(limit), row, row.type(None))
    return _where(builder, row, ">", limit, row, low)


_teach(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=_FUSED))
_teach(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=_FUSED))
_teach(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=_FUSED))
larger = _entrywise(lambda builder, a, b: _where(builder, a, ">", b, a, b))
smaller = _entrywise(lambda builder, a, b: _where(builder, a, "<", b, a, b))
at_most = _entrywise(lambda builder, a, b: builder.uitofp(builder.fcmp_ordered("<=", a, b), a.type))
beyond = _entrywise(_beyond)
