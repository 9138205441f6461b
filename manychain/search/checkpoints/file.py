"""The checkpoint on disk: one line with the format and a SHA-256, then a NumPy archive without pickles."""

import hashlib
import io
import json
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from manychain.instances.files import write_atomically
from manychain.instances.text import shown
from manychain.problems.errors import InputError

FORMAT = 4
_FIRST_LINE = re.compile(rb"manychain checkpoint (\d{1,9}) ([0-9a-f]{64})\n")


class Saved(NamedTuple):
    """The contents of a checkpoint."""

    facts: dict[str, Any]  # all that is stored as JSON
    arrays: dict[str, np.ndarray]


def write_checkpoint(path: Path, saved: Saved) -> None:
    archive = io.BytesIO()
    members: dict[str, Any] = {
        "facts": np.frombuffer(json.dumps({**saved.facts, "format": FORMAT}).encode(), np.uint8),
        **saved.arrays,
    }
    np.savez(archive, **members)
    body = archive.getvalue()
    write_atomically(
        path, f"manychain checkpoint {FORMAT} {hashlib.sha256(body).hexdigest()}\n".encode() + body
    )


def read_checkpoint(path: Path) -> Saved:
    """Return the contents of a checkpoint. Raise InputError if it is unreadable, damaged or too new."""
    try:
        with path.open("rb") as file:
            first_line = _FIRST_LINE.fullmatch(file.readline(128))
            body = file.read() if first_line else b""
    except OSError as error:
        raise refusal(path, f"cannot be read: {error.strerror}") from None
    if first_line is None:
        raise refusal(path, "is damaged, or is no checkpoint of manychain")
    if not 1 <= int(first_line[1]) <= FORMAT:
        raise refusal(path, f"has format {int(first_line[1])}, which needs another release of manychain")
    if hashlib.sha256(body).hexdigest().encode() != first_line[2]:
        raise refusal(path, "is damaged: its checksum does not match")
    with np.load(io.BytesIO(body), allow_pickle=False) as archive:
        arrays = dict(archive)
    facts = json.loads(arrays.pop("facts").tobytes())
    # From format 3 on, the facts name the format too, where the checksum covers it.
    if facts.setdefault("format", int(first_line[1])) != int(first_line[1]):
        raise refusal(path, "is damaged: it names two formats")
    if "levels" in arrays:  # Formats 1 and 2 have this name for "work", the progress of each search.
        arrays["work"] = arrays.pop("levels")
    return Saved(facts, arrays)


def refusal(path: Path, reason: str) -> InputError:
    """Return the error for a checkpoint that cannot be used. `reason` continues "the checkpoint PATH"."""
    return InputError(
        f"the checkpoint {shown(path)} {reason}. It is left as it is; name another file to start afresh"
    )
