"""A vector of scenarios that compiled code treats as one number.

A kernel written on lanes reads like the rule for one contract in one scenario. Every operation is a machine
vector operation by construction, so speed does not rest on the compiler's auto-vectorizer, and a branch on
something that all scenarios share (a rider, an anniversary) is an ordinary `if`. Each operation is correctly
rounded and none is reordered, so a lane's result does not depend on the processor's vector width.

Every function here also takes plain floats, so one rule serves kernels that follow a single path, and plain Python.
With NUMBA_DISABLE_JIT=1 there is one lane, and a debugger shows each amount as a float.
"""

import itertools
import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model

from .arrays import Floats
from .compiled import machine_code

VECTOR = 32  # scenarios that a compiled kernel projects at once
WIDTH = 1 if config.DISABLE_JIT else VECTOR
TINY = 1e-100  # stands in for 0 in a denominator

# These are vectors in compiled code only, where Numba checks them.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)


class _VectorType(types.Type):  # type: ignore[misc]
    """Numba's view of an LLVM vector. Where lanes are wanted, a number stands for itself in every lane."""

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if self == LANES and isinstance(other, types.Number) else None


LANES, _MASK = _VectorType("lanes"), _VectorType("mask")
register_model(_VectorType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES if kind == LANES else _BITS)
)


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if isinstance(kind, _VectorType):
        return value
    first = builder.insert_element(_DOUBLES(None), context.cast(builder, value, kind, types.float64), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


lower_cast(types.Number, _VectorType)(lambda context, builder, kind, _, value: _widen(context, builder, value, kind))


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
    return a if a > b else b


def minimum(a: Lanes, b: Lanes) -> Lanes:
    return a if a < b else b


def where(mask: Mask, chosen: Lanes, otherwise: Lanes) -> Lanes:
    return chosen if mask else otherwise


def fma(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    """Give a × b + c, which compiled code rounds once."""
    return a * b + c


def sqrt(a: Lanes) -> Lanes:
    return math.sqrt(a)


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
    _define(getattr(operator, _name), LANES, getattr(ir.IRBuilder, _emit))
    _define(getattr(operator, "i" + _name), LANES, getattr(ir.IRBuilder, _emit))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), _MASK, _comparison(_sign))
_define(operator.neg, LANES, ir.IRBuilder.fneg, arity=1)
_define(operator.and_, _MASK, ir.IRBuilder.and_)
_define(operator.or_, _MASK, ir.IRBuilder.or_)
_define(maximum, LANES, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b), scalars=True)
_define(minimum, LANES, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b), scalars=True)
_define(where, LANES, ir.IRBuilder.select, arity=3, scalars=True)
_define(fma, LANES, _llvm_function("fma"), arity=3, scalars=True)
_define(sqrt, LANES, _llvm_function("sqrt"), arity=1, scalars=True)


def _amount_in(array: Any, index: Any) -> Any:
    """Tell what an index picks from a C-ordered array of floats: a row of lanes, or one number."""
    if array.layout != "C" or array.dtype != types.float64:
        return None
    return {0: types.float64, 1: LANES}.get(array.ndim - len(index))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    shape = cgutils.unpack_tuple(builder, array.shape)
    row = context.get_constant(types.intp, 0)
    for size, index, kind in zip(shape, cgutils.unpack_tuple(builder, values[1]), signature.args[1], strict=False):
        row = builder.add(builder.mul(row, size), context.cast(builder, index, kind, types.intp))
    amount = context.get_value_type(_amount_in(*signature.args[:2]))
    return builder.gep(builder.bitcast(array.data, amount.as_pointer()), [row])


def _splat(_: Any, number: Any) -> Any:
    return LANES(number), lambda context, builder, signature, values: _widen(context, builder, values[0], number)


def _anywhere(_: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = ir.IntType(WIDTH if mask == _MASK else 1)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], bits), bits(0))

    return types.boolean(mask), generate


def _load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    amount = _amount_in(array, index)
    return amount and (amount(array, index), generate)


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(context.cast(builder, values[2], value, amount), _address(context, builder, signature, values), 8)
        return context.get_dummy_value()

    amount = _amount_in(array, index)
    return amount and (types.none(array, index, value), generate)


@machine_code(_splat)
def splat(number: float) -> Lanes:
    """Put the same number in every lane."""
    return np.float64(number)


@machine_code(_anywhere)
def anywhere(mask: Mask) -> bool:
    """Tell whether a comparison holds in any lane."""
    return bool(mask)


@machine_code(_load)
def load(array: Floats, index: tuple[int, ...]) -> Lanes:
    """Read `array[index]`, which is a row of lanes or one number. Compiled code checks no bounds."""
    return np.ravel(array[index])[0]


@machine_code(_store)
def store(array: Floats, index: tuple[int, ...], value: Lanes) -> None:
    array[index] = value


def zeros(*shape: int) -> Floats:
    """Make zeros of shape (*shape, WIDTH), starting on a cache line so that no vector straddles two."""
    size = int(np.prod(shape, dtype=np.int64)) * WIDTH
    buffer = np.zeros(size + 8)
    start = -buffer.ctypes.data % 64 // 8
    return buffer[start : start + size].reshape(*shape, WIDTH)


def to_lanes(values: Floats) -> Floats:
    """Lay out (..., scenarios) as (vectors, ..., WIDTH). The last scenario fills any spare lanes."""
    count = values.shape[-1]
    vectors = zeros(-(-count // WIDTH), *values.shape[:-1])
    for vector, start in zip(vectors, range(0, count, WIDTH), strict=True):
        part = values[..., start : start + WIDTH]
        vector[..., : part.shape[-1]] = part
        vector[..., part.shape[-1] :] = part[..., -1:]
    return vectors


def from_lanes(vectors: Floats, count: int) -> Floats:
    """Undo `to_lanes`, for `count` scenarios."""
    return np.ascontiguousarray(np.concatenate(list(vectors), axis=-1)[..., :count])
