"""Numbers that vector instructions take at once: 16 singles, or two complex doubles' four parts.

In plain Python they are a short NumPy array. In a kernel they are vector registers, with + - * /
between two of them, or with a number on the right. On a processor that fuses a product and a sum,
singles round alike both ways, so that a scan breaks its ties alike. Doubles may differ in a bit.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import lower_builtin, models, register_model, type_callable

Lanes: TypeAlias = np.ndarray
LANES = 16
"""Of single precision. With AVX they fill two registers, whose sums do not wait for each other."""


def load(values: np.ndarray, start: int) -> Lanes:
    """`LANES` singles, or two complex values as real, imaginary, real, imaginary."""
    if values.dtype == np.float32:
        return values[start : start + LANES].copy()
    return values[start : start + 2].copy().view(np.float64)


def store(values: np.ndarray, start: int, lanes: Lanes) -> None:
    if values.dtype == np.float32:
        values[start : start + LANES] = lanes
    else:
        values[start : start + 2] = lanes.view(np.complex128)


def singles(value: float) -> Lanes:
    return np.full(LANES, value, np.float32)


def spread(values: np.ndarray, index: int) -> Lanes:
    """One of these singles in every lane. The index does not count from the end."""
    return singles(values[index])


def pairs(real: float, imag: float) -> Lanes:
    return np.array([real, imag, real, imag])


def swapped(lanes: Lanes) -> Lanes:
    """Each real part changes places with its imaginary part."""
    return lanes[[1, 0, 3, 2]]


def product(left: Lanes, right: Lanes) -> Lanes:
    """Of the complex values."""
    return (left.view(np.complex128) * right.view(np.complex128)).view(np.float64)


def plus_product(total: Lanes, left: Lanes, right: Lanes) -> Lanes:
    """total + left·right, rounded once where the processor fuses them."""
    return (left.astype(float) * right + total).astype(total.dtype)


def lane(lanes: Lanes, index: int) -> float:
    return float(lanes[index])


def highest(lanes: Lanes) -> float:
    return float(lanes.max())


def where_above(left: Lanes, right: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(left > right, then, otherwise)


def bits_above(left: Lanes, right: Lanes) -> int:
    """Bit i is set if lane i of `left` is the larger."""
    return int.from_bytes(np.packbits(left > right, bitorder="little").tobytes(), "little")


def lowest_bit(bits: int) -> int:
    return (bits & -bits).bit_length() - 1


# The rest is what each of those compiles to.


class _LanesType(types.Type):
    def __init__(self, number: Any, count: int) -> None:
        self.number, self.count = number, count
        super().__init__(f"{count}x{number}")


_SINGLES, _PAIRS = _LanesType(types.float32, LANES), _LanesType(types.float64, 4)
_FUSED = ["contract"]
_INDEX, _SINGLE = ir.IntType(32), ir.FloatType()


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        number = manager.lookup(kind.number).get_value_type()
        super().__init__(manager, kind, ir.VectorType(number, kind.count))


def _compiles(function: Any, typer: Callable[..., Any], *kinds: Any) -> Callable[..., Any]:
    """`typer` gives the type of the result. The decorated function writes the instructions."""
    type_callable(function)(lambda context: typer)
    return lower_builtin(function, *kinds)


def _lanes_in(values: Any) -> _LanesType | None:
    return {types.float32: _SINGLES, types.complex128: _PAIRS}.get(values.dtype)


def _pointer(context: Any, builder: Any, kind: Any, values: Any, index: Any, to: Any) -> Any:
    array = context.make_array(kind)(context, builder, values)
    first = cgutils.get_item_pointer(context, builder, kind, array, [index])
    return builder.bitcast(first, to.as_pointer())


def _pieces(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """Pointers to the lanes: to all at once, or to each value of a complex vector with gaps."""
    kind, (values, start) = signature.args[0], args[:2]
    if kind.layout == "C":
        whole = context.get_value_type(_lanes_in(kind))
        return [_pointer(context, builder, kind, values, start, whole)]
    if kind.dtype != types.complex128:
        raise TypeError("Singles must be contiguous.")
    half, second = ir.VectorType(ir.DoubleType(), 2), builder.add(start, start.type(1))
    return [_pointer(context, builder, kind, values, index, half) for index in (start, second)]


def _shuffled(builder: Any, lanes: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(lanes, lanes, ir.VectorType(_INDEX, len(order))(order))


def _repeated(context: Any, builder: Any, kind: _LanesType, values: Any, given: Any) -> Any:
    """The values, of the `given` types, over and over."""
    lanes = context.get_value_type(kind)(None)
    for i, (value, own) in enumerate(zip(values, given, strict=True)):
        number = context.cast(builder, value, own, kind.number)
        lanes = builder.insert_element(lanes, number, _INDEX(i))
    return _shuffled(builder, lanes, [i % len(values) for i in range(kind.count)])


@_compiles(load, lambda values, start: _lanes_in(values), types.Array, types.Integer)
def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    first, *rest = (builder.load(at, align=4) for at in _pieces(context, builder, signature, args))
    if not rest:
        return first
    return builder.shuffle_vector(first, rest[0], ir.VectorType(_INDEX, 4)([0, 1, 2, 3]))


@_compiles(store, lambda values, start, lanes: types.none, types.Array, types.Integer, _LanesType)
def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pieces = _pieces(context, builder, signature, args)
    for i, at in enumerate(pieces):
        part = args[2] if len(pieces) == 1 else _shuffled(builder, args[2], [2 * i, 2 * i + 1])
        builder.store(part, at, align=4)
    return context.get_dummy_value()


@_compiles(singles, lambda value: _SINGLES, types.Number)
@_compiles(pairs, lambda real, imag: _PAIRS, types.Number, types.Number)
def _repeat(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _repeated(context, builder, signature.return_type, args, signature.args)


@_compiles(spread, lambda values, index: _SINGLES, types.Array, types.Integer)
def _spread(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    values, index = args
    value = builder.load(_pointer(context, builder, signature.args[0], values, index, _SINGLE))
    return _repeated(context, builder, _SINGLES, [value], [types.float32])


@_compiles(product, lambda left, right: _PAIRS, _LanesType, _LanesType)
def _product(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    left, right = args
    real, imag = (_shuffled(builder, left, order) for order in ([0, 0, 2, 2], [1, 1, 3, 3]))
    turned = builder.fmul(_shuffled(builder, right, [1, 0, 3, 2]), right.type([-1.0, 1.0] * 2))
    parts = builder.fmul(real, right, flags=_FUSED), builder.fmul(imag, turned, flags=_FUSED)
    return builder.fadd(*parts, flags=_FUSED)


@_compiles(plus_product, lambda total, left, right: _SINGLES, *[_LanesType] * 3)
def _plus_product(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    total, left, right = args
    return builder.fadd(total, builder.fmul(left, right, flags=_FUSED), flags=_FUSED)


@_compiles(swapped, lambda lanes: lanes, _LanesType)
def _swapped(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _shuffled(builder, args[0], [1, 0, 3, 2])


@_compiles(lane, lambda lanes, index: types.float64, _LanesType, types.Integer)
def _lane(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    value = builder.extract_element(*args)
    return context.cast(builder, value, signature.args[0].number, types.float64)


@_compiles(highest, lambda lanes: types.float64, _LanesType)
def _highest(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, name = ir.FunctionType(_SINGLE, [args[0].type]), f"llvm.vector.reduce.fmax.v{LANES}f32"
    value = builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)
    return builder.fpext(value, ir.DoubleType())


@_compiles(where_above, lambda left, right, then, otherwise: then, *[_LanesType] * 4)
def _where_above(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", *args[:2]), *args[2:])


@_compiles(bits_above, lambda left, right: types.intp, _LanesType, _LanesType)
def _bits_above(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">", *args), ir.IntType(signature.args[0].count))
    return builder.zext(bits, cgutils.intp_t)


@_compiles(lowest_bit, lambda bits: types.intp, types.Integer)
def _lowest_bit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.cttz(args[0], cgutils.true_bit)


def _compile_arithmetic(operation: Any, instruction: str) -> None:
    @templates.infer_global(operation)
    class Typing(templates.AbstractTemplate):
        """Asked about every sum in every kernel, for which `type_callable` is too slow."""

        def generic(self, args: Any, kws: Any) -> Any:
            return args[0](*args) if isinstance(args[0], _LanesType) else None

    @lower_builtin(operation, _LanesType, types.Any)
    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (left, right), (kind, other) = args, signature.args
        if other != kind:
            right = _repeated(context, builder, kind, [right], [other])
        return getattr(builder, instruction)(left, right, flags=_FUSED if kind == _PAIRS else ())


_compile_arithmetic(operator.add, "fadd")
_compile_arithmetic(operator.sub, "fsub")
_compile_arithmetic(operator.mul, "fmul")
_compile_arithmetic(operator.truediv, "fdiv")
