"""The formats that other libraries read: Matrix Market by SciPy, and GraphML and GML by networkx."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from typing import Any

from manychain.instances.tables.labels import Reading
from manychain.instances.text import read_text, shown
from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import Graph, require_room
from manychain.problems.labels import quoted

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_VALUES = {"pattern": "", "integer": r"[+-]?\d+"}


def read_matrix_market(path: str, _: Reading) -> Graph:
    source, library = shown(path), _library("scipy.io", path)
    # Some collections begin the banner with one percent sign.
    text = re.sub(r"\A\s*%+MatrixMarket", "%%MatrixMarket", read_text(path), count=1).rstrip() + "\n"
    text = text.replace("\xa0", " ")  # as a copy from a web page has them
    data = text.encode()
    with _explained(source, "Matrix Market"):
        rows, columns, entries, layout, field, _ = library.mminfo(io.BytesIO(data))
    if rows != columns:
        raise InputError(
            f"{source}: a graph's matrix is square, but this has {rows} rows and {columns} columns"
        )
    if field == "complex":
        raise InputError(f"{source}: weights must be real numbers, and these are complex")
    require_room(rows, source)
    if entries > 2 * len(data):  # SciPy would make room for them first
        raise InputError(f"{source}: the file is too short for the {entries:,} entries that it announces")
    _require_plain_entries(text, layout, field, source)
    with _explained(source, "Matrix Market"):
        matrix = library.mmread(io.BytesIO(data))
    return replace(Graph.of(matrix, source), labels=tuple(map(str, range(1, rows + 1))))


def read_graphml(path: str, reading: Reading) -> Graph:
    source, networkx, text = shown(path), _library("networkx", path), read_text(path)
    with _explained(source, "GraphML"):
        graph = networkx.parse_graphml(text.lstrip())
    return _from_networkx(graph, list(graph), source, reading)


def read_gml(path: str, reading: Reading) -> Graph:
    source, networkx, text = shown(path), _library("networkx", path), read_text(path)
    with _explained(source, "GML"):
        graph = networkx.parse_gml(text, label="id")
    names = [str(label) for _, label in graph.nodes(data="label") if label is not None]
    return _from_networkx(graph, names if len(set(names)) == len(graph) else list(graph), source, reading)


def _library(module: str, path: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(
            f"{shown(path)}: reading this needs {package}, of the extra graphs: run `pip install {package}`"
        ) from None


@contextmanager
def _explained(source: str, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except MemoryError:
        raise
    except Exception as error:  # the parsers raise many kinds
        raise InputError(f"{source}: not valid {kind}: {' '.join(str(error).split()):.200}") from None


def _require_plain_entries(text: str, layout: str, field: str, source: str) -> None:
    """SciPy reads as much of a line as makes sense, and so would take 1,5 for 1."""
    parts = [r"\d+", r"\d+"] * (layout == "coordinate") + [_VALUES.get(field, _NUMBER)]
    entry = r"[ \t]+".join(filter(None, parts))
    sizes = re.search(r"^[ \t]*\d.*\n", text, re.MULTILINE)
    stray = re.compile(rf"^(?![ \t]*(?:{entry})?[ \t]*$).+", re.MULTILINE)
    if sizes and (found := stray.search(text, sizes.end())):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"{source}, line {line}: {quoted(found[0])} is not an entry of a {layout} {field} matrix"
        )


def _from_networkx(graph: Any, names: list[Any], source: str, reading: Reading) -> Graph:
    keys = {key for *_, data in graph.edges(data=True) for key in data} - {"id"}
    key = next((key for key in ("weight", "Weight", "value") if key in keys), "weight")
    default = graph.graph.get("edge_default", {}).get(key, 1)
    if key not in keys and keys:
        reading.notice(f"{source}: no edge has a weight, so each counts 1; left out {quoted(min(keys))}")
    for *_, data in graph.edges(data=True):
        data["weight"] = data.get(key, default)
    numbered = import_module("networkx").convert_node_labels_to_integers(graph)
    for one, other, weight in graph.edges(data="weight"):
        if not isinstance(weight, int | float):
            raise InputError(
                f"{source}: the edge from {one!r:.40} to {other!r:.40} weighs {weight!r:.40}, not a number"
            )
    return replace(Graph.of(numbered, source), labels=tuple(map(str, names)))
