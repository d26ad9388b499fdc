"""Objects that Python and the kernels share by reference.

Numba passes a tuple of arrays by copying each one's header and counting references to it. For the
dozens of arrays that a trial needs, that is slow to run and slower to compile.
"""

import zlib
from functools import cache, cached_property
from typing import Any, NoReturn, get_type_hints

import numba
import numpy as np
from numba import extending
from numba.core import types
from numba.core.typing.templates import AttributeTemplate
from numba.np.arrayobj import populate_array

# Each member has room for a number, or for an address and an array's shape.
_WORDS = 4
_NUMBERS = {bool: np.int64, int: np.int64, float: np.float64}


class Struct:
    """Kernels can read its annotated attributes, and assign those that are numbers.

    The others are contiguous arrays or structs. Python may replace them while no kernel runs.
    """

    def __setattr__(self, name: str, value: Any) -> None:
        if member := self._members().get(name):
            at, kind = member
            if kind in _NUMBERS:
                self._words.view(_NUMBERS[kind])[at] = value
                return
            # Kernels are compiled for the types that the members first had.
            assert name not in vars(self) or numba.typeof(value) == numba.typeof(vars(self)[name])
            if isinstance(value, Struct):
                self._words[at] = value.address
            else:
                assert value.flags.c_contiguous
                self._words[at : at + 1 + value.ndim] = value.ctypes.data, *value.shape
        super().__setattr__(name, value)

    def __getattr__(self, name: str) -> Any:
        """Numbers are kept only where the kernels keep them."""
        at, kind = self._members().get(name, (0, None))
        if kind not in _NUMBERS:
            raise AttributeError(name)
        return kind(self._words.view(_NUMBERS[kind])[at])

    def __reduce__(self) -> NoReturn:
        raise TypeError("A struct holds addresses, which would mean nothing in a copy.")

    @cached_property
    def address(self) -> int:
        return int(self._words.ctypes.data)

    @cached_property
    def _words(self) -> Any:
        return np.zeros(_WORDS * len(self._members()), np.int64)

    @cached_property
    def _numba_type_(self) -> "_Reference":
        members = tuple((name, numba.typeof(getattr(self, name))) for name in self._members())
        return _Reference(type(self).__name__, members)

    @classmethod
    @cache
    def _members(cls) -> dict[str, tuple[int, Any]]:
        """Each member's first word, and its annotation."""
        hints = get_type_hints(cls).items()
        return {name: (_WORDS * at, kind) for at, (name, kind) in enumerate(hints)}


class _Reference(types.Type):
    """A struct as Numba sees it: the address of its words."""

    def __init__(self, name: str, members: tuple[tuple[str, Any], ...]) -> None:
        self.members = dict(members)
        super().__init__(f"{name}{zlib.crc32(str(members).encode())}")

    def cell(
        self, context: Any, builder: Any, address: Any, name: str, word: int, kind: Any
    ) -> Any:
        """A pointer to one of a member's words."""
        offset = context.get_constant(types.intp, 8 * (_WORDS * [*self.members].index(name) + word))
        cell = builder.gep(address, [offset])
        return builder.bitcast(cell, context.get_data_type(kind).as_pointer())


extending.register_model(_Reference)(extending.models.OpaqueModel)


@extending.unbox(_Reference)
def _unbox(_: _Reference, struct: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(struct, "address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return extending.NativeValue(pointer)


@extending.infer_getattr
class _Attributes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return reference.members.get(name)


@extending.lower_getattr_generic(_Reference)
def _get(context: Any, builder: Any, reference: _Reference, address: Any, name: str) -> Any:
    def load(word: int, kind: Any) -> Any:
        cell = reference.cell(context, builder, address, name, word, kind)
        return context.unpack_value(builder, kind, cell)

    member = reference.members[name]
    if not isinstance(member, types.Array):
        return load(0, member)
    shape = [load(1 + axis, types.intp) for axis in range(member.ndim)]
    size = context.get_abi_sizeof(context.get_data_type(member.dtype))
    strides = [context.get_constant(types.intp, size)]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(member)(context, builder)
    data = builder.bitcast(load(0, types.voidptr), array.data.type)
    # It has no owner, so nothing counts references to it.
    populate_array(array, data, shape, strides, size, meminfo=None)
    return array._getvalue()  # noqa: SLF001 (Numba's way to finish an array)


@extending.lower_setattr_generic(_Reference)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (reference, given), (address, value) = signature.args, arguments
    member = reference.members[name]
    cell = reference.cell(context, builder, address, name, 0, member)
    context.pack_value(builder, member, context.cast(builder, value, given, member), cell)
