"""The one place where a user's file becomes text."""

import gzip
import io
import os
import zlib
from os import PathLike

from manychain.problems.errors import InputError, Notify, ignore

MAX_BYTES = 2**30
_BLOCK_BYTES = 2**20
_ALWAYS_UNPACKED = 2**25  # the bytes to which any archive may unpack
_GREATEST_RATIO = 100  # unpacked size over packed size, for larger ones
_GZIP = b"\x1f\x8b"
_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
_EXAMINED_BYTES = 2**22


def read_text(path: str | PathLike[str], encoding: str | None = None, notice: Notify = ignore) -> str:
    """Return the text of a file or pipe, with "\\n" for every kind of line end."""
    import chardet  # A machine without it can still solve the built-in instances.

    data = read_bytes(path).removesuffix(b"\x1a")  # DOS ends a file with this byte.
    used = (
        encoding or chardet.detect(data, max_bytes=_EXAMINED_BYTES, include_encodings=_ENCODINGS)["encoding"]
    )
    if used is None:
        raise InputError(f"{shown(path)}: this is a binary file, an archive or a workbook, and not text")
    try:
        text = data.decode(used)
    except LookupError:
        raise InputError(f"--encoding {used!r} is unknown; try one such as cp1250 or shift_jis") from None
    except UnicodeError as error:
        place = f" at byte {error.start}" if isinstance(error, UnicodeDecodeError) else ""
        raise InputError(f"{shown(path)}: this is not {used} text{place}; save it as UTF-8") from None
    if not encoding and used == "Windows-1252" and not text.isascii():
        notice(f"{shown(path)}: not UTF-8, so read as Windows-1252; if labels look wrong, give --encoding")
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: str | PathLike[str]) -> bytearray:
    """Return the bytes of a file or pipe, unpacked if they are in gzip."""
    try:
        with open(path, "rb") as file:
            data = bytearray(file.read(_BLOCK_BYTES))
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            while max(size, len(data)) <= MAX_BYTES and (block := file.read(_BLOCK_BYTES)):
                data += block
    except FileNotFoundError:
        raise InputError(f"{shown(path)}: no such file") from None
    except OSError as error:
        cause = "this is a folder, not a file" if os.path.isdir(path) else f"cannot read it: {error.strerror}"
        raise InputError(f"{shown(path)}: {cause}") from None
    if max(size, len(data)) > MAX_BYTES:
        raise InputError(f"{shown(path)}: the file is larger than the limit of {MAX_BYTES >> 20} MiB")
    return _unpacked(data, path) if data.startswith(_GZIP) else data


def suffix_of(path: str | PathLike[str]) -> str:
    """Return a path's suffix in lower case, ignoring a final .gz."""
    return os.path.splitext(os.fspath(path).lower().removesuffix(".gz"))[1]


def require_modest(packed: int, unpacked: int, path: str | PathLike[str]) -> None:
    """Refuse an archive of `packed` bytes that unpacks to so many that it might exhaust the memory."""
    limit = min(MAX_BYTES, max(_ALWAYS_UNPACKED, _GREATEST_RATIO * packed))
    if unpacked > limit:
        raise InputError(
            f"{shown(path)}: this unpacks to more than {limit >> 20} MiB, the limit for an archive of its size"
        )


def _unpacked(packed: bytearray, path: str | PathLike[str]) -> bytearray:
    data = bytearray()
    try:
        with gzip.open(io.BytesIO(packed)) as file:
            while block := file.read(_BLOCK_BYTES):
                data += block
                require_modest(len(packed), len(data), path)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{shown(path)}: this gzip archive is damaged or cut short") from None
    return data


def shown(path: str | PathLike[str]) -> str:
    """Return a path for a one-line message, with control characters escaped."""
    text = os.fspath(path)
    return text if text and text.isprintable() else repr(text)
