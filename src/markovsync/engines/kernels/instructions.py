"""Machine instructions that Numba does not emit by itself."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

_AHEAD = 96  # entries: about what passes during one read from main memory
_CACHED = 6_000_000  # bytes, up to which a vector stays in the cache by itself


@intrinsic
def add_scaled(_context: Any, out: Any, row: Any, value: Any, x: Any, column: Any) -> Any:
    """out[row] += value · x[column], with both parts of a complex number in one instruction."""
    single = x.dtype == numba.complex64
    real = numba.float32 if single else numba.float64
    lanes = ir.VectorType(ir.FloatType() if single else ir.DoubleType(), x.dtype.bitwidth // real.bitwidth)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def address(array: int) -> Any:
            data = context.make_array(signature.args[array])(context, builder, arguments[array]).data
            return builder.bitcast(builder.gep(data, [arguments[array + 1]]), lanes.as_pointer())

        factor = ir.Constant(lanes, None)
        for lane in range(lanes.count):
            factor = builder.insert_element(factor, arguments[2], ir.Constant(ir.IntType(32), lane))
        term = builder.fmul(factor, builder.load(address(3), align=real.bitwidth // 8), flags=["fast"])
        total = builder.fadd(builder.load(address(0), align=real.bitwidth // 8), term, flags=["fast"])
        builder.store(total, address(0), align=real.bitwidth // 8)

    return numba.void(out, numba.uint64, real, x, numba.uint64), generate


def emit_prefetch(builder: Any, address: Any) -> None:
    """Asks for a cache line, to be read. No address can make it fail."""
    number = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [builder.bitcast(address, cgutils.voidptr_t), number(0), number(3), number(1)])


@intrinsic
def fetch_ahead(_context: Any, x: Any, indices: Any, entry: Any, direction: Any) -> Any:
    """In a loop over x[indices[entry]], ask early for a later one. The processor cannot foresee those reads.

    `direction` is 1 or −1, as the loop runs.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector, places = (
            context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 1)
        )
        size = builder.mul(vector.nitems, vector.nitems.type(signature.args[0].dtype.bitwidth // 8))
        with builder.if_then(builder.icmp_unsigned(">", size, size.type(_CACHED))):
            later = builder.add(arguments[2], builder.mul(arguments[3], arguments[3].type(_AHEAD)))
            later = builder.select(builder.icmp_unsigned("<", later, places.nitems), later, arguments[2])
            index = builder.zext(builder.load(builder.gep(places.data, [later])), later.type)
            emit_prefetch(builder, builder.gep(vector.data, [index]))

    return numba.void(x, indices, numba.int64, numba.int64), generate
