"""Named amounts that change along a projection, such as `state.gmwb.balance`.

A state is declared as a Protocol whose fields are Lanes or other states. Its amounts are kept in a plain array that the
caller brings, with a row for each field. If that array has a last axis of lanes, each amount is a vector of scenarios.
Otherwise each is one number, and the same rules serve a kernel that follows a single path.
"""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_getattr_generic, lower_setattr_generic, models, register_model

from .arrays import Floats
from .compiled import machine_code
from .lanes import LANES, load, store
from .records import dtype_of


def slots_of(state: type) -> int:
    """Count the rows of the array that holds a state."""
    return int(dtype_of(state).itemsize // 8)


def state_reader(state: type) -> Callable[[Floats], Any]:
    """Make the rule that gives names to the rows of an array."""
    fields = dtype_of(state)

    def compiled(_: Any, space: Any) -> Any:
        named = _StateType(fields, LANES if space.ndim == 2 else types.float64)

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            start = context.make_array(space)(context, builder, values[0]).data
            return builder.bitcast(start, context.get_value_type(named))

        return named(space), generate

    def read(space: Floats) -> Any:
        return _PlainState(fields, space)

    return machine_code(compiled)(read)


def _field(fields: np.dtype[Any], name: str) -> tuple[np.dtype[Any], int]:
    """Find a field's own dtype and its first row."""
    if fields.fields is None or name not in fields.fields:
        raise AttributeError(name)
    return fields.fields[name][0], fields.fields[name][1] // 8


class _PlainState:
    """A state as plain Python sees it."""

    def __init__(self, fields: np.dtype[Any], space: Floats) -> None:
        vars(self).update(_fields=fields, _space=space)

    def __getattr__(self, name: str) -> Any:
        kind, slot = _field(self._fields, name)
        return _PlainState(kind, self._space[slot:]) if kind.names else load(self._space, (slot,))

    def __setattr__(self, name: str, amount: float) -> None:
        store(self._space, (_field(self._fields, name)[1],), amount)

    def __repr__(self) -> str:
        return repr({name: getattr(self, name) for name in self._fields.names})


class _StateType(types.Type):  # type: ignore[misc]
    """A state as Numba sees it: the address of its first row."""

    def __init__(self, fields: np.dtype[Any], amount: Any) -> None:
        self.fields, self.amount = fields, amount
        super().__init__(f"state_{hashlib.sha256(str(fields).encode()).hexdigest()[:12]}_{amount}")

    def address(self, context: Any, builder: Any, start: Any, name: str) -> Any:
        return builder.gep(start, [context.get_constant(types.intp, _field(self.fields, name)[1])])


register_model(_StateType)(
    lambda manager, state: models.PrimitiveModel(manager, state, manager[state.amount].get_value_type().as_pointer())
)


class _StateFields(AttributeTemplate):  # type: ignore[misc]
    key = _StateType

    def generic_resolve(self, state: _StateType, name: str) -> Any:
        kind = _field(state.fields, name)[0]
        return _StateType(kind, state.amount) if kind.names else state.amount


def _get(context: Any, builder: Any, state: _StateType, start: Any, name: str) -> Any:
    address = state.address(context, builder, start, name)
    return address if _field(state.fields, name)[0].names else builder.load(address, align=8)


def _set(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    builder.store(values[1], signature.args[0].address(context, builder, values[0], name), 8)


infer_getattr(_StateFields)
lower_getattr_generic(_StateType)(_get)
lower_setattr_generic(_StateType)(_set)
