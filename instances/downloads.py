"""Downloads of public collections into the user's cache, from pinned commits and checked by SHA-256."""

import csv
import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from manychain.folders import cache_folder
from manychain.instances.files import write_atomically
from manychain.instances.text import shown
from manychain.problems.errors import InputError

_DEFAULT_BASE_URL = "https://raw.githubusercontent.com"
_TIMEOUT_SECONDS = 30
_COMMITS = {
    "qaplib": "fredizzimo/keyboardlayout/2efe3ddaf9b3af66e8974c30ae2518ce56dd1dcb",
    "mqap": "fredizzimo/keyboardlayout/2efe3ddaf9b3af66e8974c30ae2518ce56dd1dcb",
    "tsplib": "rhgrant10/tsplib95/57e73472ac2bdf64562b0c1cafa058395591da0a",
}
COLLECTIONS = tuple(_COMMITS)


class DownloadError(RuntimeError):
    """A file that could not be fetched, checked or stored. The files before it stay in the cache."""


@dataclass(frozen=True)
class PinnedFile:
    collection: str
    path: str  # within its repository
    size: int
    sha256: str

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    def matches(self, data: bytes) -> bool:
        return hashlib.sha256(data).hexdigest() == self.sha256


def pinned_files() -> list[PinnedFile]:
    with Path(__file__).with_name("downloads.csv").open(encoding="utf-8", newline="") as file:
        rows = csv.DictReader(file)
        return [PinnedFile(row["collection"], row["path"], int(row["bytes"]), row["sha256"]) for row in rows]


def download(
    collection: str, on_file: Callable[[str, int, int], None] | None = None, base_url: str | None = None
) -> Path:
    """Fetch the files of a collection that the cache lacks or holds damaged, and return their folder.

    `on_file(name, done, total)` is called after each file, fetched or not. The base URL defaults to
    MANYCHAIN_MIRROR, then to GitHub.
    """
    if collection not in COLLECTIONS:
        raise InputError(f"there is no collection {collection!r}; choose from {', '.join(COLLECTIONS)}")
    base_url = base_url or os.environ.get("MANYCHAIN_MIRROR") or _DEFAULT_BASE_URL
    if not base_url.lower().startswith(("http://", "https://")):
        raise InputError(f"the mirror's URL must begin with http:// or https://, but is {base_url!r}")
    folder = cache_folder() / collection
    files = [file for file in pinned_files() if file.collection == collection]
    for done, file in enumerate(files, start=1):
        if not _is_stored(file, folder):
            url = f"{base_url.rstrip('/')}/{_COMMITS[collection]}/{file.path}"
            _store(_fetch(url, file), folder / file.name)
        if on_file:
            on_file(file.name, done, len(files))
    return folder


def _is_stored(file: PinnedFile, folder: Path) -> bool:
    try:
        return file.matches((folder / file.name).read_bytes())
    except OSError:
        return False


def _fetch(url: str, file: PinnedFile) -> bytes:
    # Imported here, since they would slow the start of every other command.
    from http.client import HTTPException
    from urllib.error import HTTPError
    from urllib.request import urlopen

    try:
        with urlopen(url, timeout=_TIMEOUT_SECONDS) as response:
            data: bytes = response.read(file.size + 1)
    except HTTPError as error:
        error.close()
        raise DownloadError(f"cannot download {shown(url)}: the server answered {error.code}") from None
    except (OSError, HTTPException, ValueError) as error:
        cause = shown(str(getattr(error, "reason", error)))
        raise DownloadError(
            f"cannot download {shown(url)}: {cause}; check the network, or set MANYCHAIN_MIRROR"
        ) from None
    if not file.matches(data):
        raise DownloadError(f"{shown(url)} does not match its SHA-256 checksum, and was not saved")
    return data


def _store(data: bytes, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, data)
    except (OSError, InputError) as error:
        raise DownloadError(f"{error}; MANYCHAIN_CACHE chooses another folder") from None
