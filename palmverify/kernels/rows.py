"""Arithmetic on short rows as single vector operations, for use inside compiled kernels.

A row of a factor has as many entries as the rank. Numba unrolls so short a loop into scalar code, so these
intrinsics state the vector operation itself, and LLVM maps it onto whatever registers the processor has.
Each takes the row's width as a constant known at compile time. A row is named by a C-ordered array and the
flat position of its first entry, and no bounds are checked.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

FLAGS = ("reassoc", "contract", "nsz")


def _vector(width: Any) -> Any:
    return ir.VectorType(ir.DoubleType(), width.literal_value)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, position: int) -> Any:
    """Where the row lies whose array is the argument at `position` and whose start is the next one."""
    width = signature.args[0]
    kind, data = signature.args[position], arguments[position]
    if isinstance(kind, types.Array):
        data = context.make_array(kind)(context, builder, data).data
    start = context.cast(builder, arguments[position + 1], signature.args[position + 1], types.intp)
    return builder.bitcast(builder.gep(data, [start]), _vector(width).as_pointer())


@intrinsic(prefer_literal=True)
def scratch_row(typing_context: Any, width: Any) -> Any:
    """One row of zeros on the stack, which the compiler keeps in registers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        slot = cgutils.alloca_once(builder, _vector(width))
        builder.store(_vector(width)(None), slot)
        return builder.bitcast(slot, ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(width), generate


@intrinsic(prefer_literal=True)
def copy_row(typing_context: Any, width: Any, target: Any, i: Any, source: Any, j: Any) -> Any:
    """Copy the row of `source` that starts at j onto the row of `target` that starts at i."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        into, origin = (_address(context, builder, signature, arguments, position) for position in (1, 3))
        builder.store(builder.load(origin, align=8, typ=_vector(width)), into, align=8)

    return types.void(width, target, i, source, j), generate


@intrinsic(prefer_literal=True)
def add_row(typing_context: Any, width: Any, target: Any, i: Any, source: Any, j: Any, scale: Any) -> Any:
    """Add `scale` times the row of `source` that starts at j to the row of `target` that starts at i."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, lane = _vector(width), ir.IntType(32)
        into, origin = (_address(context, builder, signature, arguments, position) for position in (1, 3))
        first = builder.insert_element(vector(None), arguments[5], lane(0))
        scales = builder.shuffle_vector(first, first, ir.VectorType(lane, vector.count)(None))
        product = builder.fmul(scales, builder.load(origin, align=8, typ=vector), flags=FLAGS)
        total = builder.fadd(builder.load(into, align=8, typ=vector), product, flags=FLAGS)
        builder.store(total, into, align=8)

    return types.void(width, target, i, source, j, types.float64), generate


@intrinsic(prefer_literal=True)
def copy_positive_part(typing_context: Any, width: Any, target: Any, i: Any, source: Any, j: Any) -> Any:
    """As `copy_row`, with zeros for the negative entries. NaN stays NaN."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        into, origin = (_address(context, builder, signature, arguments, position) for position in (1, 3))
        row, zeros = builder.load(origin, align=8, typ=_vector(width)), _vector(width)(None)
        builder.store(builder.select(builder.fcmp_ordered("<", row, zeros), zeros, row), into, align=8)

    return types.void(width, target, i, source, j), generate


@intrinsic(prefer_literal=True)
def dot_rows(typing_context: Any, width: Any, left: Any, i: Any, right: Any, j: Any) -> Any:
    """The inner product of the rows that start at i in `left` and at j in `right`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, double = _vector(width), ir.DoubleType()
        x, y = (
            builder.load(_address(context, builder, signature, arguments, position), align=8, typ=vector)
            for position in (1, 3)
        )
        name = f"llvm.vector.reduce.fadd.v{vector.count}f64"
        total = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(double, [double, vector]), name
        )
        return builder.call(total, [double(0.0), builder.fmul(x, y, flags=FLAGS)], fastmath=FLAGS)

    return types.float64(width, left, i, right, j), generate


@intrinsic(prefer_literal=True)
def prefetch_row(typing_context: Any, width: Any, source: Any, i: Any) -> Any:
    """Ask for the row that starts at i to be brought into cache."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, pointer = ir.IntType(32), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        start = builder.bitcast(_address(context, builder, signature, arguments, 1), pointer)
        for line in range(0, 8 * width.literal_value, 64):
            # For reading, into the second cache, as data.
            builder.call(prefetch, [builder.gep(start, [word(line)]), word(0), word(2), word(1)])

    return types.void(width, source, i), generate
