"""Graphs with a line for each edge or node, and a few words of their own: DIMACS, Pajek, LEDA, SIF and Scotch.

networkx reads Pajek and LEDA too, but drops LEDA's repeated edges, and takes Pajek's arcs for edges beside them.
"""

import math
import re
from array import array
from collections.abc import Iterator
from itertools import islice

import numpy as np

from manychain.instances.cells.reading import ListOptions, Reading
from manychain.instances.formats.number_text import NumberText
from manychain.instances.parse.edge_list import EdgeList, as_weights
from manychain.instances.parse.naming import as_nodes
from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import Edges, Graph, require_room
from manychain.problems.labels import quoted

_INTERACTION = re.compile(r"\S+[ \t]+(pp|pd|pr|rc|cr|gl|pm|mp|interacts|interacts[ _]with)[ \t]+\S.*")
_LEDA_VALUE = re.compile(r"\|\{(.*)\}\|")
_LEDA_NUMBERS = re.compile(r"\b(\w*int(eger|\d+_t)?|short|long|unsigned|size_t|\w*float|double|real)\b")
_PAJEK_NAME = re.compile(r'\S+\s+(?:"([^"]*)"|(\S+))')


class _Reader:
    """A pass over the filled lines of a file, which gathers edges and keeps the line's number for errors."""

    def __init__(self, source: str, text: str, comment: str) -> None:
        self.source, self.line, self.size = source, 1, 0
        self._ends = array("q")
        self._weights: list[int | float] = []
        self.lines = self._filled(text, re.compile(comment))

    def _filled(self, text: str, comment: re.Pattern[str]) -> Iterator[str]:
        for number, line in enumerate(map(str.strip, text.split("\n")), 1):
            if line and not comment.match(line):
                self.line = number
                yield line

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source}, line {self.line}: {cause}")

    def next(self, what: str) -> str:
        if (line := next(self.lines, None)) is None:
            raise self.error(f"the file ends before {what}")
        return line

    def count(self, word: str) -> int:
        if not (word.isascii() and word.isdecimal() and len(word) < 19):
            raise self.error(f"{quoted(word)} is not a whole number")
        return int(word)

    def take_size(self, word: str) -> None:
        self.size = self.count(word)
        require_room(self.size, self.source)

    def node(self, word: str) -> int:
        if not 0 < (number := self.count(word)) <= self.size:
            raise self.error(f"{number} is not a node from 1 to {self.size}")
        return number - 1

    def number(self, word: str) -> int | float:
        if re.fullmatch(r"[+-]?[0-9]{1,99}", word):
            return int(word)
        if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", word) or math.isinf(float(word)):
            raise self.error(f"the weight {quoted(word)} is not a number")
        return float(word)

    def add(self, words: list[str], both_ways: bool = False) -> None:
        """Add the edge in these words: two nodes and perhaps a weight."""
        if len(words) < 2:
            raise self.error("an edge needs two nodes")
        one, other = self.node(words[0]), self.node(words[1])
        weight = self.number(words[2]) if len(words) > 2 else 1
        for ends in {(one, other), (other, one)} if both_ways else [(one, other)]:
            self._ends.extend(ends)
            self._weights.append(weight)

    def edges(self, names: list[str] | None = None) -> Edges:
        """Return the edges. Nodes are labelled with their numbers, unless `names` tell them all apart."""
        if names is None or len({*names} - {""}) < self.size:
            names = list(map(str, range(1, self.size + 1)))
        ends = np.array(self._ends).reshape(-1, 2)
        return Edges(self.size, ends[:, 0], ends[:, 1], as_weights(self._weights), tuple(names))


def read_dimacs(source: str, text: str, _: ListOptions, reading: Reading) -> EdgeList:
    reader = _Reader(source, text, r"c\b")
    top = reader.next("its line p").split()
    if len(top) != 4 or top[0] != "p":
        raise reader.error("a DIMACS file begins with a line such as: p edge 7 10")
    reader.take_size(top[2])
    stated, kinds = reader.count(top[3]), set()
    for kind, *words in map(str.split, reader.lines):
        if kind in ("n", "v"):
            reading.notice(f"{source}: left out the lines on single nodes")
        elif kind in ("e", "a") and len(words) <= 3:
            kinds.add(kind)
            reader.add(words)
        else:
            raise reader.error("expected e or a, two nodes and perhaps a weight")
    if len(kinds) > 1:
        raise InputError(f"{source}: it has both edges and arcs; write each edge as two arcs")
    edges = reader.edges()
    # Some files count each edge both ways, and some list it both ways.
    if stated not in (len(edges.weights), len(edges.weights) / 2, len(edges.weights) * 2):
        raise InputError(f"{source}: its line p gives {stated:,} edges, but there are {len(edges.weights):,}")
    return EdgeList(source, edges, is_directed="a" in kinds, is_certain=True)


def read_pajek(source: str, text: str, _: ListOptions, reading: Reading) -> EdgeList:
    """Read Pajek. In a bipartite graph, a second number after *Vertices counts the nodes of the first side."""
    reader, section, row, first_mode = _Reader(source, text, "%"), "", 0, 0
    names: list[str] = []
    for line in reader.lines:
        words = line.split()
        if line.startswith("*"):
            section, row = words[0].lower(), 0
            if section == "*vertices" and not names:
                reader.take_size("".join(words[1:2]))
                names = list(map(str, range(1, reader.size + 1)))
                first_mode = reader.count(words[2]) if words[2:] else 0
            elif names and section in ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy"):
                reading.notice(f"{source}: left out all from {quoted(words[0])} on, which holds no edges")
                break
            elif section not in ("*network", "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix"):
                raise reader.error(f"{quoted(words[0])} is not read here; save the network alone, as .net")
        elif section == "*vertices":
            name = _PAJEK_NAME.match(line)
            names[reader.node(words[0])] = (name[1] or name[2] or "") if name else words[0]
        elif section == "*matrix":
            if len(words) != reader.size - first_mode:
                raise reader.error(f"a row of the matrix needs {reader.size - first_mode} numbers")
            row += 1
            for column, word in enumerate(words, 1 + first_mode):
                if reader.number(word):
                    reader.add([str(row), str(column), word], both_ways=first_mode > 0)
        elif section.endswith("list"):
            for word in words[1:]:
                reader.add([words[0], word], both_ways=section == "*edgeslist")
        else:
            has_weight = len(words) > 2 and not words[2].isalpha()  # A word there says how it is drawn.
            reader.add(words[: 2 + has_weight], both_ways=section == "*edges")
    require_room(reader.size, source)
    return EdgeList.certain(source, reader.edges(names))


def read_leda(source: str, text: str, options: ListOptions, reading: Reading) -> EdgeList:
    """Read LEDA, where an edge has two nodes, the number of its reversal, and a value between |{ and }|."""
    reader = _Reader(source, text, "#")
    # The head is LEDA.GRAPH, the type of nodes, the type of edges, and −1 (directed) or −2 (undirected).
    *_head, edge_type, line = (reader.next("its number of nodes") for _line in range(4))
    is_directed = {"-1": True, "-2": False}.get(line)  # early versions do not say
    reader.take_size(line if is_directed is None else reader.next("its number of nodes"))
    found = [_LEDA_VALUE.search(reader.next("its last node")) for _node in range(reader.size)]
    for _edge in range(reader.count(reader.next("its number of edges"))):
        line = reader.next("its last edge")
        value = _LEDA_VALUE.search(line)
        has_weight = value and value[1].strip() and _LEDA_NUMBERS.search(edge_type) and not options.unweighted
        reader.add(line.split()[:2] + ([value[1].strip()] if value and has_weight else []))
    if next(reader.lines, None) is not None:
        raise reader.error("there are more edges than the file announces")
    edges = reader.edges([name[1] if name else "" for name in found])
    if len(edges.weights) and not edges.weights.any():
        reading.notice(f"{source}: every edge has the value 0, which is a placeholder, so each counts 1")
        edges = edges._replace(weights=np.ones(len(edges.weights), np.int64))
    return EdgeList(source, edges, is_directed, is_certain=is_directed is not None)


def is_sif(text: str) -> bool:
    """Return whether the first lines look like "geneA pp geneB", with a usual kind of interaction."""
    lines = list(islice(filter(None, map(str.strip, text[:4096].split("\n"))), 20))
    return len(lines) > 1 and all(map(_INTERACTION.fullmatch, lines))


def read_sif(source: str, text: str, _: ListOptions, reading: Reading) -> EdgeList:
    """Read SIF, where a line has a node, a kind of interaction and further nodes. Each pair counts 1."""
    reader, separator = _Reader(source, text, "# "), "\t" if "\t" in text else None
    index: dict[str, int] = {}
    pairs = set()
    for line in reader.lines:
        node, *rest = filter(None, map(str.strip, line.split(separator)))
        if len(rest) == 1:
            raise reader.error("expected a node, a kind of interaction, and further nodes")
        first, *others = (index.setdefault(name, len(index)) for name in (node, *rest[1:]))
        pairs |= {(first, other) for other in others}
    require_room(len(index), source)
    names, ends = as_nodes(list(index), np.array(sorted(pairs), np.int64).reshape(-1, 2), source, reading)
    edges = Edges(len(names), ends[:, 0], ends[:, 1], np.ones(len(ends), np.int64), tuple(names))
    return EdgeList(source, edges, is_directed=False)


def read_scotch(source: str, text: str, _: ListOptions, reading: Reading) -> EdgeList:
    """Read Scotch, where a node has [label] [load] degree, and then [weight] neighbour for each edge."""
    numbers = NumberText(text, source)
    values = numbers.values
    if len(values) < 5 or values.dtype.kind != "i" or values[0] != 0:
        raise InputError(
            f"{source}: a Scotch graph holds whole numbers: 0, its nodes and arcs, its base and flags"
        )
    size, arcs, base, flags = values[1:5].tolist()
    require_room(max(size, 0), source)
    # The flags are three decimal digits, such as 010 for a graph with only weights on its edges.
    has_labels, has_weights, has_loads = (int(flags // unit % 10 > 0) for unit in (100, 10, 1))
    at, starts, degrees = 5, [], []  # `starts` has the index in `values` of each node's first edge.
    for _node in range(size):
        at += has_labels + has_loads + 1
        if at > len(values) or values[at - 1] < 0:
            raise InputError(f"{source}: the file ends before the last of its {size:,} nodes")
        starts.append(at)
        degrees.append(int(values[at - 1]))
        at += degrees[-1] * (1 + has_weights)
    if at != len(values) or sum(degrees) != arcs:
        raise numbers.error(
            2, f"this gives {size:,} nodes and {arcs:,} arcs, but the lines below have others"
        )
    if has_loads:
        reading.notice(f"{source}: left out the nodes' own weights")
    names = values[np.array(starts) - 2 - has_loads] if has_labels else base + np.arange(size)
    sources = np.arange(size).repeat(degrees)
    ranks = np.arange(arcs) - (np.cumsum(degrees) - degrees)[sources]  # each arc's rank at its node
    positions = np.array(starts)[sources] + ranks * (1 + has_weights) + has_weights
    # `positions` points at each arc's neighbour, whose name a binary search turns into an index.
    order = np.argsort(names)
    targets = order[np.searchsorted(names[order], values[positions]).clip(max=size - 1)]
    if unknown := positions[names[targets] != values[positions]].tolist():
        raise numbers.error(unknown[0], f"there is no node {values[unknown[0]]}")
    weights = values[positions - 1] if has_weights else np.ones(arcs, np.int64)
    graph = Graph.from_edges(size, sources, targets, weights, map(str, names.tolist()), name=source)
    if not graph.is_symmetric:
        raise InputError(f"{source}: an edge is not listed at both of its ends, or not with one weight")
    return EdgeList.certain(source, graph)
