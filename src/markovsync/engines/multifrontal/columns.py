"""The two inner loops of substitution, in vector instructions, for real and for complex entries.

Most columns of a factor are short, and a compiler's own loops spend their time on the remainder. These go in
whole cache lines, counted from the column's end, so each load of `work` meets exactly one earlier store. The
first line overhangs the column's start and is masked, so both arrays need a `MARGIN` of entries before it.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from ..kernels.instructions import emit_prefetch

MARGIN = _LANES = 8
_AHEAD = 256  # doubles, that are prefetched

_INDEX, _SMALL = ir.IntType(64), ir.IntType(32)
_LINE = ir.VectorType(ir.DoubleType(), _LANES)
_FAST = ("contract", "reassoc", "nsz")


class _Column:
    """Writes the code that walks the factor up to `stop`, and beside it `work` up to `end`."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.builder, self.parts = builder, signature.args[0].dtype.bitwidth // 64
        self._work, self._factor = (
            builder.bitcast(
                builder.gep(
                    context.make_array(signature.args[k])(context, builder, arguments[k]).data, [end]
                ),
                ir.DoubleType().as_pointer(),
            )
            for k, end in ((0, arguments[1]), (2, arguments[3]))
        )
        self._length = builder.mul(arguments[4], _INDEX(self.parts))
        self.lines = builder.udiv(builder.add(self._length, _INDEX(_LANES - 1)), _INDEX(_LANES))

    def line(self, number: Any, ahead: int) -> tuple[Any, Any]:
        """The factor's entries in a line, where 1 is the last; and the address of work's."""
        builder = self.builder
        offset, limit = builder.mul(number, _INDEX(-_LANES)), builder.neg(self._length)
        emit_prefetch(builder, builder.gep(self._factor, [builder.add(offset, _INDEX(ahead))]))
        factor, work = (
            builder.bitcast(builder.gep(array, [offset]), _LINE.as_pointer())
            for array in (self._factor, self._work)
        )
        lanes = ir.VectorType(_INDEX, _LANES)(list(range(_LANES)))
        inside = builder.icmp_signed(">=", lanes, self.repeated([builder.sub(limit, offset)]))
        return builder.select(inside, builder.load(factor, align=8), _LINE(None)), work

    def repeated(self, scalars: list[Any]) -> Any:
        vector = ir.VectorType(scalars[0].type, _LANES)(None)
        for lane in range(_LANES):
            vector = self.builder.insert_element(vector, scalars[lane % len(scalars)], _SMALL(lane))
        return vector

    def swapped(self, vector: Any) -> Any:
        """With real and imaginary parts exchanged."""
        order = ir.VectorType(_SMALL, _LANES)([lane ^ 1 for lane in range(_LANES)])
        return self.builder.shuffle_vector(vector, vector, order)

    def add_product(self, total: Any, first: Any, second: Any) -> Any:
        return self.builder.fadd(total, self.builder.fmul(first, second, flags=_FAST), flags=_FAST)

    def total(self, vector: Any, signs: tuple[int, int]) -> Any:
        terms = self.builder.fmul(vector, _LINE([float(signs[lane % 2]) for lane in range(_LANES)]))
        sums = [self.builder.extract_element(terms, _SMALL(lane)) for lane in range(_LANES)]
        while (half := len(sums) // 2) > 0:
            sums = [self.builder.fadd(*pair) for pair in zip(sums[:half], sums[half:], strict=True)]
        return sums[0]


@intrinsic
def add_multiple(_context: Any, work: Any, end: Any, factor: Any, stop: Any, count: Any, value: Any) -> Any:
    """work[end − count : end] += value · factor[stop − count : stop]. The next column follows in memory."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        column, real = _Column(context, builder, signature, arguments), arguments[5]
        if column.parts == 2:
            real, imaginary = (builder.extract_value(arguments[5], part) for part in range(2))
            across = column.repeated([builder.fneg(imaginary), imaginary])
        along = column.repeated([real])
        with cgutils.for_range(builder, column.lines) as loop:
            entries, target = column.line(builder.sub(column.lines, loop.index), _AHEAD)
            total = column.add_product(builder.load(target, align=8), entries, along)
            if column.parts == 2:
                total = column.add_product(total, column.swapped(entries), across)
            builder.store(total, target, align=8)

    return numba.void(work, numba.int64, factor, numba.int64, numba.int64, work.dtype), generate


@intrinsic
def dot(_context: Any, work: Any, end: Any, factor: Any, stop: Any, count: Any) -> Any:
    """work[end − count : end] · factor[stop − count : stop]. The next column comes before in memory."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        column = _Column(context, builder, signature, arguments)
        sums = [cgutils.alloca_once_value(builder, _LINE(None)) for _ in range(column.parts)]
        with cgutils.for_range(builder, column.lines) as loop:
            entries, source = column.line(builder.add(loop.index, _INDEX(1)), -_AHEAD)
            known = builder.load(source, align=8)
            for total, terms in zip(sums, (entries, column.swapped(entries)), strict=False):
                builder.store(column.add_product(builder.load(total), terms, known), total)
        if column.parts == 1:
            return column.total(builder.load(sums[0]), (1, 1))
        parts = [column.total(builder.load(sums[0]), (1, -1)), column.total(builder.load(sums[1]), (1, 1))]
        return cgutils.make_anonymous_struct(builder, parts)

    return work.dtype(work, numba.int64, factor, numba.int64, numba.int64), generate
