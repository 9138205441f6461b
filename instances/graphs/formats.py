"""The text formats of graphs, and how each is recognised: by its content first, and its suffix second."""

import re
from collections.abc import Callable
from typing import NamedTuple

from manychain.instances.cells.reading import ListOptions, Reading
from manychain.instances.graphs import attributed, lines, metis, sparse_matrices
from manychain.instances.parse.edge_list import EdgeList
from manychain.instances.text import suffix_of

_HEAD = 2**16  # characters


class Format(NamedTuple):
    read: Callable[[str, str, ListOptions, Reading], EdgeList]  # takes the file's name and its text
    shows_in: Callable[[str], object]  # true if a text looks like this format
    suffixes: tuple[str, ...] = ()  # those that no other format has


def _begins(pattern: str, comment: str = "") -> Callable[[str], object]:
    """Return a test of whether the first line that is no comment begins with `pattern`."""
    skipped = rf"\s*(?:(?:{comment}).*\n\s*)*" if comment else r"\s*"
    return lambda text: re.match(skipped + pattern, text[:_HEAD], re.IGNORECASE)


def _is_xml_of(root: str) -> Callable[[str], object]:
    return lambda text: re.match(r"\s*<", text) and re.search(rf"<{root}[\s>]", text[:_HEAD])


FORMATS = {
    "mtx": Format(sparse_matrices.read_matrix_market, _begins("%+MatrixMarket")),
    "graphml": Format(attributed.read_graphml, _is_xml_of("graphml"), (".graphml",)),
    "gexf": Format(attributed.read_gexf, _is_xml_of("gexf"), (".gexf",)),
    "gml": Format(attributed.read_gml, _begins(r"graph\s*\[", "#|Creator |Version "), (".gml",)),
    "node-link": Format(attributed.read_node_link, attributed.is_node_link),
    "pajek": Format(lines.read_pajek, _begins(r"\*(vertices|network)\b", "%")),
    "leda": Format(lines.read_leda, _begins(r"LEDA\.GRAPH", "#")),
    "dimacs": Format(lines.read_dimacs, _begins(r"p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+\s", r"c\b")),
    "scotch": Format(
        lines.read_scotch, _begins(r"0\s*\n\s*\d+[ \t]+\d+\s*\n\s*[01][ \t]+[01]{3}\s"), (".grf",)
    ),
    "sif": Format(lines.read_sif, lines.is_sif, (".sif",)),
    "metis": Format(metis.read_metis, metis.is_metis, metis.SUFFIXES),
}


def format_of(path: str, text: str) -> str | None:
    """Return the name of a graph's format, or None for a list or a table."""
    by_suffix = next((name for name, each in FORMATS.items() if suffix_of(path) in each.suffixes), None)
    for name, each in FORMATS.items():
        # The test for METIS reads the whole graph. So it comes last, and a METIS suffix makes it needless.
        if name == by_suffix == "metis" or each.shows_in(text):
            return name
    return by_suffix
