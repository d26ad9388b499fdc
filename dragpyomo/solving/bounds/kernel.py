"""Compiling the hot loops with Numba, on their first call, and keeping them on disk."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite.binding import add_symbol
from numba.core import caching
from numba.core.types import unliteral
from numba.extending import intrinsic

from dragpyomo.solving.bounds.compiling import waited_for

_NumbaCache: Any = caching.FunctionCache
Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"_nrt": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
#: For a narrower whole number, so that no kernel is compiled a second time to take it.
wide = cast(Callable[[Any], int], np.int64)
#: How to link each kernel that compiled code has been found to call, in the order found.
_links: list[Callable[[], None]] = []


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function once. Other kernels call that code, and take in no copy of it.

    Numba would optimise such a copy anew at each level of calls, which doubles the first run.
    """
    compiled = _compiled(function, **options)
    template = compiled.get_call_template

    def linked(given: Any, named: Any) -> Any:
        found = template(given, named)
        _links.append(partial(_link, function.__module__, function.__name__, found[2]))
        _links[-1]()
        return found

    compiled.get_call_template = linked
    return cast(Function, compiled)


def inner_kernel(function: Function, **options: Any) -> Function:
    """A kernel that makes and gets no new array, and so need not count references to any."""
    return kernel(function, _nrt=False, **options)


def inline_kernel(function: Function, **options: Any) -> Function:
    """An inner kernel of a few lines, which its callers take in. It calls only its own kind."""
    return cast(Function, _compiled(function, _nrt=False, forceinline=True, **options))


def compile_for(function: Any, *arguments: Any) -> None:
    """Get a kernel ready for such arguments, so that no other thread has to wait for it."""
    if (signature := tuple(map(numba.typeof, arguments))) not in function.overloads:
        waited_for(function.compile, signature)


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    compiled: Any = numba.njit(**_OPTIONS | options)(function)
    # Numba would compile it once more for each constant that it is called with.
    template = compiled.get_call_template
    compiled.get_call_template = lambda given, named: template([*map(unliteral, given)], named)
    compiled._compile_for_args = partial(waited_for, compiled._compile_for_args)  # noqa: SLF001
    with suppress(RuntimeError):  # No folder can be written, so each process compiles for itself.
        compiled._cache = _Cache(function)  # noqa: SLF001 (Numba has no other way to choose it)
    return compiled


@cache
def _link(module: str, name: str, signature: tuple[Any, ...]) -> None:
    """Load a kernel, and have its callers reach it by a name that is the same in every process."""
    compiled = getattr(import_module(module), name)
    compiled.compile(signature)
    result = compiled.overloads[signature]
    alias = copy(result.fndesc)
    alias.mangled_name = f"{module}.{name}.{zlib.crc32(str(signature).encode())}"
    address = result.library.get_pointer_to_function(result.fndesc.mangled_name)
    add_symbol(alias.mangled_name, address)
    compiled.targetctx.remove_user_function(result.entry_point)
    compiled.targetctx.insert_user_function(result.entry_point, alias)


def _atomic(operation: str) -> Any:
    """For kernels: apply an operation to array[index] in one step, and return what was there.

    A thread that sees the result also sees all that this thread wrote before.
    """

    def typed(_: Any, array: Any, index: Any, operand: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            data = context.make_array(array)(context, builder, arguments[0]).data
            cell = builder.gep(data, [arguments[1]])
            return builder.atomic_rmw(operation, cell, arguments[2], "seq_cst")

        return array.dtype(array, numba.int64, array.dtype), generate

    return intrinsic(typed)


fetch_add, exchange, raise_to = map(_atomic, ["add", "xchg", "max"])


class _Cache(_NumbaCache):  # type: ignore[misc]
    """Numba's own misses an edit to a kernel that this one calls, and fails on a damaged file."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), _sources()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        self._first_link = len(_links)
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        with suppress(OSError):
            self.flush()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data._replace(reload_init=_links[self._first_link :]))


@cache
def _sources() -> int:
    """A checksum of each file that a kernel's code or constants can come from."""
    here = Path(__file__).parent
    files = [*sorted(here.rglob("*.py")), here.parents[1] / "support" / "tolerances.py"]
    return zlib.crc32(b"".join(file.read_bytes() for file in files))
