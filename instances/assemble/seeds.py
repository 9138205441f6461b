"""What is known of a matching's pairs: scores, and seeds, which are the pairs that it must keep."""

from contextlib import suppress

import numpy as np

from manychain.instances.assemble.linear import read_linear
from manychain.instances.assemble.sides import Side
from manychain.instances.cells.reading import Reading
from manychain.instances.cells.rows import TextRows
from manychain.instances.cells.text import table_text
from manychain.instances.parse.labels import unguarded
from manychain.instances.text import shown
from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import Graph
from manychain.problems.matching import Matching


def read_scores(path: str, a: Graph, b: Graph, reading: Reading) -> np.ndarray | Graph | None:
    return read_linear(path, Side("the first graph", a), Side("the second graph", b), reading, "scores").costs


def read_seeds(path: str, matching: Matching, reading: Reading) -> list[tuple[int, int]]:
    """Return the pairs of indices in a file that has a node of each graph on every line."""
    rows, pairs = TextRows(shown(path), table_text(path, reading)), []
    for line, cells in rows:
        if len(cells) != 2:
            raise rows.error(line, "expected a node of the first graph, and its partner in the second")
        found = []
        for cell, labels in zip(cells, (matching.item_labels, matching.place_labels), strict=True):
            with suppress(InputError):
                found.append(labels.index(unguarded(cell, labels.texts)))
        # A first line such as "a,b" is a header if it names no node, has no number, and has lines below it.
        if not found and line == rows.sample[0][0] and not any(map(str.isdecimal, cells)) and rows.sample[1:]:
            reading.notice(f"{rows.source}: took line {line} for a header")
            continue
        try:
            # If a cell named no node, looking it up again raises the error that was suppressed above.
            pairs.append(
                (found[0], found[1])
                if len(found) == 2
                else (matching.item_index(cells[0]), matching.place_index(cells[1]))
            )
        except InputError as error:
            raise rows.error(line, str(error)) from None
    if not pairs:
        raise InputError(f"{rows.source}: the file lists no pairs")
    return pairs
