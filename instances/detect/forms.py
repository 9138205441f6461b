"""Decide what kind of table a file holds. Its role breaks ties and rules kinds out.

A *role* is what the file is read for, such as "flow". A *frame* is a table without its titles and footnotes.
A *list*, or PAIRS, has lines such as "Saw,Paint,5". ROUTINGS have a product's route on each line, OPERATIONS one
step of a route, and GROUPS related items. A PLAN is a floor drawn in cells. The `separator` of cells is None for
a workbook, JSON for JSON, and " " for white space.
"""

import csv
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from manychain.instances.cells.cells import JSON, Cells
from manychain.instances.cells.json_text import is_json
from manychain.instances.cells.opening import Source, cells_in, is_text_file
from manychain.instances.cells.reading import ListOptions, Reading
from manychain.instances.cells.rows import Rows, SheetRows, TextRows
from manychain.instances.cells.text import table_text
from manychain.instances.detect.lists import (
    has_pairs_with_numbers,
    is_framed_list,
    is_list,
    lists_bare_links,
    lists_costs,
    lists_pairs,
    needs_framing,
)
from manychain.instances.formats.npy import npy_matrix
from manychain.instances.graphs.formats import FORMATS, format_of
from manychain.instances.graphs.sparse_matrices import read_npz
from manychain.instances.parse.closeness import with_letters_as_numbers
from manychain.instances.parse.finding import bare_table, ranges_of_tables, table_among
from manychain.instances.parse.floor_plan import read_floor_plan
from manychain.instances.parse.groups import are_groups
from manychain.instances.parse.joined_pairs import with_pairs_split
from manychain.instances.parse.labels import Table
from manychain.instances.parse.operations import find_operations
from manychain.instances.parse.points import without_capacities
from manychain.instances.parse.routings import are_routings
from manychain.instances.text import shown, suffix_of
from manychain.problems.errors import InputError
from manychain.problems.labels import Labels

FORMAT_NAMES = ("list", "matrix", "routings", "groups", *FORMATS, "npz")
LIST_SUFFIXES = (".edges", ".edgelist", ".el", ".mtx")

_MOST_CELLS_SEARCHED = 2**20
_OF_EDGES = ("flow", "network")  # the roles whose files hold edges

TableKind = Enum(
    "TableKind", ["GRAPH", "ARRAY", "MATRIX", "PAIRS", "ROUTINGS", "OPERATIONS", "GROUPS", "POINTS", "PLAN"]
)


class Detected(NamedTuple):
    """What a file was found to hold.

    `content` is an EdgeList for a graph, a Table for an array, Drawn for a plan, Cells for a matrix or points,
    and otherwise Rows.
    """

    kind: TableKind
    content: Any
    capacities: Cells | None = None  # a column beside a table of places


def list_options(
    format: str | None, columns: str | Sequence[str | int] | None, unweighted: bool, directed: bool | None
) -> ListOptions:
    """Check the user's choices for a list, and return them."""
    if format is not None and format not in FORMAT_NAMES:
        raise InputError(f"--format must be one of {', '.join(FORMAT_NAMES)}, and not {format!r}")
    if columns is not None:
        columns = next(csv.reader([columns]), []) if isinstance(columns, str) else columns
        least = 1 if format == "routings" else 2
        if not isinstance(columns, Sequence) or not least <= len(columns) <= 3:
            raise InputError(
                "--columns takes FROM,TO[,AMOUNT]; for routings ROUTE[,QUANTITY]; for groups GROUP,ITEM"
            )
    chosen = None if columns is None else [str(column).strip() for column in columns]
    return ListOptions(format, chosen, bool(unweighted), directed)


@contextmanager
def detected(
    source: Source, options: ListOptions, reading: Reading, sides: tuple[Labels, Labels] | None = None
) -> Iterator[Detected]:
    """Yield what a file holds. A table of costs needs its `sides`: the labels of the items and of the places.

    If the caller fails to parse it and the sheet seems to hold several tables, the error gains their ranges.
    """
    path = os.fspath(source)
    text = table_text(path, reading) if is_text_file(path) else None
    if found := _by_format(path, text, options, reading) or _by_lines(path, text, options, reading):
        yield found
        return
    cells = cells_in(path, options.role, reading, text)
    try:
        if options.role in _OF_EDGES:
            yield _edges_among(cells, options, reading)
        else:
            yield _costs_among(cells, sides, reading) if sides else _places_among(cells, options, reading)
    except InputError as error:
        is_small = len(cells.rows) * len(cells.columns) <= _MOST_CELLS_SEARCHED
        if not is_small or len(ranges := ranges_of_tables(cells)) < 2:
            raise
        advice = "save each in a file of its own"
        if cells.separator is None:
            advice = f"name the range of one, as in '{cells.source}!{ranges[0]}'"
        raise InputError(
            f"{error}. There seem to be several tables here, in {' and '.join(ranges[:4])}; {advice}"
        ) from None


def _by_format(path: str, text: str | None, options: ListOptions, reading: Reading) -> Detected | None:
    """Return the array or the graph in a file whose format says what it holds."""
    if path.lower().endswith(".npy"):
        values = npy_matrix(path)
        return Detected(TableKind.ARRAY, Table(shown(path), values, np.ones(values.shape, bool)))
    if options.role not in (*_OF_EDGES, "distance"):
        return None
    if options.format == "npz" or (options.format is None and suffix_of(path) == ".npz"):
        return Detected(TableKind.GRAPH, read_npz(path, options, reading))
    name = options.format or (text and format_of(path, text))
    if name not in FORMATS or (name, options.role) == ("node-link", "distance"):  # Its links list distances.
        return None
    if text is None:
        raise InputError(f"{shown(path)}: --format {name} is for text, and this is a workbook")
    return Detected(TableKind.GRAPH, FORMATS[name].read(shown(path), text, options, reading))


def _by_lines(path: str, text: str | None, options: ListOptions, reading: Reading) -> Detected | None:
    """Return a list, if the first lines show one. It is then streamed, since it may have millions of lines."""
    is_named_list = suffix_of(path) in LIST_SUFFIXES and (text or "").lstrip()[:1] not in ("{", "[")
    if text is None or options.format == "matrix" or (is_json(path, text) and not is_named_list):
        return None
    rows = TextRows(shown(path), text, is_typed_by_hand(path, options))
    if found := _routings_or_groups(rows, options):
        return found
    if options.role in _OF_EDGES:
        is_pairs = (
            options.format == "list"
            or bool(options.columns)
            or is_list(rows, is_typed_by_hand(path, options))
        )
    else:
        is_pairs = options.role != "coordinates" and has_pairs_with_numbers(rows, options)
    # A list with closeness letters or a pair in one cell `needs_framing`: it is left to be read as a whole table.
    if (is_named_list and options.role in _OF_EDGES) or (is_pairs and not needs_framing(path, text, reading)):
        return Detected(TableKind.PAIRS, rows)
    return None


def is_typed_by_hand(path: str, options: ListOptions) -> bool:
    """Return whether a list follows the customs of spreadsheets, and not those of programs' edge lists."""
    return options.is_spreadsheet and options.directed is None and suffix_of(path) not in LIST_SUFFIXES


def _routings_or_groups(rows: Rows, options: ListOptions) -> Detected | None:
    # The kind is guessed only for flows whose format and columns the user has left open.
    is_open = options.format is None and options.role == "flow" and not options.columns
    if not rows.sample:
        return None
    if (options.format == "routings" or is_open) and find_operations(rows, options):
        return Detected(TableKind.OPERATIONS, rows)
    if options.format == "routings" or (is_open and are_routings(rows)):
        return Detected(TableKind.ROUTINGS, rows)
    if options.format == "groups" or (is_open and are_groups(rows)):
        return Detected(TableKind.GROUPS, rows)
    return None


def _edges_among(cells: Cells, options: ListOptions, reading: Reading) -> Detected:
    """Return the flows or links among titles and totals. They may be letters, or have a pair in one cell."""
    if found := _routings_or_groups(SheetRows(cells), options):
        return found
    cells = with_pairs_split(with_letters_as_numbers(cells, reading), reading)
    # Only workbooks and JSON are tested by their first rows here, since `_by_lines` has tested other text.
    rows, is_open = SheetRows(cells), options.format is None and cells.separator in (None, JSON)
    if options.format == "list" or options.columns or (is_open and rows.sample and is_list(rows, True)):
        return Detected(TableKind.PAIRS, rows)
    frame = table_among(cells, reading)
    if options.format != "matrix" and is_framed_list(table := bare_table(frame, reading), of_places=False):
        return Detected(TableKind.PAIRS, SheetRows(table))
    return Detected(TableKind.MATRIX, frame)


def _places_among(cells: Cells, options: ListOptions, reading: Reading) -> Detected:
    """Return the places as a floor plan, a list of distances, points or a matrix."""
    if (drawn := read_floor_plan(cells, reading, options.is_walked)) is not None:
        return Detected(TableKind.PLAN, drawn)
    if options.is_walked and cells.separator == " ":
        raise InputError(f"{cells.source}: the cells of a floor plan need commas or tabs between them")
    if options.role == "distance" and lists_bare_links(cells):
        raise InputError(f"{cells.source}: this lists links, and no distances; give it as --network")
    frame = table_among(cells, reading)
    table, capacities = without_capacities(bare_table(frame, reading))
    is_listed = options.role == "coordinates" or is_framed_list(table, of_places=True)
    if is_listed and options.role == "distance" and lists_pairs(table):
        return Detected(TableKind.PAIRS, SheetRows(table), capacities)
    # Beside capacities, "Dock,0" has too few columns for a matrix, and goes to the reader of points.
    if is_listed or (capacities and len(table.columns) < 3 and table.cell(0, 0)):
        return Detected(TableKind.POINTS, table, capacities)
    return Detected(TableKind.MATRIX, table if capacities else frame, capacities)


def _costs_among(cells: Cells, sides: tuple[Labels, Labels], reading: Reading) -> Detected:
    frame = table_among(cells, reading)
    table = bare_table(frame, reading)
    return (
        Detected(TableKind.PAIRS, SheetRows(table))
        if lists_costs(table, *sides)
        else Detected(TableKind.MATRIX, frame)
    )
