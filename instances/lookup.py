"""From what the user typed, a path or a name, to an instance."""

import difflib
import os
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path

from manychain.folders import cache_folder
from manychain.instances.built_in import BUILT_IN
from manychain.instances.downloads import pinned_files
from manychain.instances.formats.dat import parse_dat
from manychain.instances.formats.tsplib import is_tsplib, parse_tsp
from manychain.instances.known import catalogue
from manychain.instances.text import read_text, shown
from manychain.problems.errors import InputError
from manychain.problems.qap import QAP
from manychain.problems.tsp import TSP

SUFFIXES = (".dat", ".qap", ".tsp")


def load(source: str | PathLike[str]) -> QAP | TSP:
    """The problem in a QAPLIB or TSPLIB file, or the one with a known name.

    A name is looked up among the built-in instances, under the folders in MANYCHAIN_DATA, then in the cache.

    >>> load("tai12a")
    <QAP tai12a, 12 items, 12 places>
    """
    text = _as_text(source)
    name = _bare_name(text, SUFFIXES)
    if name in BUILT_IN and not _is_file(text):
        return BUILT_IN[name]()
    path = locate(text, SUFFIXES)
    content = read_text(path)
    parse = parse_tsp if path.suffix.lower() == ".tsp" or is_tsplib(content) else parse_dat
    return parse(content, path)


def locate(source: str | PathLike[str], suffixes: Sequence[str]) -> Path:
    """The file that `source` is, or that it names among the files with one of `suffixes`, such as ".tsp"."""
    text = _as_text(source)
    if _is_file(text):
        return Path(text)
    if not os.path.dirname(text) and (path := _find(text, suffixes)):
        return path
    if os.path.isdir(text):
        raise InputError(f"{shown(text)}: this is a folder, not a file")
    if os.path.dirname(text):
        raise InputError(f"{shown(text)}: no such file")
    raise InputError(_why_not_found(text, suffixes))


def at_hand(name: str) -> bool:
    """Whether `load` finds this name without a download."""
    return _bare_name(name, SUFFIXES) in BUILT_IN or _find(name, SUFFIXES) is not None


def _as_text(source: str | PathLike[str]) -> str:
    if not isinstance(source, str | PathLike):
        raise InputError(f"an instance is given by its path or its name, not by {source!r:.40}")
    return os.fsdecode(source)


def _is_file(text: str) -> bool:
    return os.path.exists(text) and not os.path.isdir(text)  # a pipe will do


def _bare_name(file_name: str, suffixes: Sequence[str]) -> str:
    name = file_name.lower()
    return next((name.removesuffix(end.lower()) for end in suffixes if name.endswith(end.lower())), name)


def _has_suffix(file_name: str, suffixes: Sequence[str]) -> bool:
    return _bare_name(file_name, suffixes) != file_name.lower()


def _find(name: str, suffixes: Sequence[str]) -> Path | None:
    wanted = name.lower()
    for path in _stored_files(suffixes):
        if wanted in (path.name.lower(), _bare_name(path.name, suffixes)):
            return path
    return None


def _data_folders() -> list[Path]:
    listed = os.environ.get("MANYCHAIN_DATA", "").split(os.pathsep)
    return [Path(os.path.expanduser(folder)) for folder in listed if folder]


def _stored_files(suffixes: Sequence[str]) -> Iterator[Path]:
    """In sorted order, so that a name means the same file on every file system."""
    seen = set()
    for root in (*_data_folders(), cache_folder()):
        for folder, subfolders, names in os.walk(root, followlinks=True):
            real_folder = os.path.realpath(folder)
            if real_folder in seen:  # links may form a loop
                subfolders.clear()
                continue
            seen.add(real_folder)
            subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
            yield from (Path(folder, name) for name in sorted(names) if _has_suffix(name, suffixes))


def _why_not_found(text: str, suffixes: Sequence[str]) -> str:
    name = _bare_name(text, suffixes)
    advice = {
        _bare_name(file.name, suffixes): f"run `manychain download {file.collection}`"
        for file in pinned_files()
        if _has_suffix(file.name, suffixes)
    }
    if ".dat" in suffixes:
        for entry in catalogue():
            advice.setdefault(entry.name.lower(), f"put {entry.name}.dat under a folder in MANYCHAIN_DATA")
    absent = [folder for folder in _data_folders() if not os.path.isdir(folder)]
    aside = f" (MANYCHAIN_DATA lists {shown(absent[0])}, which is not a folder)" if absent else ""
    if name in advice:
        return f"{text} is a known instance, but is not at hand{aside}: {advice[name]}"
    names = {*advice, *(_bare_name(path.name, suffixes) for path in _stored_files(suffixes))}
    near = ", ".join(map(shown, difflib.get_close_matches(name, sorted(names))))
    hint = f"did you mean {near}?" if near else "`manychain instances` lists the names"
    return f"{shown(text)} is neither a file nor a known instance{aside}; {hint}"
