"""Decorators that compile kernels with numba, set up so that compiling takes little time.

A kernel is a compiled function that Python calls. A part is a function that kernels call.
"""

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
    """Make a function a kernel, which is cached on disk. It releases the GIL, and must allocate nothing."""
    return _entry_point(function, _KernelLibrary)


def plain_kernel(function: Callable[..., Any]) -> Any:
    """Make a function a kernel whose loops the compiler does not vectorise.

    Vectorising takes long to compile, and makes short loops slower.
    """
    return _entry_point(function, _PlainKernelLibrary)


def _entry_point(function: Callable[..., Any], library: type) -> Any:
    compiled = numba.njit(nogil=True, **_options(library))(function)
    compiled.compile = _without_collecting(compiled.compile)
    return keep_on_disk(compiled, function.__module__, function.__name__)


def inline(function: Callable[..., Any]) -> Any:
    """Make a function a part that is always inlined, for a kernel's inner loops."""
    return register_jitable(forceinline=True, **_PART)(function)


def part(function: F) -> F:
    """Make a function a part that need not be inlined. Called from Python, it is interpreted."""
    return register_jitable(**_PART)(function)


def chosen_by_types(choose: Callable[..., Callable[..., Any]]) -> Any:
    """Return an inlined part whose body is the function that `choose` returns for the arguments' numba types."""

    def chosen(*_: Any) -> Any:
        raise NotImplementedError("only a kernel can call this")

    overload(chosen, jit_options={"forceinline": True, **_PART}, strict=False)(choose)
    return chosen


def portable_part(function: F) -> F:
    """Make a function an inlined part that numba.cuda can compile too."""
    options = {"forceinline": True, **_PART}
    overload(function, jit_options=options, strict=False, target="cpu")(lambda *_: function)
    return register_jitable(forceinline=True)(function)


def _without_collecting(compile: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Wrap `compile` so that the garbage collector pauses while it runs.

    numba makes millions of objects, and searching them for garbage takes a fifth of its time.
    """

    def paused(signature: Any) -> Any:
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            return compile(signature)
        finally:
            if was_enabled:
                gc.enable()

    return paused


class _KernelLibrary(JITCodeLibrary):
    """A numba code library that optimises a kernel once, as a whole.

    numba would optimise each function, and then the whole twice. Once is enough where nothing is allocated.
    """

    vectorises = True

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        made = self._codegen._module_pass_manager(loop_vectorize=self.vectorises)
        # In numba 0.61 the pass manager comes without a builder.
        passes, *builder = made if isinstance(made, tuple) else [made]
        passes.run(self._final_module, *builder)


class _PlainKernelLibrary(_KernelLibrary):
    vectorises = False


class _PartLibrary(_KernelLibrary):
    """A numba code library for a part, which is neither optimised nor turned into machine code by itself.

    Only kernels are ever run, and each has its parts linked into it.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _options(library_class: type) -> dict[str, Any]:
    """Return the options of numba's `jit` that compile a function into this class of library."""

    class OwnCompiler(Compiler):
        def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
            library = library_class(target.codegen(), "manychain")
            library.enable_object_caching()
            super().__init__(typing, target, library, *others)
            if library_class is _PartLibrary:
                # A part has no executable. numba needs one only as a key, and any built-in method serves.
                self.state.targetctx.get_executable = lambda *_: [].append

    # No wrapper for callers in C, no test for division by zero, and no runtime for allocating or counting
    # references.
    options: dict[str, Any] = {"no_cfunc_wrapper": True, "error_model": "numpy", "_nrt": False}
    # The libraries rely on numba's internals, so a version that is untested with them keeps its own compiler.
    is_tried = numba.version_info.short <= (0, 68)
    return options | {"pipeline_class": OwnCompiler} if is_tried else options


_PART = _options(_PartLibrary)
