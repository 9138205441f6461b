"""Importing the optional libraries of the extra `graphs`, and turning their errors into one line."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from manychain.problems.errors import InputError


def library(module: str, source: str) -> Any:
    """Import a module, or raise an InputError that says what to install to read the file `source`."""
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(
            f"{source}: reading this needs {package}, of the extra graphs: run `pip install {package}`"
        ) from None


@contextmanager
def explained(source: str, kind: str) -> Iterator[None]:
    """Silence a parser's warnings, and turn its errors into an InputError. `kind` names the file's format."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (MemoryError, InputError):
        raise
    except Exception as error:  # the parsers raise many kinds
        raise InputError(f"{source}: not valid {kind}: {' '.join(str(error).split()):.200}") from None
