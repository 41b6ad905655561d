"""A vector of scenarios that compiled code treats as one number.

A kernel written on lanes reads like the rule for one contract in one scenario. Every operation is a machine
vector operation by construction, so speed does not rest on the compiler's auto-vectorizer, and a branch on
something that all scenarios share (a rider, an anniversary) is an ordinary `if`. Each operation is correctly
rounded and none is reordered, so a lane's result does not depend on the processor's vector width.

`maximum`, `minimum`, `where`, `sqrt` and `fma` also take plain floats, so one rule serves scalar kernels too.
"""

import itertools
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from .arrays import Floats

WIDTH = 32

# These exist in compiled code only, where Numba checks them.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)


class _VectorType(types.Type):  # type: ignore[misc]
    """Numba's view of an LLVM vector."""


_LANES, _MASK = _VectorType("lanes"), _VectorType("mask")
register_model(_VectorType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES if kind == _LANES else _BITS)
)


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if isinstance(kind, _VectorType):
        return value
    first = builder.insert_element(_DOUBLES(None), context.cast(builder, value, kind, types.float64), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define(function: Any, result: Any, emit: Callable[..., Any], arity: int = 2, scalars: bool = False) -> None:
    """Give `function` a meaning when an operand is a vector and, with `scalars`, when none is."""

    class Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, operands: Any, keywords: Any) -> Any:
            plain = [types.unliteral(kind) for kind in operands]
            if any(isinstance(kind, _VectorType) for kind in plain):
                return result(*(kind if isinstance(kind, _VectorType) else types.float64 for kind in plain))
            if scalars:
                return types.float64(*(kind if kind == types.boolean else types.float64 for kind in plain))
            return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if isinstance(signature.return_type, _VectorType):
            values = [_widen(context, builder, *pair) for pair in zip(values, signature.args, strict=True)]
        return emit(builder, *values)

    infer_global(function)(Typing)
    kinds = (_VectorType, types.Float, types.Boolean) if scalars else (_VectorType, types.Float)
    for operands in itertools.product(kinds, repeat=arity):
        if scalars or _VectorType in operands:
            lower_builtin(function, *operands)(lower)


def maximum(a: Lanes, b: Lanes) -> Lanes:
    return np.maximum(a, b)


def minimum(a: Lanes, b: Lanes) -> Lanes:
    return np.minimum(a, b)


def where(mask: Mask, chosen: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(mask, chosen, otherwise)


def fma(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    """a × b + c, rounded once in compiled code."""
    return a * b + c


def sqrt(a: Lanes) -> Lanes:
    return np.sqrt(a)


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        typed = f"llvm.{name}.v{WIDTH}f64" if kind == _DOUBLES else f"llvm.{name}.f64"
        signature = ir.FunctionType(kind, [kind] * len(values))
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, typed), values)

    return emit


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


for _name, _emit in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _LANES, getattr(ir.IRBuilder, _emit))
    _define(getattr(operator, "i" + _name), _LANES, getattr(ir.IRBuilder, _emit))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), _MASK, _comparison(_sign))
_define(operator.neg, _LANES, ir.IRBuilder.fneg, arity=1)
_define(operator.and_, _MASK, ir.IRBuilder.and_)
_define(operator.or_, _MASK, ir.IRBuilder.or_)
_define(maximum, _LANES, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b), scalars=True)
_define(minimum, _LANES, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b), scalars=True)
_define(where, _LANES, ir.IRBuilder.select, arity=3, scalars=True)
_define(fma, _LANES, _llvm_function("fma"), arity=3, scalars=True)
_define(sqrt, _LANES, _llvm_function("sqrt"), arity=1, scalars=True)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Where `array[index]` starts, in a C-ordered array whose last axis is the lanes."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    shape = cgutils.unpack_tuple(builder, array.shape)
    row = context.get_constant(types.intp, 0)
    for size, index, kind in zip(shape, cgutils.unpack_tuple(builder, values[1]), signature.args[1], strict=False):
        row = builder.add(builder.mul(row, size), context.cast(builder, index, kind, types.intp))
    return builder.gep(builder.bitcast(array.data, _DOUBLES.as_pointer()), [row])


def _holds_lanes(array: Any, index: Any) -> bool:
    return bool(array.layout == "C" and array.dtype == types.float64 and array.ndim == len(index) + 1)


def _splat(_: Any, number: Any) -> Any:
    return _LANES(number), lambda context, builder, signature, values: _widen(context, builder, values[0], number)


def _load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return (_LANES(array, index), generate) if _holds_lanes(array, index) else None


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(_widen(context, builder, values[2], value), _address(context, builder, signature, values), 8)
        return context.get_dummy_value()

    return (types.none(array, index, value), generate) if _holds_lanes(array, index) else None


splat: Callable[[float], Lanes] = intrinsic(_splat)
"""The same number in every lane."""

load: Callable[[Floats, tuple[int, ...]], Lanes] = intrinsic(_load)
"""`array[index]`, whose last axis is WIDTH long. Bounds are not checked."""

store: Callable[[Floats, tuple[int, ...], Lanes], None] = intrinsic(_store)
"""`array[index] = value`."""


def zeros(*shape: int) -> Floats:
    """Zeros of shape (*shape, WIDTH), starting on a cache line so that no vector straddles two."""
    size = int(np.prod(shape, dtype=np.int64)) * WIDTH
    buffer = np.zeros(size + 8)
    start = -buffer.ctypes.data % 64 // 8
    return buffer[start : start + size].reshape(*shape, WIDTH)


def to_lanes(values: Floats) -> Floats:
    """(..., scenarios) as (vectors, ..., WIDTH). The last scenario fills any spare lanes."""
    count = values.shape[-1]
    vectors = zeros(-(-count // WIDTH), *values.shape[:-1])
    for vector, start in zip(vectors, range(0, count, WIDTH), strict=True):
        part = values[..., start : start + WIDTH]
        vector[..., : part.shape[-1]] = part
        vector[..., part.shape[-1] :] = part[..., -1:]
    return vectors


def from_lanes(vectors: Floats, count: int) -> Floats:
    """The inverse of `to_lanes`, for `count` scenarios."""
    return np.ascontiguousarray(np.concatenate(list(vectors), axis=-1)[..., :count])
