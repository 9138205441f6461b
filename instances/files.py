"""Writing files so that a crash or a full disk never leaves half of one."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path

from manychain.instances.text import shown
from manychain.problems.errors import InputError


def write_atomically(path: str | PathLike[str], data: bytes) -> None:
    """Write all of `data`, or leave the file as it was. A link is followed, not replaced."""
    with _explained(path):
        if _is_stream(path):
            Path(path).write_bytes(data)
            return
        target = _replaceable_target(path)
        with _draft_beside(target) as draft:
            with draft.open("xb") as file:
                if target.exists():
                    shutil.copymode(target, draft)
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, target)


def require_writable(path: str | PathLike[str]) -> None:
    """Raise before a long search what `write_atomically` would raise after it. Nothing is changed."""
    with _explained(path):
        if not _is_stream(path):
            with _draft_beside(_replaceable_target(path)) as draft:
                draft.touch(exist_ok=False)


def _is_stream(path: str | PathLike[str]) -> bool:
    """Return whether the path is a device or a pipe, which renaming a file over it would destroy."""
    return Path(path).is_char_device() or Path(path).is_fifo()


def _replaceable_target(path: str | PathLike[str]) -> Path:
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise OSError("it is a folder")
    if not target.parent.is_dir():
        raise OSError(f"there is no folder {shown(target.parent)}")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError("it is read-only")
    return target


@contextmanager
def _draft_beside(target: Path) -> Iterator[Path]:
    draft = target.with_name(f".manychain-{os.urandom(8).hex()}.part")
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _explained(path: str | PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {shown(path)}: {error.strerror or error}") from None
