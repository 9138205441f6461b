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
    return _entry_point(function, _KernelLibrary)


def plain_kernel(function: Callable[..., Any]) -> Any:
    """One in which the compiler makes no vectors of loops. That takes long, and makes short loops slower."""
    return _entry_point(function, _PlainKernelLibrary)


def _entry_point(function: Callable[..., Any], library: type) -> Any:
    compiled = numba.njit(nogil=True, **_options(library))(function)
    compiled.compile = _without_collecting(compiled.compile)
    return keep_on_disk(compiled, function.__module__, function.__name__)


def inline(function: Callable[..., Any]) -> Any:
    """A part of a kernel's inner loops."""
    return register_jitable(forceinline=True, **_PART)(function)


def part(function: F) -> F:
    """Any other part of a kernel. Called from Python, it is interpreted."""
    return register_jitable(**_PART)(function)


def chosen_by_types(choose: Callable[..., Callable[..., Any]]) -> Any:
    """A part of inner loops that stands for the function that `choose` returns for its arguments' types."""

    def chosen(*_: Any) -> Any:
        raise NotImplementedError("only a kernel can call this")

    overload(chosen, jit_options={"forceinline": True, **_PART}, strict=False)(choose)
    return chosen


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


class _KernelLibrary(JITCodeLibrary):
    """numba would optimise each function, and then the whole twice. Once is enough where nothing is allocated."""

    vectorises = True

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        made = self._codegen._module_pass_manager(loop_vectorize=self.vectorises)
        passes, *builder = made if isinstance(made, tuple) else [made]  # numba 0.61 has no builder
        passes.run(self._final_module, *builder)


class _PlainKernelLibrary(_KernelLibrary):
    vectorises = False


class _PartLibrary(_KernelLibrary):
    """Only the kernel is ever run, so a part stays as it was lowered, and gets no machine code of its own."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _options(library_class: type) -> dict[str, Any]:
    class OwnCompiler(Compiler):
        def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
            library = library_class(target.codegen(), "manychain")
            library.enable_object_caching()
            super().__init__(typing, target, library, *others)
            if library_class is _PartLibrary:
                self.state.targetctx.get_executable = lambda *_: (
                    [].append
                )  # any built-in method serves as a key

    options: dict[str, Any] = {"no_cfunc_wrapper": True, "error_model": "numpy", "_nrt": False}
    # This leans on numba's insides, so a newer one must be tried first.
    is_tried = numba.version_info.short <= (0, 68)
    return options | {"pipeline_class": OwnCompiler} if is_tried else options


_PART = _options(_PartLibrary)
