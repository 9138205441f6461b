"""Hand a user's functions to numba, and turn what goes wrong into one line that names the function.

numba is imported only where it is used, so that commands that merely read a QAP do not wait for it.
"""

import inspect
import os
import re
from collections.abc import Callable
from functools import cache
from typing import Any

from manychain.problems.errors import InputError

_registered: set[Callable[..., Any]] = set()

_ALLOCATES = "it makes a new array, list or string, which a GPU cannot; use loops, and scratch for room"
# The first pattern that numba's report matches gives the cause.
_CAUSES = {
    r"NRT required|Only accept returning of array": _ALLOCATES,
    r"Untyped global name '(\w+)'": r"numba cannot use `\1`",
    r"NameError: (.*)": r"\1",
    r"(Unknown attribute '\w+')": r"\1",
    r"(?s).*>>> ([^\n]*)": r"numba has no \1",
}


def compilable(function: Any, role: str, parameters: list[str]) -> Callable[..., Any]:
    """Return the plain Python function, made callable from compiled code.

    Raise InputError unless it takes these parameters. `role` is its name in the model, such as "delta".
    """
    function = getattr(function, "py_func", function)  # unwrap a function that has `@njit` already
    wanted = f"{role}({', '.join(parameters)})"
    if not inspect.isfunction(function):
        raise InputError(f"the model's {role} must be a plain function {wanted}, not {function!r:.60}")
    try:
        inspect.signature(function).bind(*parameters)
    except TypeError:
        raise InputError(f"the model needs {wanted}, but has {role}{inspect.signature(function)}") from None
    register(function)
    return function


def call_checked(function: Callable[..., Any], role: str, *arguments: Any) -> Any:
    """Compile and call a function with every index checked. Turn any failure into an InputError of one line."""
    import numba

    checked = _checked(function)
    try:
        return checked(*arguments)
    except Exception as error:  # the user's code may raise anything, and so may numba as it compiles it
        compiled = tuple(map(numba.typeof, arguments)) in checked.overloads
        trouble = f"fails with {type(error).__name__}" if compiled else "does not compile"
        raise InputError(
            f"the model's {role} {trouble}: {_cause(error)} ({_place(error, function)})"
        ) from None


def register(function: Callable[..., Any]) -> None:
    """Make a function callable from compiled code, and also the helpers that it calls in its own module."""
    from numba.extending import register_jitable

    if function in _registered:
        return
    _registered.add(function)
    register_jitable(function)
    names = inspect.getclosurevars(function)
    for helper in *names.globals.values(), *names.nonlocals.values():
        if inspect.isfunction(helper) and helper.__module__ == function.__module__:
            register(helper)


@cache
def _checked(function: Callable[..., Any]) -> Any:
    """Return the function as numba compiles it with bounds checks and without the means to allocate."""
    import numba

    checked = numba.njit(boundscheck=True, _nrt=False)(function)
    compile_plainly = checked.compile

    def compile_with_helpers_checked(signature: Any) -> Any:
        # The option alone does not reach the functions that this one calls.
        usual, numba.config.BOUNDSCHECK = numba.config.BOUNDSCHECK, 1
        try:
            return compile_plainly(signature)
        finally:
            numba.config.BOUNDSCHECK = usual

    checked.compile = compile_with_helpers_checked
    return checked


def _cause(error: Exception) -> str:
    """Return the cause of a failure in a few words, taken from numba's long report."""
    report = re.sub(r"\x1b\[[\d;]*m", "", str(error))  # remove the terminal's colour codes
    for pattern, cause in _CAUSES.items():
        if match := re.search(pattern, report):
            return match.expand(cause)
    lines = (line.strip() for line in report.splitlines())
    return next((line[:200] for line in lines if line and not line.startswith("Failed in")), "no cause given")


def _place(error: Exception, function: Callable[..., Any]) -> str:
    """Return the file and line that numba blames in the function's file, or else the function's first line."""
    file = os.path.basename(function.__code__.co_filename)
    blamed = re.search(rf'{re.escape(file)}", line (\d+)', str(error))
    return f"{file}, line {blamed[1] if blamed else function.__code__.co_firstlineno}"
