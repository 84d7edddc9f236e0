"""One float32 for each of a site's sixteen speeds, which a kernel handles as one value.

That is a register of AVX-512, two of AVX2 or four of NEON. Such vectors take `+`, `-`, `*` and `/`.
Unlike those of `tables/vectors.py`, they are loaded from tables of integers, and no two operations
are ever fused. So every processor gives the same bits, as the workers of a cluster must.
Only the kernels of `hj_safety.jit` can call these functions.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

SPEEDS = 16
_FLOATS, _INTEGERS = (ir.VectorType(it, SPEEDS) for it in (ir.FloatType(), ir.IntType(32)))


class _Speeds(types.Type):
    def __init__(self) -> None:
        super().__init__("Speeds")


_TYPE = _Speeds()


@register_model(_Speeds)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Speeds) -> None:
        super().__init__(manager, kind, _FLOATS)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    rows = builder.bitcast(data, ir.VectorType(data.type.pointee, SPEEDS).as_pointer())
    return builder.gep(rows, [arguments[1]])


def _is_plain(array: Any) -> bool:
    kinds = (types.float32, types.int8, types.uint16, types.int32)
    return isinstance(array, types.Array) and array.dtype in kinds and array.layout == "C"


def _copies(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.VectorType(number.type, SPEEDS)(None), number, _lane(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


def _lane(number: int) -> Any:
    return ir.IntType(32)(number)


def _rounded(builder: Any, vector: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS])
    rint = cgutils.get_or_insert_function(builder.module, kind, f"llvm.rint.v{SPEEDS}f32")
    return builder.call(rint, [vector])


@intrinsic
def _load(_: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, *call: Any) -> Any:
        stored = builder.load(_address(context, builder, *call), align=1)
        if array.dtype == types.float32:
            return stored
        widen = builder.sext if array.dtype.signed else builder.zext
        return builder.sitofp(widen(stored, _INTEGERS), _FLOATS)

    return (_TYPE(array, types.intp), generate) if _is_plain(array) else None


@intrinsic
def _store(_: Any, array: Any, row: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address, stored = _address(context, builder, signature, arguments), arguments[2]
        if array.dtype != types.float32:
            stored = builder.trunc(builder.fptosi(stored, _INTEGERS), address.type.pointee)
        builder.store(stored, address, align=1)

    return (types.void(array, types.intp, _TYPE), generate) if _is_plain(array) else None


@intrinsic
def _spread(_: Any, number: Any) -> Any:
    return _TYPE(types.float32), lambda context, builder, _, given: _copies(builder, given[0])


@intrinsic
def _whole(_: Any, vector: Any) -> Any:
    return _TYPE(_TYPE), lambda context, builder, _, given: _rounded(builder, given[0])


@intrinsic
def _slowest(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(arguments[0], _lane(0))

    return types.float32(_TYPE), generate


@intrinsic
def _with_slowest(_: Any, vector: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.insert_element(*arguments, _lane(0))

    return _TYPE(_TYPE, types.float32), generate


@intrinsic
def _shifted(_: Any, vector: Any, shift: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = builder.add(_INTEGERS(list(range(SPEEDS))), _copies(builder, arguments[1]))
        for beyond, end in (("<", _INTEGERS(0)), (">", _INTEGERS(SPEEDS - 1))):
            lanes = builder.select(builder.icmp_signed(beyond, lanes, end), end, lanes)
        result = _FLOATS(None)
        for lane in map(_lane, range(SPEEDS)):  # LLVM makes one permutation of this.
            taken = builder.extract_element(arguments[0], builder.extract_element(lanes, lane))
            result = builder.insert_element(result, taken, lane)
        return result

    return _TYPE(_TYPE, types.int32), generate


@intrinsic
def _any_below(_: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", *arguments), ir.IntType(SPEEDS))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_TYPE, _TYPE), generate


@intrinsic
def _where_below(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments[:2]), *arguments[2:])

    return _TYPE(_TYPE, _TYPE, _TYPE, _TYPE), generate


def _binary(instruction: Callable[..., Any]) -> Any:
    def typed(_: Any, a: Any, b: Any) -> Any:
        return _TYPE(_TYPE, _TYPE), lambda context, builder, _, pair: instruction(builder, *pair)

    return intrinsic(typed)


def _as_operator(symbol: Any, name: str) -> None:
    compute = _binary(lambda builder, a, b: getattr(builder, name)(a, b))
    overload(symbol)(lambda a, b: (lambda a, b: compute(a, b)) if a == b == _TYPE else None)


def _choosing(comparison: str) -> Any:
    return _binary(lambda it, a, b: it.select(it.fcmp_ordered(comparison, a, b), a, b))


_as_operator(operator.add, "fadd")
_as_operator(operator.sub, "fsub")
_as_operator(operator.mul, "fmul")
_as_operator(operator.truediv, "fdiv")

Speeds = Any
# `load(array, row)` and `store(array, row, vector)` count rows of sixteen through all of an array.
# Neither checks a bound, and an array of integers takes only whole numbers that it can hold.
load: Any = _load
store: Any = _store
spread: Any = _spread  # sixteen copies of a number
whole: Any = _whole  # the nearest whole numbers
slowest: Any = _slowest  # the entry for speed 0
with_slowest: Any = _with_slowest  # (vector, number): with that entry replaced
shifted: Any = _shifted  # (vector, n): entry m is the vector's entry m + n, or that at its end
any_below: Any = _any_below  # (a, b): whether a < b at any speed
where_below: Any = _where_below  # (a, b, then, otherwise), speed by speed
least, greatest = _choosing("<"), _choosing(">")
