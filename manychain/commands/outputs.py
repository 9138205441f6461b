"""The files that --output writes. The suffix chooses the format."""

import json
from collections.abc import Callable
from pathlib import Path

from manychain.instances import format_sln, format_tour, require_writable, write_atomically
from manychain.problems.errors import InputError
from manychain.search.result import Result

FORMATS: dict[str, Callable[[Result], str]] = {
    ".json": lambda result: json.dumps(result.to_dict()) + "\n",
    ".sln": lambda result: format_sln(result.cost, result.permutation),
    ".tour": lambda result: format_tour(result.cost, result.permutation),
}


def require_savable(path: Path) -> None:
    """Fail before the search, and not after it."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"--output: {str(path)!r} must end in {' or '.join(FORMATS)}")
    require_writable(path)


def save(result: Result, path: Path) -> None:
    try:
        write_atomically(path, FORMATS[path.suffix.lower()](result).encode())
    except InputError as error:  # the path was good before the search, so this is no longer bad input
        raise OSError(error) from None
