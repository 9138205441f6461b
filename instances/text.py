"""The one place where a user's file becomes text."""

import codecs
import gzip
import io
import os
import re
import zlib
from os import PathLike

from manychain.problems.errors import InputError

MAX_BYTES = 2**30
_BLOCK_BYTES = 2**20
_MARKS = (  # UTF-32 comes first, since its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_ALWAYS_UNPACKED, _GREATEST_RATIO = 2**25, 100
_GZIP = b"\x1f\x8b"
_ARCHIVES = (_GZIP, b"BZh91AY", b"PK\x03\x04", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def read_text(path: str | PathLike[str]) -> str:
    """The text of a file or pipe, with "\\n" for every kind of line end."""
    return as_text(read_bytes(path), path)


def read_bytes(path: str | PathLike[str], in_any_encoding: bool = False) -> bytearray:
    """Unpacked, if they are gzip's. What is plainly no text is refused at its first block."""
    try:
        with open(path, "rb") as file:
            data = bytearray(file.read(_BLOCK_BYTES))
            if not in_any_encoding and not data.startswith(_GZIP):
                _evident_encoding(data, path)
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


def as_text(data: bytearray, path: str | PathLike[str]) -> str:
    """A byte-order mark decides. Without one: UTF-16 by its zero bytes, UTF-8, then Windows-1252."""
    return with_plain_line_ends(_decoded(data, _evident_encoding(data[:_BLOCK_BYTES], path), path))


def with_plain_line_ends(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.removesuffix("\x1a")  # DOS's end-of-file mark


def is_marked(data: bytearray) -> bool:
    return data.startswith(tuple(mark for mark, _ in _MARKS))


def suffix_of(path: str | PathLike[str]) -> str:
    """In small letters, and of what lies within a .gz."""
    return os.path.splitext(os.fspath(path).lower().removesuffix(".gz"))[1]


def require_modest(packed: int, unpacked: int, path: str | PathLike[str]) -> None:
    """A small archive may unpack to more than any memory."""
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
    """A path for a one-line message, with control characters escaped."""
    text = os.fspath(path)
    return text if text and text.isprintable() else repr(text)


def _evident_encoding(start: bytearray, path: str | PathLike[str]) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if start.startswith(_ARCHIVES) or start[257:263] == b"ustar\0":
        raise InputError(f"{shown(path)}: this is an archive or a workbook, not text; unpack or export it")
    if not _CONTROL_BYTE.search(start):
        return None
    even, odd = start[0::2], start[1::2]
    for encoding, low, high in ("utf-16-le", even, odd), ("utf-16-be", odd, even):
        if 2 * high.count(0) > len(high) and 8 * low.count(0) < len(low):
            return encoding
    raise InputError(f"{shown(path)}: this is a binary file, not text")


def _decoded(data: bytearray, encoding: str | None, path: str | PathLike[str]) -> str:
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{shown(path)}: damaged {error.encoding} text at byte {error.start}") from None
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        return data.decode("latin-1")  # has a character for each of the five bytes that Windows-1252 lacks
