"""A Numba type that holds one number for each of several runs, in vector registers.

Left to itself, the compiler keeps a kernel's counters in memory across the loop over neighbours. These
values are plain LLVM vectors instead, which it splits into whatever registers the processor has. Each
operation is the IEEE one, lane by lane, and none is fused or reordered.

Numba's disk cache watches only kernel.py: after a change here, change that file too.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.core.registry import cpu_target
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_FEATURES = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
_MARKS_ARE_BITS = {"+avx512vbmi2", "+avx512vpopcntdq"} <= set(_FEATURES)

LANES = 32 if "+avx512f" in _FEATURES else 16
MOST_MARKS = 32


class Lanes(types.Type):
    """`LANES` numbers of one type."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), LANES))


WHOLE, REAL = Lanes(types.int32), Lanes(types.float64)


def _spread(context: Any, builder: Any, value: Any, given: Any, kind: Lanes) -> Any:
    """Lanes as they are, or one number in every lane."""
    if isinstance(given, Lanes):
        return value
    empty = ir.Constant(context.get_value_type(kind), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, given, kind.dtype), ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(context.get_value_type(WHOLE), None))


def _arithmetic(symbol: Callable[..., Any], whole: str, real: str) -> None:
    """Define an operator between lanes, or between lanes and a number."""

    def typer(left: Any, right: Any) -> Lanes | None:
        kinds = {kind for kind in (left, right) if isinstance(kind, Lanes)}
        return kinds.pop() if len(kinds) == 1 else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = signature.return_type
        operands = (_spread(context, builder, *one, kind) for one in zip(values, signature.args, strict=True))
        return getattr(builder, whole if kind == WHOLE else real)(*operands)

    type_callable(symbol)(lambda context: typer)
    for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(symbol, *operands)(emit)


_arithmetic(operator.add, "add", "fadd")
_arithmetic(operator.sub, "sub", "fsub")
_arithmetic(operator.mul, "mul", "fmul")
_arithmetic(operator.truediv, "sdiv", "fdiv")


def _call(builder: Any, name: str, *values: Any) -> Any:
    """One of LLVM's own functions, on whole lanes."""
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    return builder.call(get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}i32"), values)


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    table = signature.args[0]
    data = context.make_array(table)(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    address = builder.gep(data, [builder.mul(row, row.type(LANES))])
    return builder.bitcast(address, context.get_value_type(Lanes(table.dtype)).as_pointer())


@intrinsic
def load(typing: Any, table: Any, row: Any) -> Any:
    """A row of a contiguous array with `LANES` columns."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, signature, values), align=4)

    return Lanes(table.dtype)(table, row), emit


@intrinsic
def save(typing: Any, table: Any, row: Any, lanes: Any) -> Any:
    """Write such a row."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _row(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return types.none(table, row, Lanes(table.dtype)), emit


@intrinsic
def zeros(typing: Any) -> Any:
    """A whole zero in every lane."""
    return WHOLE(), lambda context, *_: ir.Constant(context.get_value_type(WHOLE), None)


@intrinsic
def mark_above(typing: Any, marks: Any, left: Any, right: Any) -> Any:
    """Add a mark in the lanes where `left` > `right`. Their difference must fit an int32.

    Marks start from `zeros`, and hold up to `MOST_MARKS` comparisons. AVX-512 compares into masks, which
    are slow to add up, so there the sign of the difference is shifted in as a bit.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        marks, left, right = values
        if _MARKS_ARE_BITS:
            return _call(builder, "fshl", marks, builder.sub(right, left), marks.type([1] * LANES))
        return builder.sub(marks, builder.sext(builder.icmp_signed(">", left, right), marks.type))

    return WHOLE(WHOLE, WHOLE, WHOLE), emit


@intrinsic
def count(typing: Any, marks: Any) -> Any:
    """How many marks each lane has."""
    return WHOLE(
        WHOLE
    ), lambda context, builder, _, x: _call(builder, "ctpop", *x) if _MARKS_ARE_BITS else x[0]


@intrinsic
def if_negative(typing: Any, lanes: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes that are below zero, and `otherwise` in the rest."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        negative = builder.icmp_signed("<", values[0], ir.Constant(values[0].type, None))
        return builder.select(negative, values[1], values[2])

    return WHOLE(WHOLE, WHOLE, WHOLE), emit


@intrinsic
def real(typing: Any, lanes: Any) -> Any:
    """Whole lanes as float64."""
    return REAL(WHOLE), lambda context, builder, _, x: builder.sitofp(x[0], context.get_value_type(REAL))


@intrinsic
def truncate(typing: Any, lanes: Any) -> Any:
    """Real lanes as int32, rounded towards zero."""
    return WHOLE(REAL), lambda context, builder, _, x: builder.fptosi(x[0], context.get_value_type(WHOLE))


@intrinsic
def clip(typing: Any, lanes: Any) -> Any:
    """Real lanes held to [-1, 1]."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = values[0]
        for beyond, limit in (("<", -1.0), (">", 1.0)):
            edge = ir.Constant(value.type, [limit] * LANES)
            value = builder.select(builder.fcmp_ordered(beyond, value, edge), edge, value)
        return value

    return REAL(REAL), emit


@intrinsic
def within(typing: Any, lanes: Any, reach: Any) -> Any:
    """1.0 in the lanes whose absolute value is at most `reach`, and 0.0 in the rest."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = values[0].type
        absolute = get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind]), f"llvm.fabs.v{LANES}f64"
        )
        close = builder.fcmp_ordered("<=", builder.call(absolute, values[:1]), values[1])
        return builder.select(close, ir.Constant(kind, [1.0] * LANES), ir.Constant(kind, None))

    return REAL(REAL, REAL), emit
