"""Instances and solutions as files: readers and writers, name lookup, the catalogue and downloads."""

from manychain.instances.built_in import BUILT_IN
from manychain.instances.downloads import COLLECTIONS, DownloadError, download
from manychain.instances.files import require_writable, write_atomically
from manychain.instances.formats.solutions import Solution, format_sln, read_solution
from manychain.instances.formats.tsplib import format_tour
from manychain.instances.known import Entry, best_known, catalogue
from manychain.instances.locating import locate
from manychain.instances.lookup import at_hand, load

__all__ = [
    "BUILT_IN",
    "COLLECTIONS",
    "DownloadError",
    "Entry",
    "Solution",
    "at_hand",
    "best_known",
    "catalogue",
    "download",
    "format_sln",
    "format_tour",
    "load",
    "locate",
    "read_solution",
    "require_writable",
    "write_atomically",
]
