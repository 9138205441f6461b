"""Compile kernels with numba."""

import gc
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import overload, register_jitable

from manychain.chains.kernel_cache import keep_on_disk

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: Callable[..., Any]) -> Any:
    """An entry point that Python calls. It releases the GIL and allocates nothing."""
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, error_model="numpy", _nrt=False)(function)
    compiled.compile = _without_collecting(compiled.compile)
    return keep_on_disk(compiled, function.__module__, function.__name__)


def inline(function: Callable[..., Any]) -> Any:
    """A part of a kernel's inner loops."""
    return register_jitable(forceinline=True, **_PART)(function)


def part(function: F) -> F:
    """Any other part of a kernel. Called from Python, it is interpreted."""
    return register_jitable(**_PART)(function)


def part_where(condition: Callable[..., bool]) -> Callable[[F], F]:
    """A part that is compiled only for argument types that meet the condition. For others it returns False."""

    def register(function: F) -> F:
        choose = lambda *types: function if condition(*types) else lambda *_: False  # noqa: E731
        overload(function, jit_options=_PART, strict=False)(choose)
        return function

    return register


def portable_part(function: F) -> F:
    """A part of inner loops that numba.cuda compiles too."""
    options = {"forceinline": True, **_PART}
    overload(function, jit_options=options, strict=False, target="cpu")(lambda *_: function)
    return register_jitable(forceinline=True)(function)


def _without_collecting(compile: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """numba makes millions of objects, and searching them for garbage takes a fifth of its time."""

    def paused(signature: Any) -> Any:
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            return compile(signature)
        finally:
            if was_enabled:
                gc.enable()

    return paused


class _PartLibrary(JITCodeLibrary):
    """numba would optimise each part and make machine code of it, and then again within each of its callers.

    Only the kernel is ever run, so a part stays as it was lowered. That saves a third of the time.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _PartCompiler(Compiler):
    def __init__(
        self, typing: Any, target: Any, _: Any, arguments: Any, returns: Any, flags: Any, names: Any
    ) -> None:
        super().__init__(
            typing, target, _PartLibrary(target.codegen(), "part"), arguments, returns, flags, names
        )
        self.state.targetctx.get_executable = lambda *_: [].append  # any built-in method serves as a key


_PART: dict[str, Any] = {"no_cfunc_wrapper": True, "error_model": "numpy", "_nrt": False}
if numba.version_info.short <= (0, 68):  # this leans on numba's insides, so a newer one must be tried first
    _PART["pipeline_class"] = _PartCompiler
