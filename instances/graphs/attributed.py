"""Graphs whose nodes and edges have attributes: GraphML, GEXF and GML by networkx, and node-link JSON.

`source` is the file's name for messages, `options` are the user's flags for it, and `reading.notice` tells the
user of a guess.
"""

import io
import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from manychain.instances.cells.headings import named_columns
from manychain.instances.cells.reading import ListOptions, Reading
from manychain.instances.graphs.libraries import explained, library
from manychain.instances.parse.edge_list import EdgeList, as_weights
from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import Edges, require_room
from manychain.problems.labels import listed

Links = list[tuple[Any, Any, dict[str, Any]]]  # two nodes, and the edge's attributes

_WEIGHTS = ("weight", "Weight", "value")
_NO_WEIGHTS = {"id", "key", "source", "target", "networkx_key"}
_SERIAL = re.compile(r"n?\d+")


def read_graphml(source: str, text: str, options: ListOptions, reading: Reading) -> EdgeList:
    networkx = library("networkx", source)
    with explained(source, "GraphML"):
        graph = networkx.parse_graphml(text.lstrip())
    is_serial = all(_SERIAL.fullmatch(node) for node in graph)  # Ids such as n0 mean nothing to a user.
    names = _names(graph, ("name", "Name", "shared name", "label", "Label") if is_serial else ())
    if names != list(graph):
        reading.notice(f"{source}: its nodes go by their names, and not by their ids")
    return _of_networkx(source, graph, names, options, reading)


def read_gexf(source: str, text: str, options: ListOptions, reading: Reading) -> EdgeList:
    networkx = library("networkx", source)
    # The text is decoded already, and every version states nodes and edges as the one that networkx knows.
    text = re.sub(r"\A\s*<\?xml.*?\?>", "", text)
    text = re.sub(r'xmlns="[^"]*gexf\.net[^"]*"', 'xmlns="http://www.gexf.net/1.2draft"', text, count=1)
    with explained(source, "GEXF"):
        graph = networkx.read_gexf(io.BytesIO(text.encode()))
    return _of_networkx(source, graph, _names(graph, ["label"]), options, reading)


def read_gml(source: str, text: str, options: ListOptions, reading: Reading) -> EdgeList:
    networkx = library("networkx", source)
    if not re.search(r"\bmultigraph\s+1\b", text):  # else networkx refuses a repeated edge
        text = re.sub(r"\bmultigraph\s+0\b", "", text, count=1)
        text = re.sub(r"\bgraph\s*\[", r"\g<0> multigraph 1 ", text, count=1)
    with explained(source, "GML"):
        graph = networkx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label="id")
    return _of_networkx(source, graph, _names(graph, ["label"]), options, reading)


def is_node_link(text: str) -> bool:
    """Return whether a text is node-link JSON. Without the key "directed", it is read as a table instead."""
    keys = r'"directed"\s*:\s*(true|false)', r'"nodes"\s*:\s*\[', r'"(links|edges)"\s*:\s*\['
    return bool(re.match(r"\s*\{", text)) and all(re.search(key, text) for key in keys)


def read_node_link(source: str, text: str, options: ListOptions, reading: Reading) -> EdgeList:
    with explained(source, "node-link JSON"):
        data = json.loads(text)
        links = [
            (_node(each["source"]), _node(each["target"]), each)
            for each in data.get("links", data.get("edges"))
        ]
        listed_nodes = [_node(each.get("id", position)) for position, each in enumerate(data["nodes"])]
        nodes = list(dict.fromkeys([*(end for link in links for end in link[:2]), *listed_nodes]))
    key = _weight_key(source, links, options, reading, takes_any_number=True)
    return _as_list(source, nodes, nodes, links, key, 1, bool(data.get("directed")))


def _node(name: Any) -> Any:
    """Return a hashable name. JSON stores a tuple, such as a grid's node, as a list."""
    return tuple(map(_node, name)) if isinstance(name, list) else name


def _names(graph: Any, attributes: Sequence[str]) -> list[Any]:
    """Return the nodes' values of the first attribute that tells them all apart, or else their ids."""
    for attribute in attributes:
        names = [str(name) for _, name in graph.nodes(data=attribute) if name is not None]
        if len(set(names)) == len(graph):
            return names
    return list(graph)


def _of_networkx(
    source: str, graph: Any, names: list[Any], options: ListOptions, reading: Reading
) -> EdgeList:
    links = list(graph.edges(data=True))
    key = _weight_key(source, links, options, reading)
    default = graph.graph.get("edge_default", {}).get(key, 1)
    return _as_list(source, list(graph), names, links, key, default, graph.is_directed())


def _weight_key(
    source: str, links: Links, options: ListOptions, reading: Reading, takes_any_number: bool = False
) -> str | None:
    """Return the attribute that weighs the edges: the one in --columns, or a usual one. None means 1 each."""
    keys = sorted({key for *_, data in links for key in data} - _NO_WEIGHTS)
    if options.columns and (chosen := options.columns[2:]):
        if chosen[0] not in keys:
            raise InputError(
                f"{source}: --columns: no edge has {listed(chosen)}; there is {listed(keys) or 'nothing'}"
            )
        return chosen[0]
    if options.unweighted or options.columns:
        return None
    if usual := [key for key in _WEIGHTS if key in keys]:
        return usual[0]
    numeric = [key for key in keys if any(type(data.get(key)) in (int, float) for *_, data in links)]
    if takes_any_number and numeric:
        key = numeric[named_columns(numeric).get("amount", 0)]
        reading.notice(f"{source}: took {listed([key])} for the weights, among the numbers {listed(numeric)}")
        return key
    if keys:
        advice = (
            f"; --columns source,target,{numeric[0]} takes that" if numeric and options.role == "flow" else ""
        )
        reading.notice(
            f"{source}: no edge has a weight, so each counts 1; left out {listed(numeric or keys)}{advice}"
        )
    return "weight"


def _as_list(
    source: str,
    nodes: list[Any],
    names: list[Any],
    links: Links,
    key: str | None,
    default: Any,
    is_directed: bool,
) -> EdgeList:
    require_room(len(nodes), source)
    weights = [1 if key is None else data.get(key, default) for *_, data in links]
    for (one, other, _), weight in zip(links, weights, strict=True):
        if not isinstance(weight, int | float):
            raise InputError(
                f"{source}: the edge from {one!r:.40} to {other!r:.40} weighs {weight!r:.40}, not a number"
            )
    index = {node: position for position, node in enumerate(nodes)}
    ends = np.array([(index[one], index[other]) for one, other, _ in links], np.int64).reshape(-1, 2)
    edges = Edges(len(nodes), ends[:, 0], ends[:, 1], as_weights(weights), tuple(map(str, names)))
    # These formats state whether edges are directed, so that is `certain` and needs no guess.
    return EdgeList.certain(source, edges if is_directed else edges.both_ways())
