"""A tape as machine code, through LLVM. It is built from operations and numbers, and never from text."""

import ctypes
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from .formulas import NUMBER
from .tape import INPUT, Tape

_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p)
_INSTRUCTIONS = {"add": "fadd", "times": "fmul", "divide": "fdiv", "minus": "fneg"}
_IN_C = {"ln": "log", "ceiling": "ceil", "abs": "llvm.fabs.f64", "gamma": "tgamma"}
_MANY_STEPS = 20_000  # beyond which optimising takes longer than it saves


class MachineCode:
    """`function(block, inputs, outputs)` computes one block.

    A block maps places among the outputs to steps of the tape. The `address` holds while this object lives.
    With `sums`, it returns how much the outputs have grown in all, and adds each one's growth at the place
    that `sums` has for it, if any.
    """

    def __init__(
        self, tape: Tape, blocks: Sequence[Mapping[int, int]], sums: Mapping[int, int] | None = None
    ) -> None:
        from llvmlite import binding, ir

        module, double, number = ir.Module(), ir.DoubleType(), ir.IntType(64)
        kind = ir.FunctionType(double, [number, double.as_pointer(), double.as_pointer()])
        function = ir.Function(module, kind, "laws")
        which, inputs, outputs = function.args
        entry, none = (ir.IRBuilder(function.append_basic_block()) for _ in range(2))
        switch, size = entry.switch(which, none.block), 0
        none.ret(double(0))
        for case, block in enumerate(blocks):
            builder, known = ir.IRBuilder(function.append_basic_block()), dict[int, Any]()
            switch.add_case(number(case), builder.block)
            grown = double(-0.0)
            for place, position in block.items():
                for k in tape.needed([position], known):
                    known[k] = _emitted(builder, inputs, tape.steps[k], known)
                address = builder.gep(outputs, [number(place)])
                if sums is not None:
                    grown = builder.fadd(
                        grown, growth := builder.fsub(known[position], builder.load(address))
                    )
                    if place in sums:
                        total = builder.gep(outputs, [number(sums[place])])
                        builder.store(builder.fadd(builder.load(total), growth), total)
                builder.store(known[position], address)
            builder.ret(grown)
            size += len(known)
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        target = binding.Target.from_default_triple()
        machine = target.create_target_machine(opt=2 if size < _MANY_STEPS else 0)
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(str(module)), machine)
        self._engine.finalize_object()
        self.address: int = self._engine.get_function_address("laws")
        self.function = _SIGNATURE(self.address)

    def at_rows(self, block: int, rows: Array, width: int) -> Array:
        """The first `width` outputs for each row of inputs."""
        rows, out = np.ascontiguousarray(rows, float), np.zeros((len(rows), width))
        first, second = rows.ctypes.data, out.ctypes.data
        for k in range(len(rows)):
            self.function(block, first + 8 * k * rows.shape[1], second + 8 * k * width)
        return out


def _emitted(builder: Any, inputs: Any, step: tuple[Any, ...], known: dict[int, Any]) -> Any:
    from llvmlite import ir

    (kind, *operands), double = step, ir.DoubleType()
    if kind == NUMBER:
        return double(operands[0])
    if kind == INPUT:
        return builder.load(builder.gep(inputs, [ir.IntType(64)(operands[0])]))
    values = [known[k] for k in operands]
    if kind in _INSTRUCTIONS:
        return getattr(builder, _INSTRUCTIONS[kind])(*values)
    if kind == "select":
        return builder.select(builder.fcmp_unordered("!=", values[0], double(0)), *values[1:])
    if not kind.isalpha():
        compare = builder.fcmp_unordered if kind == "!=" else builder.fcmp_ordered
        return builder.select(compare(kind, *values), double(1), double(0))
    name, module = _IN_C.get(kind, kind.replace("arc", "a")), builder.module
    called = module.globals.get(name) or ir.Function(
        module, ir.FunctionType(double, [double] * len(values)), name
    )
    return builder.call(called, values)
