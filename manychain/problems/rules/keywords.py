"""Check the keywords in which users state rules, and turn their labels into indices."""

from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from manychain.problems.checks import finite_number, whole_number
from manychain.problems.errors import InputError, warn
from manychain.problems.frames import extra_by_label, series_by_label
from manychain.problems.graphs.graph import Graph, is_graph
from manychain.problems.graphs.places import Places
from manychain.problems.labels import Labels, absent, labels_of, listed, positions, quoted
from manychain.problems.matrices import MAX_SIZE, as_matrix, narrowed
from manychain.problems.rules.rule import PairRule, PlaceRule

if TYPE_CHECKING:
    from manychain.problems.qap import QAP

NOWHERE = -1  # in `current`: the item is new, and so never moves


def place_rules(problem: "QAP", given: Any, keyword: str) -> Iterator[PlaceRule]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{keyword} must map items to lists of places, such as {{5: [0, 1]}}")
    for item, places in (given or {}).items():
        places = _plain(places)
        is_one = isinstance(places, str) or problem.place_labels.has_node(places)
        each = [places] if is_one or not isinstance(places, Iterable) else places
        indices = sorted({index_in(problem.place_labels, place, keyword) for place in each})
        yield PlaceRule(index_in(problem.item_labels, item, keyword), tuple(indices), keyword == "allowed")


def pair_rules(problem: "QAP", given: Any, keyword: str) -> Iterator[PairRule]:
    for triple in entries(given, keyword, 3, "(item, item, distance)"):
        first, second = (index_in(problem.item_labels, item, keyword) for item in triple[:2])
        yield pair_rule(problem, first, second, triple[2], keyword)


def pair_rule(problem: "QAP", first: int, second: int, limit: Any, keyword: str) -> PairRule:
    if first == second:
        raise InputError(f"{keyword} needs two items, but has {problem.item_label(first)} twice")
    limit = finite_number(limit, f"the distance in {keyword}")
    if abs(limit) > 1e300:
        raise InputError(f"the distance in {keyword} is too large")
    limit = int(limit) if limit == int(limit) and abs(limit) < 2**63 else limit
    return PairRule(min(first, second), max(first, second), limit, keyword == "together")


def capacities(problem: "QAP", given: Any) -> np.ndarray:
    values = _for_each(problem.place_labels, given, "capacity", 1)
    names = (f"the capacity of place {problem.place_label(place)}" for place in range(len(values)))
    return np.array([whole_number(value, name, 0, 2**40) for value, name in zip(values, names, strict=True)])


def terms(problem: "QAP", given: list[Any]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for number, (flow, distance) in enumerate(given):
        yield (
            _square(flow, problem.item_labels, f"the flow of extra[{number}]"),
            _square(distance, problem.place_labels, f"the distance of extra[{number}]"),
        )


def current_places(problem: "QAP", given: Any) -> list[int]:
    labels = problem.place_labels
    return [
        NOWHERE if _is_nowhere(place) and not labels.has_node(place) else index_in(labels, place, "current")
        for place in _for_each(problem.item_labels, given, "current", None)
    ]


def _is_nowhere(place: Any) -> bool:
    """An empty cell is NaN or NA in pandas."""
    if isinstance(place, Real):
        return place == NOWHERE or place != place
    return place is None or type(place).__name__ == "NAType"


def move_costs(problem: "QAP", given: Any) -> np.ndarray:
    values = _for_each(problem.item_labels, given, "move_cost", 0)
    given = np.empty((1, len(values)), object)
    for item, value in enumerate(values):
        given[0, item] = value
    costs = narrowed(given, lambda index: f"the move cost of {problem.item_label(index[1])}")[0]
    for item in np.flatnonzero(costs < 0)[:1].tolist():
        raise InputError(
            f"the move cost of {problem.item_label(item)} is {costs[item]}; it must be 0 or more"
        )
    return costs


def index_in(labels: Labels, key: Any, keyword: str) -> int:
    try:
        index = labels.resolved(key)
    except InputError as error:
        raise InputError(f"{keyword}: {error}") from None
    is_number = isinstance(index, Real) and not isinstance(index, bool)
    if not (is_number and 0 <= index < labels.count and index % 1 == 0):
        kind = labels.kind
        raise InputError(
            f"{keyword}: there is no {kind} {key!r:.40}; {kind}s run from 0 to {labels.count - 1}"
        )
    if isinstance(key, float | np.floating) and not labels.has_node(key):
        labels.tell_of_index(int(index))
    return int(index)


def _for_each(labels: Labels, given: Any, keyword: str, default: Any) -> list[Any]:
    """From one number, a list, or a mapping that may leave some out."""
    if labels_of(given) is not None:
        raise InputError(
            f"{keyword} takes one column of a frame, indexed by {labels.kind}, not the whole frame"
        )
    given = series_by_label(given, labels, keyword, default) if hasattr(given, "iloc") else _plain(given)
    if isinstance(given, Mapping):
        values: dict[int, Any] = {}
        for key, value in given.items():
            if (index := index_in(labels, key, keyword)) in values:
                raise InputError(f"{keyword} names the {labels.kind} {key!r:.40} twice")
            values[index] = value
        return [values.get(index, default) for index in range(labels.count)]
    if isinstance(given, Real) and default is not None:
        return [given] * labels.count
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{keyword} must have an entry for each {labels.kind}, not be {_shown(given)}")
    if len(values_given := list(given)) != labels.count:
        raise InputError(
            f"{keyword} has {len(values_given)} entries, but there are {labels.count} {labels.kind}s"
        )
    return values_given


def entries(given: Any, keyword: str, length: int, form: str) -> Iterator[list[Any]]:
    if labels_of(given) is not None:  # a frame would yield its headings
        given = given.itertuples(index=False, name=None)
    for entry in given if isinstance(given, Iterable) else [] if given is None else [given]:
        if isinstance(entry, str) or not isinstance(entry, Iterable) or len(parts := list(entry)) != length:
            raise InputError(f"{keyword} must be a list of {form}, but holds {_shown(entry)}")
        yield parts


def _plain(given: Any) -> Any:
    return given.tolist() if isinstance(given, np.ndarray) else given


def _shown(given: Any) -> str:
    return " ".join(repr(given).split())[:40]


def _graph_by_label(graph: Graph, labels: Labels, name: str) -> np.ndarray:
    """Nodes that it lacks have no edges. A graph without labels of its own has the nodes 0, 1, 2 and so on."""
    if labels.count > MAX_SIZE:
        raise InputError(f"{name}: an extra term has at most {MAX_SIZE} {labels.kind}s")
    own = [str(node) for node in graph.labels or range(graph.size)]
    wanted = labels.texts or [str(index) for index in range(labels.count)]
    if (unknown := absent(own, wanted)) and (graph.labels or graph.size != labels.count):
        raise InputError(f"{name} has the node {quoted(unknown[0])}, but there is no such {labels.kind}")
    if not unknown and (missing := absent(wanted, own)):
        warn(f"{name} does not name {listed(missing)}; what is missing counts as 0")
    indices = np.arange(graph.size) if unknown else np.array(positions(wanted, own))
    matrix = np.zeros((labels.count, labels.count), graph.weights.dtype)
    matrix[indices[graph.sources], indices[graph.targets]] = graph.weights
    return matrix


def _square(given: Any, labels: Labels, name: str) -> np.ndarray:
    if is_graph(given) and not hasattr(given, "toarray"):  # a SciPy matrix goes by position
        given = _graph_by_label(Graph.of(given, name), labels, name)
    elif is_graph(given) and given.shape != (labels.count, labels.count):  # before it is made dense
        given = np.zeros((0, 0))
    given = extra_by_label(given, labels, name)
    if isinstance(given, Places):
        given = given.rows(0, given.size) if given.size == labels.count else np.zeros((0, 0))
    matrix = as_matrix(given, name)
    if matrix.shape != (labels.count, labels.count):
        raise InputError(f"{name} must have a row and a column for each of {labels.count} {labels.kind}s")
    return matrix
