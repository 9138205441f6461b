"""A further flow × distance term, put in the order of a problem's own items and places."""

import os
from typing import Any

import numpy as np

from manychain.instances.tables.labels import Reading, require_known
from manychain.instances.tables.sides import Side, read_distances, read_flows
from manychain.problems.errors import InputError
from manychain.problems.labels import Labels, absent, listed, positions
from manychain.problems.matrices import MAX_SIZE
from manychain.problems.qap import QAP


def read_term(
    problem: QAP, flow: Any, distance: Any, metric: str | None, directed: bool | None, reading: Reading
) -> tuple[Any, Any]:
    """What is no path is left as it is. `metric` applies if the distances are coordinates."""
    if isinstance(flow, str | os.PathLike):
        flow = _arranged(read_flows(flow, directed, reading, as_graph=False), problem.item_labels, reading)
    if isinstance(distance, str | os.PathLike):
        try:
            side = read_distances(distance, metric, reading, beside_graph=False)
        except InputError:
            side = read_distances(distance, None, reading, beside_graph=False)
        distance = _arranged(side, problem.place_labels, reading)
    return flow, distance


def _arranged(side: Side, labels: Labels, reading: Reading) -> np.ndarray:
    if side.size > MAX_SIZE:
        raise InputError(f"{side.source}: an extra term has at most {MAX_SIZE} {labels.kind}s")
    matrix = side.numbers if isinstance(side.numbers, np.ndarray) else side.numbers.rows(0, side.size)
    own, wanted = (
        [str(name) for name in side.names or ()],
        list(labels.texts or map(str, range(labels.count))),
    )
    if not own or (labels.texts is None and absent(own, wanted)):
        if side.size != labels.count:
            raise InputError(
                f"{side.source} has {side.size} {labels.kind}s, but the problem has {labels.count}"
            )
        if own or labels.texts:
            reading.notice(f"{side.source}: taken in the order of the problem's {labels.kind}s")
        return matrix
    require_known(side.source, own, "label", wanted, labels.kind)
    if missing := absent(wanted, own):
        reading.notice(f"{side.source} does not name {listed(missing)}; what is missing counts as 0")
    order = positions(own, wanted)
    padded = np.zeros((side.size + 1,) * 2, matrix.dtype)
    padded[:-1, :-1] = matrix
    return padded[np.ix_(order, order)]
