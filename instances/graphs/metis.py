"""The format of METIS, KaHIP and Chaco: a line of sizes, then a line of neighbours for each node, from 1."""

import re
from array import array
from typing import NamedTuple

import numpy as np

from manychain.instances.cells.reading import ListOptions, Reading
from manychain.instances.parse.edge_list import EdgeList
from manychain.instances.text import read_text, shown, suffix_of
from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import Graph, require_room

# Nodes, edges, perhaps three flags (sizes of nodes, weights of nodes, of edges), and the weights per node.
_HEADER = re.compile(r"\s*(\d{1,18})\s+(\d{1,18})(?:\s+([01]{1,3})(?:\s+(\d{1,6}))?)?\s*", re.ASCII)
SUFFIXES = (".graph", ".metis")


class _Metis(NamedTuple):
    graph: Graph
    own: np.ndarray  # a row for each node: perhaps the size of its messages, and then its weights
    n_weights: int


def is_metis(text: str) -> bool:
    """Return whether a text is a METIS graph. Only reading all of it tells one from a list of edges."""
    top = re.search(r"^[ \t]*[^%\s].*", text, re.MULTILINE)
    if not top or not (header := _HEADER.fullmatch(top[0])) or not int(header[2]):
        return False
    lines = text.rstrip().count("\n", top.end())
    # A cheap test first: there is a line for each node, apart from comments and empty last lines.
    if not lines - text.count("%", top.end()) <= int(header[1]) <= text.count("\n", top.end()):
        return False
    try:
        return bool(_read("", text))
    except InputError:
        return False


def read_metis(source: str, text: str, _: ListOptions, reading: Reading) -> EdgeList:
    graph, own, n_weights = _read(source, text)
    if own.size:
        advice = "; --sizes nodes takes them for sizes" if n_weights == 1 else ""
        reading.notice(f"{source}: left out the nodes' own weights{advice}")
    return EdgeList.certain(source, graph)


def read_weighted_nodes(path: str, encoding: str | None) -> tuple[Graph, np.ndarray]:
    """Return the graph in a METIS file, and the weight of each node."""
    text = read_text(path, encoding)
    if suffix_of(path) not in SUFFIXES and not is_metis(text):
        raise InputError(f"--sizes nodes needs a METIS file, named .graph or .metis, and not {shown(path)}")
    graph, own, n_weights = _read(shown(path), text)
    if n_weights != 1:
        raise InputError(
            f"--sizes nodes needs one weight for each node, but {shown(path)} gives {n_weights or 'none'}"
        )
    if len(invalid := np.flatnonzero(~(np.isfinite(own[:, -1]) & (own[:, -1] >= 0)))):
        raise InputError(f"{shown(path)}: the weight of node {invalid[0] + 1} must be a number, 0 or more")
    return graph, own[:, -1]


def _read(source: str, text: str) -> _Metis:
    lines = [each for each in enumerate(text.split("\n"), 1) if not each[1].lstrip().startswith("%")]
    top = next((index for index, (_, line) in enumerate(lines) if line.strip()), None)
    if top is None:
        raise InputError(f"{source} is empty")
    if not (header := _HEADER.fullmatch(lines[top][1])):
        raise InputError(
            f"{source}, line {lines[top][0]}: a METIS file begins with its numbers of nodes and edges"
        )
    size, edges = int(header[1]), int(header[2])
    require_room(size, source)
    has_sizes, has_loads, has_weights = map(int, (header[3] or "").zfill(3))
    # A node's line starts with this many numbers of its own: perhaps a size, and then any weights (loads).
    skipped = has_sizes + has_loads * (int(header[4] or 1) or 1)
    body, rest = lines[top + 1 : top + 1 + size], lines[top + 1 + size :]
    if len(body) < size and (skipped or size > len(body) + 2 * edges):
        raise InputError(f"{source}: expected a line for each of {size:,} nodes, but found {len(body):,}")
    # Editors drop the empty lines of the last nodes, if those have no edges.
    body += [(len(lines), "")] * (size - len(body))
    if stray := next((number for number, line in rest if line.strip()), None):
        raise InputError(f"{source}, line {stray}: there are more lines than the {size:,} nodes")
    own, numbers, counts = _neighbours(body, skipped, 1 + has_weights, source)
    sources, targets = np.repeat(np.arange(size), counts), numbers[:, 0] - 1
    if len(outside := np.flatnonzero((targets < 0) | (targets >= size))):
        edge = outside[0]
        raise InputError(
            f"{source}, line {body[sources[edge]][0]}: {targets[edge] + 1} is not a node from 1 to {size}"
        )
    weights = numbers[:, 1] if has_weights else np.ones(len(targets), np.int64)
    graph = Graph.from_edges(size, sources, targets, weights, map(str, range(1, size + 1)), name=source)
    if not graph.is_symmetric:
        edge = np.argmax(graph.between(graph.targets, graph.sources) != graph.weights)
        raise InputError(
            f"{source}, line {body[graph.sources[edge]][0]}: node {graph.targets[edge] + 1} does not list "
            "this edge in return, or not with this weight"
        )
    if (found := int((sources <= targets).sum())) != edges:
        raise InputError(
            f"{source}, line {lines[top][0]}: this gives {edges:,} edges, but there are {found:,}"
        )
    return _Metis(graph, own, skipped - has_sizes)


def _neighbours(
    body: list[tuple[int, str]], skipped: int, width: int, source: str
) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """Return each node's first `skipped` numbers, `width` numbers for each edge, and each node's degree."""
    own, numbers, counts = array("d"), array("q"), []
    for number, line in body:
        words = line.split()
        count, odd = divmod(len(words) - skipped, width)
        if odd or count < 0:
            raise InputError(f"{source}, line {number}: a weight is missing")
        try:
            numbers.extend(map(int, words[skipped:]))
        except (ValueError, OverflowError):
            raise InputError(f"{source}, line {number}: expected only whole numbers, below 2^63") from None
        own.extend(map(_number, words[:skipped]))
        counts.append(count)
    return np.array(own).reshape(len(body), skipped), np.array(numbers).reshape(-1, width), counts


def _number(word: str) -> float:
    """Return a number or NaN, since a node's weight is checked only where it is used."""
    try:
        return float(word)
    except ValueError:
        return np.nan
