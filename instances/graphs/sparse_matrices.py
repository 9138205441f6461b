"""The sparse matrices that SciPy reads: Matrix Market, and its own .npz."""

import io
import os
import re
import zipfile

import numpy as np

from manychain.instances.cells.reading import ListOptions, Reading
from manychain.instances.graphs.libraries import explained, library
from manychain.instances.parse.edge_list import EdgeList
from manychain.instances.text import require_modest, shown
from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import Edges, edges_of, require_room
from manychain.problems.labels import quoted

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_VALUES = {"pattern": "", "integer": r"[+-]?\d+"}
_SIZES = re.compile(r"^[ \t]*\d.*\n", re.MULTILINE)


def read_matrix_market(source: str, text: str, options: ListOptions, reading: Reading) -> EdgeList:
    scipy_io = library("scipy.io", source)
    # Some collections begin the banner with one percent sign.
    text = re.sub(r"\A\s*%+MatrixMarket", "%%MatrixMarket", text, count=1).rstrip() + "\n"
    text = text.replace("\xa0", " ")  # as a copy from a web page has them
    _require_size_line(text, source)
    data = text.encode()
    with explained(source, "Matrix Market"):
        rows, columns, entries, layout, field, _ = scipy_io.mminfo(io.BytesIO(data))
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
    with explained(source, "Matrix Market"):
        edges = edges_of(scipy_io.mmread(io.BytesIO(data)), source)
    return _as_list(source, edges._replace(labels=tuple(map(str, range(1, rows + 1)))), options, reading)


def read_npz(path: str, options: ListOptions, reading: Reading) -> EdgeList:
    """Read a sparse matrix that SciPy saved, or a single dense one of NumPy's. Nothing is ever unpickled."""
    source = shown(path)
    if not os.path.isfile(path):
        raise InputError(f"{source}: no such file")
    with explained(source, ".npz"):
        with zipfile.ZipFile(path) as archive:
            require_modest(os.path.getsize(path), sum(each.file_size for each in archive.infolist()), path)
        with np.load(path) as arrays:
            if len(arrays.files) == 1:
                return _as_list(source, edges_of(arrays[arrays.files[0]], source), options, reading)
            require_room(int(arrays["shape"].max()), source)
        matrix = library("scipy.sparse", source).load_npz(path)
        if hasattr(matrix, "check_format"):  # SciPy trusts the indices, and would read astray
            matrix.check_format(full_check=True)
        return _as_list(source, edges_of(matrix, source), options, reading)


def _as_list(source: str, edges: Edges, options: ListOptions, reading: Reading) -> EdgeList:
    found = EdgeList.certain(source, edges)
    graph = found.written
    weights = graph.weights[graph.sources != graph.targets]
    if options.role == "flow" and not options.unweighted and 2 * np.count_nonzero(weights < 0) > len(weights):
        reading.notice(
            f"{source}: most entries off the diagonal are negative, and such flows push nodes apart; "
            "give --unweighted to use the pattern alone"
        )
    return found


def _require_size_line(text: str, source: str) -> None:
    if "coordinate" in text.partition("\n")[0].lower() and (sizes := _SIZES.search(text)):
        words = sizes[0].split()
        if len(words) != 3 or not words[2].isdecimal():
            line = text.count("\n", 0, sizes.start()) + 1
            raise InputError(
                f"{source}, line {line}: the size line of rows, columns and entries is missing; put it back, "
                "or give --format list, and --undirected if the matrix is symmetric"
            )


def _require_plain_entries(text: str, layout: str, field: str, source: str) -> None:
    """Refuse a malformed entry, since SciPy reads as much of a line as it can, and would take 1,5 for 1."""
    parts = [r"\d+", r"\d+"] * (layout == "coordinate") + [_VALUES.get(field, _NUMBER)]
    entry = r"[ \t]+".join(filter(None, parts))
    sizes = _SIZES.search(text)
    stray = re.compile(rf"^(?![ \t]*(?:{entry})?[ \t]*$).+", re.MULTILINE)
    if sizes and (found := stray.search(text, sizes.end())):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"{source}, line {line}: {quoted(found[0])} is not an entry of a {layout} {field} matrix"
        )
