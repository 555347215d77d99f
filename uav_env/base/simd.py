"""A SIMD batch: a Numba number 16 floats wide, with which a kernel handles 16 flights at once.

Kernels read like scalar code, and each operation compiles to the CPU's vector instructions. That
does not hang on the compiler's loop vectoriser, which gives up on loops as short as ours.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, imputils
from numba.np.arrayobj import populate_array

from uav_env.base.arrays import Array
from uav_env.base.compiling import inner

WIDTH = 16
BYTES = 4 * WIDTH
FLOATS, INTEGERS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.IntType(32), WIDTH)

SimdBatch: TypeAlias = Any
"""One float per flight or box. It exists only inside kernels, where plain numbers mix with it."""


def pack(array: Array) -> Array:
    """(count, ...) as float32 (batches, ..., WIDTH). Spare entries repeat the first rows."""
    batches = -(-len(array) // WIDTH)
    rows = array[np.arange(batches * WIDTH) % len(array)].reshape(batches, WIDTH, -1)
    packed = np.ascontiguousarray(rows.swapaxes(1, 2), dtype=np.float32)
    return packed.reshape(batches, *array.shape[1:], WIDTH)


def unpack(packed: Array, count: int) -> Array:
    """The inverse of `pack`."""
    rows = np.ascontiguousarray(packed.reshape(len(packed), -1, WIDTH).swapaxes(1, 2))
    return rows.reshape(-1, *packed.shape[1:-1])[:count]


class _BatchType(types.Type):
    def __init__(self) -> None:
        super().__init__("SimdBatch")


BATCH = _BatchType()


@extending.register_model(_BatchType)
class _BatchModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, FLOATS)


def _widened(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments as vectors, a plain number being copied to every entry."""
    vectors = []
    for kind, argument in zip(signature.args, arguments, strict=True):
        if kind != BATCH:
            number = context.cast(builder, argument, kind, types.float32)
            first = builder.insert_element(FLOATS(ir.Undefined), number, ir.IntType(32)(0))
            argument = builder.shuffle_vector(first, first, INTEGERS(None))
        vectors.append(argument)
    return vectors


def _define(function: Any, emit: Callable[..., Any], *, plain_too: bool = True) -> Any:
    """Give `function` a meaning in kernels: `emit(builder, *vectors)` writes its instructions."""

    def typer(*kinds: Any) -> Any:
        kinds = tuple(kind for kind in kinds if kind is not None)
        fits = all(kind == BATCH or isinstance(kind, types.Number) for kind in kinds)
        return BATCH if fits and (plain_too or BATCH in kinds) else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *_widened(context, builder, signature, arguments))

    typers: dict[int, Any] = {
        1: lambda a: typer(a),
        2: lambda a, b: typer(a, b),
        4: lambda a, b, c, d: typer(a, b, c, d),
    }
    count = emit.__code__.co_argcount - 1
    extending.type_callable(function)(lambda context: typers[count])
    if plain_too:
        extending.lower_builtin(function, *[types.Any] * count)(lower)
    else:
        for pair in ((BATCH, BATCH), (BATCH, types.Number), (types.Number, BATCH)):
            extending.lower_builtin(function, *pair)(lower)
    return function


def _instruction(emit: Callable[..., Any]) -> Callable[..., SimdBatch]:
    def function(*arguments: SimdBatch) -> SimdBatch:
        raise TypeError(f"{emit.__name__} works only inside a compiled kernel")

    function.__name__ = function.__qualname__ = emit.__name__
    return _define(function, emit)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


for _name, _operators in {
    "fadd": (operator.add, operator.iadd),
    "fsub": (operator.sub, operator.isub),
    "fmul": (operator.mul, operator.imul),
    "fdiv": (operator.truediv, operator.itruediv),
}.items():
    for _operator in _operators:
        _define(_operator, _arithmetic(_name), plain_too=False)


@_instruction
def spread(builder: Any, number: Any) -> Any:
    """`number` in every entry."""
    return number


@_instruction
def if_less(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then if left < right else otherwise`, entry by entry."""
    return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)


@_instruction
def larger(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, other), one, other)


@_instruction
def smaller(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, number: Any) -> Any:
        kind, full_name = ir.FunctionType(FLOATS, [FLOATS]), f"llvm.{name}.v{WIDTH}f32"
        function = cgutils.get_or_insert_function(builder.module, kind, full_name)
        return builder.call(function, [number])

    emit.__name__ = name
    return emit


sqrt, floor, magnitude = (_instruction(_llvm(name)) for name in ("sqrt", "floor", "fabs"))


@_instruction
def _exponent(builder: Any, number: Any) -> Any:
    """floor(log2(number)), read from its bits."""
    biased = builder.lshr(builder.bitcast(number, INTEGERS), INTEGERS([23] * WIDTH))
    return builder.sitofp(builder.sub(biased, INTEGERS([127] * WIDTH)), FLOATS)


@_instruction
def _mantissa(builder: Any, number: Any) -> Any:
    """number / 2 ** floor(log2(number)), read from its bits."""
    fraction = builder.and_(builder.bitcast(number, INTEGERS), INTEGERS([2**23 - 1] * WIDTH))
    return builder.bitcast(builder.or_(fraction, INTEGERS([127 << 23] * WIDTH)), FLOATS)


def _test_zero(typing_context: Any, number: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.fcmp_unordered("!=", arguments[0], FLOATS(None))
        mask = builder.bitcast(bits, ir.IntType(WIDTH))
        return builder.icmp_unsigned("==", mask, mask.type(0))

    return types.boolean(BATCH), lower


all_zero: Any = extending.intrinsic(_test_zero)


def _compare(typing_context: Any, number: Any, limit: Any) -> Any:
    signature = types.int64(BATCH, limit)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.fcmp_ordered("<", *_widened(context, builder, signature, arguments))
        return builder.zext(builder.bitcast(bits, ir.IntType(WIDTH)), ir.IntType(64))

    return signature, lower


bits_below: Any = extending.intrinsic(_compare)
"""A whole number with a bit set for each entry that is below a limit."""


def _load(typing_context: Any, table: Any, first: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(table)(context, builder, arguments[0]).data
        start = builder.bitcast(builder.gep(data, [arguments[1]]), FLOATS.as_pointer())
        return builder.load(start, align=4)

    return BATCH(table, types.intp), lower


load: Any = extending.intrinsic(_load)
"""`table[first : first + WIDTH]` of a contiguous float32 table, read as if it were flat."""


def _gather(typing_context: Any, table: Any, first: Any, at: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(table)(context, builder, arguments[0]).data
        start, indices = builder.gep(data, [arguments[1]]), builder.fptosi(arguments[2], INTEGERS)
        found = FLOATS(ir.Undefined)
        for entry_index in map(ir.IntType(32), range(WIDTH)):
            entry = builder.gep(start, [builder.extract_element(indices, entry_index)])
            found = builder.insert_element(found, builder.load(entry), entry_index)
        return found

    return BATCH(table, types.intp, BATCH), lower


gather: Any = extending.intrinsic(_gather)
"""`table.flat[first + at]` of a contiguous float32 table, for whole `at` below 2 ** 24."""


@_instruction
def _two_to(builder: Any, whole: Any) -> Any:
    """2 ** whole, written into the bits."""
    biased = builder.add(builder.fptosi(whole, INTEGERS), INTEGERS([127] * WIDTH))
    return builder.bitcast(builder.shl(biased, INTEGERS([23] * WIDTH)), FLOATS)


@inner
def _log(whole: SimdBatch, part: SimdBatch) -> SimdBatch:
    """ln(2 ** whole x (1 + part)) for 0 <= part <= 1."""
    series = -0.2103016 + part * (0.1015042 + part * -0.0239797)  # a Chebyshev fit
    series = 0.9999919 + part * (-0.4993738 + part * (0.3253003 + part * series))
    return whole * math.log(2) + part * series


@inner
def log(x: SimdBatch) -> SimdBatch:
    """For x > 0, to 2e-5."""
    return _log(_exponent(x), _mantissa(x) - 1)


@inner
def log1p(x: SimdBatch) -> SimdBatch:
    """ln(1 + x) for x >= 0, to a relative 2e-5."""
    return _log(_exponent(1 + x), if_less(x, 1, x, _mantissa(1 + x) - 1))


@inner
def angle(up: SimdBatch, along: SimdBatch, slant: SimdBatch) -> SimdBatch:
    """From the sides of a right triangle, to 3e-5: half of it by Abramowitz and Stegun, 4.4.47."""
    x = up / (along + slant)
    y = x * x
    return 2 * (
        x * (0.999866 + y * (-0.3302995 + y * (0.180141 + y * (-0.085133 + y * 0.0208351))))
    )


@inner
def _small_exp(y: SimdBatch) -> SimdBatch:
    return 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24))))


@inner
def _near_exp(x: SimdBatch) -> SimdBatch:
    """For -40 < x < 10, as in an S-curve; the relative error is under 1e-4 where |x| < 10."""
    power = _small_exp(x * (1 / 64))
    for _ in range(6):
        power *= power
    return power


@inner
def exp(x: SimdBatch) -> SimdBatch:
    """To a relative 1e-4, between 2 ** -100 and 2 ** 100."""
    doublings = smaller(larger(x * (1 / math.log(2)), -100), 100)
    whole = floor(doublings + 0.5)
    return _two_to(whole) * _small_exp((doublings - whole) * math.log(2))


@inner
def _whole_power(x: SimdBatch, exponent: int) -> SimdBatch:
    power = x
    for _ in range(exponent - 1):
        power *= x
    return power


def _power(x: Any, exponent: Any) -> Any:
    if x == BATCH and isinstance(exponent, types.Integer):
        return lambda x, exponent: _whole_power(x, exponent)
    return (lambda x, exponent: exp(exponent * log(x))) if x == BATCH else None


# With these, the model's formulas take SIMD batches.
_OVERLOADS: dict[Any, Any] = {
    operator.pow: _power,
    np.sqrt: lambda x: (lambda x: sqrt(x)) if x == BATCH else None,
    np.exp: lambda x: (lambda x: _near_exp(x)) if x == BATCH else None,
    np.maximum: lambda x, y: (lambda x, y: larger(x, y)) if x == BATCH else None,
}
for _function, _overload in _OVERLOADS.items():
    extending.overload(_function, jit_options={"error_model": "numpy"}, strict=False)(_overload)


def _lay_over(typing_context: Any, floats: Any, skip_bytes: Any, shape: Any) -> Any:
    """An array of SIMD batches of this shape, over the memory of `floats` from some byte on."""
    kind = types.Array(BATCH, len(shape), "C", aligned=False)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = context.make_array(floats)(context, builder, arguments[0])
        target = context.make_array(kind)(context, builder)
        sizes = cgutils.unpack_tuple(builder, arguments[2])
        strides = [context.get_constant(types.intp, BYTES)]
        for size in sizes[:0:-1]:
            strides.insert(0, builder.mul(size, strides[0]))
        data = cgutils.pointer_add(builder, source.data, arguments[1], target.data.type)
        populate_array(target, data, sizes, strides, strides[-1], source.meminfo)
        return imputils.impl_ret_borrowed(context, builder, kind, target._getvalue())

    return kind(floats, types.intp, types.UniTuple(types.intp, len(shape))), lower


_batches_at: Any = extending.intrinsic(_lay_over)


@inner
def over(packed: Array) -> Array:
    """A contiguous float32 array (..., WIDTH) as an array (...) of SIMD batches, in its memory."""
    return _batches_at(packed, 0, packed.shape[:-1])


@inner
def zeros(shape: tuple[int, ...]) -> Array:
    """A new array of SIMD batches, each on a cache line of its own."""
    size = 1
    for length in shape:
        size *= length
    floats = np.zeros((size + 1) * WIDTH, np.float32)
    return _batches_at(floats, -np.int64(floats.ctypes.data) % BYTES, shape)
