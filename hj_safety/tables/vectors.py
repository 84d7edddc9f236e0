"""Eight float32 values that a kernel handles as one: a register of AVX2, or two of NEON.

numba vectorises only long loops well. With these, a short row costs a few instructions on any
processor. They take `+`, `-` and `*`. Only the kernels of `hj_safety.jit` can call these functions.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)


class _Vector(types.Type):
    def __init__(self) -> None:
        super().__init__("Vector")


_TYPE = _Vector()


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


def _is_plain(array: Any) -> bool:
    return isinstance(array, types.Array) and (array.dtype, array.layout) == (types.float32, "C")


@intrinsic
def _load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_address(context, builder, *call), align=4)

    return (_TYPE(array, types.intp), generate) if _is_plain(array) else None


@intrinsic
def _store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return (types.void(array, types.intp, _TYPE), generate) if _is_plain(array) else None


@intrinsic
def _spread(_: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return _TYPE(types.float32), generate


def _binary(instruction: Callable[..., Any]) -> Any:
    def typed(_: Any, a: Any, b: Any) -> Any:
        return _TYPE(_TYPE, _TYPE), lambda context, builder, _, pair: instruction(builder, *pair)

    return intrinsic(typed)


def _as_operator(symbol: Any, name: str) -> None:
    compute = _binary(lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"]))
    overload(symbol)(lambda a, b: (lambda a, b: compute(a, b)) if a == b == _TYPE else None)


def _choosing(comparison: str) -> Any:
    return _binary(lambda it, a, b: it.select(it.fcmp_ordered(comparison, a, b), a, b))


for _symbol, _name in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _as_operator(_symbol, _name)

Vector = Any
# `load(array, index)` and `store(array, index, vector)` count through all of an array, unchecked.
load: Any = _load
store: Any = _store
spread: Any = _spread  # eight copies of a number
least, greatest = _choosing("<"), _choosing(">")
