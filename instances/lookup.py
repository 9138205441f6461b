"""Loading an instance by its path or its name."""

from os import PathLike

from manychain.instances.built_in import BUILT_IN
from manychain.instances.formats.dat import parse_dat
from manychain.instances.formats.tsplib import is_tsplib, parse_tsp
from manychain.instances.locating import bare_name, find_stored, is_file, locate, path_text
from manychain.instances.text import read_text
from manychain.problems.qap import QAP
from manychain.problems.tsp import TSP

SUFFIXES = (".dat", ".qap", ".tsp")


def load(source: str | PathLike[str]) -> QAP | TSP:
    """Return the `QAP` or `TSP` in a QAPLIB or TSPLIB file, or the one with a known name.

    Args:
        source: A path, or a name such as "tai12a". A name is looked up among the built-in instances, under the
            folders in MANYCHAIN_DATA, and then among the downloads in the cache.

    >>> load("tai12a")
    <QAP tai12a, 12 items, 12 places>
    """
    text = path_text(source)
    name = bare_name(text, SUFFIXES)
    if name in BUILT_IN and not is_file(text):
        return BUILT_IN[name]()
    path = locate(text, SUFFIXES)
    content = read_text(path)
    parse = parse_tsp if path.suffix.lower() == ".tsp" or is_tsplib(content) else parse_dat
    return parse(content, path)


def at_hand(name: str) -> bool:
    """Return whether `load` finds this name without a download."""
    return bare_name(name, SUFFIXES) in BUILT_IN or find_stored(name, SUFFIXES) is not None
