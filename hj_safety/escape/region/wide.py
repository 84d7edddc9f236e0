"""Sixteen float32 values that a kernel handles as one, to drive that many manoeuvres at once.

A step of a car is a long chain of operations that wait for each other, so sixteen cost little more
than one. A `Wide` takes arithmetic, `abs`, `min`, `max`, `math.sqrt` and `math.copysign`, with a
plain number on either side. So a kernel without branches, such as `extent`, serves it unchanged.
A comparison gives a `Mask`, which takes `&`, `|` and `^`, and `where` stands for a branch.

It works on any processor, but only inside the kernels of `hj_safety.jit`.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
_INDEX = ir.IntType(32)
_FLOATS, _BITS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.IntType(1), WIDTH)

Wide = Any
Mask = Any
_Emit = Callable[..., Any]  # writes the code of one operation, given a builder and its operands


class _Wide(types.Type):
    def __init__(self) -> None:
        super().__init__("Wide")


class _Mask(types.Type):
    def __init__(self) -> None:
        super().__init__("Mask")


_WIDE, _MASK = _Wide(), _Mask()


@register_model(_Wide)
@register_model(_Mask)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: types.Type) -> None:
        super().__init__(manager, kind, _FLOATS if kind == _WIDE else _BITS)


def _widened(context: Any, builder: Any, value: Any, kind: types.Type) -> Any:
    if kind in (_WIDE, _MASK):
        return value
    number = context.cast(builder, value, kind, types.float32)
    single = builder.insert_element(_FLOATS(None), number, _INDEX(0))
    return builder.shuffle_vector(single, single, ir.VectorType(_INDEX, WIDTH)(None))


def _lowering(emit: _Emit) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = zip(arguments, signature.args, strict=True)
        return emit(builder, *(_widened(context, builder, *it) for it in operands))

    return generate


def _unary(function: Any, emit: _Emit) -> None:
    type_callable(function)(lambda _: lambda a: _WIDE if a == _WIDE else None)
    lower_builtin(function, _Wide)(_lowering(emit))


def _binary(function: Any, emit: _Emit, result: types.Type = _WIDE, of: type = _Wide) -> None:
    pairs = [(of, of)] + [(of, types.Number), (types.Number, of)] * (of is _Wide)

    def typed(a: Any, b: Any) -> Any:
        fits = any(isinstance(a, left) and isinstance(b, right) for left, right in pairs)
        return result if fits else None

    type_callable(function)(lambda _: typed)
    for pair in pairs:
        lower_builtin(function, *pair)(_lowering(emit))


def _builtin(name: str) -> _Emit:
    def emit(builder: Any, *operands: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(operands))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32")
        return builder.call(function, operands)

    return emit


def _arithmetic(name: str) -> _Emit:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract", "arcp", "nsz"])


def _comparing(symbol: str) -> _Emit:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _choosing(symbol: str) -> _Emit:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


def _define_operations() -> None:
    for name, instruction in (
        ("add", "fadd"),
        ("sub", "fsub"),
        ("mul", "fmul"),
        ("truediv", "fdiv"),
    ):
        _binary(getattr(operator, name), _arithmetic(instruction))
        _binary(getattr(operator, f"i{name}"), _arithmetic(instruction))
    for name, symbol in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")):
        _binary(getattr(operator, name), _comparing(symbol), _MASK)
    for name in ("and_", "or_", "xor"):
        _binary(getattr(operator, name), getattr(ir.IRBuilder, name), _MASK, _Mask)
    _binary(min, _choosing("<"))
    _binary(max, _choosing(">"))
    _binary(math.copysign, _builtin("copysign"))
    _unary(abs, _builtin("fabs"))
    _unary(math.sqrt, _builtin("sqrt"))
    _unary(operator.neg, ir.IRBuilder.fneg)


_define_operations()


@intrinsic
def _spread(_: Any, number: Any) -> Any:
    return _WIDE(number), _lowering(lambda builder, value: value)


@intrinsic
def _where(_: Any, mask: Any, then: Any, otherwise: Any) -> Any:
    return _WIDE(_MASK, then, otherwise), _lowering(ir.IRBuilder.select)


@intrinsic
def _any_of(_: Any, mask: Any) -> Any:
    def emit(builder: Any, bits: Any) -> Any:
        word = ir.IntType(WIDTH)
        return builder.icmp_unsigned("!=", builder.bitcast(bits, word), word(0))

    return types.boolean(_MASK), _lowering(emit)


@intrinsic
def _greatest(_: Any, wide: Any) -> Any:
    def emit(builder: Any, values: Any) -> Any:
        for distance in (8, 4, 2, 1):
            partners = ir.VectorType(_INDEX, WIDTH)([it ^ distance for it in range(WIDTH)])
            values = _choosing(">")(
                builder, values, builder.shuffle_vector(values, values, partners)
            )
        return builder.fpext(builder.extract_element(values, _INDEX(0)), ir.DoubleType())

    return types.float64(_WIDE), _lowering(emit)


@intrinsic
def _item(_: Any, wide: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fpext(builder.extract_element(*arguments), ir.DoubleType())

    return types.float64(_WIDE, types.intp), generate


@intrinsic
def _wide_of(_: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.load(builder.bitcast(data, _FLOATS.as_pointer()), align=4)

    is_plain = isinstance(row, types.Array) and (row.dtype, row.layout) == (types.float32, "C")
    return (_WIDE(row), generate) if is_plain else None


spread: Any = _spread  # sixteen copies of a number
wide_of: Any = _wide_of  # the first sixteen of a float32 array, unchecked
where: Any = _where  # `where(mask, then, otherwise)`, of which the last two may be plain numbers
any_of: Any = _any_of  # whether a mask is true anywhere
greatest: Any = _greatest  # of the sixteen
item: Any = _item  # `item(wide, index)` is one of them
