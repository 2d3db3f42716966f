"""a·b + c in one instruction, where the processor has it."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload


def multiply_add(a: float, b: float, c: float) -> float:
    return a * b + c


@intrinsic
def _fused(context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = args[0].type
        fused = builder.module.declare_intrinsic(
            "llvm.fmuladd", [kind], ir.FunctionType(kind, [kind] * 3)
        )
        return builder.call(fused, args)

    return types.float64(types.float64, types.float64, types.float64), generate


@overload(multiply_add)
def _compiled(a: Any, b: Any, c: Any) -> Any:
    def fused(a: Any, b: Any, c: Any) -> Any:
        return _fused(a, b, c)  # type: ignore[call-arg]

    return fused
