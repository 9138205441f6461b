"""Find the file that a path or an instance's name stands for."""

import difflib
import os
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path

from manychain.folders import cache_folder
from manychain.instances.downloads import pinned_files
from manychain.instances.known import catalogue
from manychain.instances.text import shown
from manychain.problems.errors import InputError


def locate(source: str | PathLike[str], suffixes: Sequence[str]) -> Path:
    """Return the file at the path `source`, or else the stored file of that name with one of `suffixes`."""
    text = path_text(source)
    if is_file(text):
        return Path(text)
    if not os.path.dirname(text) and (path := find_stored(text, suffixes)):
        return path
    if os.path.isdir(text):
        raise InputError(f"{shown(text)}: this is a folder, not a file")
    if os.path.dirname(text):
        raise InputError(f"{shown(text)}: no such file")
    raise InputError(_why_not_found(text, suffixes))


def path_text(source: str | PathLike[str]) -> str:
    if not isinstance(source, str | PathLike):
        raise InputError(f"an instance is given by its path or its name, not by {source!r:.40}")
    return os.fsdecode(source)


def is_file(text: str) -> bool:
    return os.path.exists(text) and not os.path.isdir(text)  # a pipe will do


def bare_name(file_name: str, suffixes: Sequence[str]) -> str:
    """Return a file's name in lower case, without any of these suffixes."""
    name = file_name.lower()
    return next((name.removesuffix(end.lower()) for end in suffixes if name.endswith(end.lower())), name)


def _has_suffix(file_name: str, suffixes: Sequence[str]) -> bool:
    return bare_name(file_name, suffixes) != file_name.lower()


def find_stored(name: str, suffixes: Sequence[str]) -> Path | None:
    wanted = name.lower()
    for path in _stored_files(suffixes):
        if wanted in (path.name.lower(), bare_name(path.name, suffixes)):
            return path
    return None


def _data_folders() -> list[Path]:
    listed = os.environ.get("MANYCHAIN_DATA", "").split(os.pathsep)
    return [Path(os.path.expanduser(folder)) for folder in listed if folder]


def _stored_files(suffixes: Sequence[str]) -> Iterator[Path]:
    """Yield the files in MANYCHAIN_DATA and the cache, sorted so that a name means the same file anywhere."""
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
    name = bare_name(text, suffixes)
    advice = {
        bare_name(file.name, suffixes): f"run `manychain download {file.collection}`"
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
    names = {*advice, *(bare_name(path.name, suffixes) for path in _stored_files(suffixes))}
    near = ", ".join(map(shown, difflib.get_close_matches(name, sorted(names))))
    hint = f"did you mean {near}?" if near else "`manychain instances` lists the names"
    return f"{shown(text)} is neither a file nor a known instance{aside}; {hint}"
