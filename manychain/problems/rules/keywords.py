"""Check the keywords in which users state rules, and turn their labels into indices."""

import math
from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from manychain.problems.checks import finite_number, whole_number
from manychain.problems.errors import InputError, warn
from manychain.problems.frames import extra_by_label, series_by_label
from manychain.problems.graphs.graph import Graph, is_graph
from manychain.problems.graphs.network import Network
from manychain.problems.graphs.places import Places
from manychain.problems.labels import Labels, absent, labels_of, listed, positions, quoted, taken
from manychain.problems.matrices import as_matrix, is_whole, narrowed
from manychain.problems.own_costs import NOWHERE
from manychain.problems.room import FLOAT_BITS, LARGEST_AMOUNT
from manychain.problems.rules.rule import PairRule, PlaceRule
from manychain.problems.statement import Statement
from manychain.problems.terms import Side, Term, matrix_of


def place_rules(problem: Statement, given: Any, keyword: str) -> Iterator[PlaceRule]:
    """Yield a rule for each item in the argument `allowed` or `forbidden`, whichever `keyword` names."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{keyword} must map items to lists of places, such as {{5: [0, 1]}}")
    for item, places in (given or {}).items():
        places = _plain(places)
        is_one = isinstance(places, str) or problem.place_labels.has_node(places)
        each = [places] if is_one or not isinstance(places, Iterable) else places
        indices = sorted({index_in(problem.place_labels, place, keyword) for place in each})
        yield PlaceRule(index_in(problem.item_labels, item, keyword), tuple(indices), keyword == "allowed")


def pair_rules(problem: Statement, given: Any, keyword: str) -> Iterator[PairRule]:
    """Yield a rule for each triple in the argument `together` or `apart`, whichever `keyword` names."""
    for triple in entries(given, keyword, 3, "(item, item, distance)"):
        first, second = (index_in(problem.item_labels, item, keyword) for item in triple[:2])
        yield pair_rule(problem, first, second, triple[2], keyword)


def pair_rule(problem: Statement, first: int, second: int, limit: Any, keyword: str) -> PairRule:
    if first == second:
        raise InputError(f"{keyword} needs two items, but has {problem.item_label(first)} twice")
    limit = finite_number(limit, f"the distance in {keyword}")
    if abs(limit) > 1e300:
        raise InputError(f"the distance in {keyword} is too large")
    limit = int(limit) if limit == int(limit) and abs(limit) < 2**63 else limit
    return PairRule(min(first, second), max(first, second), limit, keyword == "together")


def capacities(problem: Statement, given: Any, are_sizes_given: bool) -> np.ndarray:
    """Return the capacity of each place. Capacities count items, unless items have sizes other than 1."""
    if are_sizes_given:
        amounts = _amounts(
            problem.place_labels, given, "capacity", 1, "the capacity of place", LARGEST_AMOUNT
        )
        if problem.sizes is not None or is_whole(amounts):
            return amounts
        # All sizes are 1, so a capacity of 2.5 holds 2 items. The slack lets 2.9999999999999996 hold 3.
        return np.floor(amounts * (1 + 2.0**-FLOAT_BITS)).astype(np.int64)
    values = for_each(problem.place_labels, given, "capacity", 1)
    names = (f"the capacity of place {problem.place_label(place)}" for place in range(len(values)))
    return np.array([whole_number(*each, 0, LARGEST_AMOUNT) for each in zip(values, names, strict=True)])


def sizes(problem: Statement, given: Any) -> np.ndarray | None:
    """Return the size of each item, or None if all are 1."""
    values = _amounts(problem.item_labels, given, "sizes", 1, "the size of", LARGEST_AMOUNT)
    return None if (values == 1).all() else values


def terms(problem: Statement, given: list[Any]) -> Iterator[Term]:
    """Yield a term for each (flow, distance) in the argument `extra`, in the order of the items and places."""
    for number, (flow, distance) in enumerate(given):
        name = f"the flow of extra[{number}]"
        flow = _square(flow, problem.item_labels, name)
        yield Term(
            matrix_of(flow, name) if isinstance(flow, Places) else flow,
            _square(distance, problem.place_labels, f"the distance of extra[{number}]"),
        )


def current_places(problem: Statement, given: Any) -> list[int]:
    """Return the index of each item's current place, or NOWHERE for a new item."""
    labels = problem.place_labels
    return [
        NOWHERE if _is_nowhere(place) and not labels.has_node(place) else index_in(labels, place, "current")
        for place in for_each(problem.item_labels, given, "current", None)
    ]


def is_missing(value: Any) -> bool:
    """Return whether a value stands for an empty cell: None, NaN or pandas' NA."""
    if isinstance(value, Real):
        return value != value
    return value is None or type(value).__name__ == "NAType"


def _is_nowhere(place: Any) -> bool:
    return is_missing(place) or (isinstance(place, Real) and place == NOWHERE)


def move_costs(problem: Statement, given: Any) -> np.ndarray:
    return _amounts(problem.item_labels, given, "move_cost", 0, "the move cost of")


def _amounts(
    labels: Labels, given: Any, keyword: str, default: int, title: str, most: float = math.inf
) -> np.ndarray:
    """Return a number from 0 to `most` for each item or place. Messages call it by `title` and the label."""

    def name(index: int) -> str:
        return f"{title} {index if labels.texts is None else labels.texts[index]}"

    values = np.fromiter(for_each(labels, given, keyword, default), object)
    amounts = narrowed(values, lambda index: name(index[0]))
    if (amounts < 0).any():
        index = int(np.argmax(amounts < 0))
        raise InputError(f"{name(index)} is {amounts[index]}; it must be 0 or more")
    if (amounts > most).any():
        index = int(np.argmax(amounts > most))
        raise InputError(f"{name(index)} is {amounts[index]}; it must be at most {most}")
    return amounts


def index_in(labels: Labels, key: Any, keyword: str) -> int:
    """Return the index of an item or place, given by label or by index. An InputError names the `keyword`."""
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


def for_each(labels: Labels, given: Any, keyword: str, default: Any) -> list[Any]:
    """Return a value for each item or place, from one number, a list, a series or a mapping.

    Those that a series or a mapping leaves out get `default`.
    """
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
    """Yield each entry of a list, or row of a frame, as `length` values. `form` describes one for messages."""
    if labels_of(given) is not None:  # a frame would yield its headings
        given = given.itertuples(index=False, name=None)
    if given is None:
        return
    for entry in given if isinstance(given, Iterable) else [given]:
        if isinstance(entry, str) or not isinstance(entry, Iterable) or len(parts := list(entry)) != length:
            raise InputError(f"{keyword} must be a list of {form}, but holds {_shown(entry)}")
        yield parts


def _plain(given: Any) -> Any:
    return given.tolist() if isinstance(given, np.ndarray) else given


def _shown(given: Any) -> str:
    return " ".join(repr(given).split())[:40]


def _graph_by_label(graph: Graph, labels: Labels, name: str) -> Graph:
    """Return a graph with its nodes renumbered in the order of `labels`. Labels that it lacks get no edges.

    A graph without labels of its own has the nodes 0, 1, 2 and so on.
    """
    if graph.labels is None and labels.texts is None and graph.size == labels.count:
        return graph
    own = [str(node) for node in graph.labels or range(graph.size)]
    wanted = labels.texts or [str(index) for index in range(labels.count)]
    if (unknown := absent(own, wanted)) and (graph.labels or graph.size != labels.count):
        raise InputError(f"{name} has the node {quoted(unknown[0])}, but there is no such {labels.kind}")
    if not unknown and (missing := absent(wanted, own)):
        warn(f"{name} does not name {listed(missing)}; what is missing counts as 0")
    # Nodes that are still unknown are mere numbers, as many as the labels, and go by position.
    indices = np.arange(graph.size) if unknown else np.array(positions(wanted, own))
    return Graph.from_edges(labels.count, indices[graph.sources], indices[graph.targets], graph.weights)


def _square(given: Any, labels: Labels, name: str) -> Side:
    """Return the flow or the distance of an extra term, checked and in the order of `labels`."""
    shape = labels.count, labels.count
    # A file reader has already put such a graph in order.
    if isinstance(given, Graph) and given.labels is None and given.size == labels.count:
        return given
    # A networkx graph, or a `Graph` with labels, goes by the names of its nodes.
    if is_graph(given) and not hasattr(given, "toarray"):
        return _graph_by_label(Graph.of(given, name), labels, name)
    if is_graph(given) and given.shape == shape:  # a SciPy matrix goes by position
        return Graph.of(given, name)
    if isinstance(given, Network) and given.labels and labels.texts and given.size == labels.count:
        order = positions([str(node) for node in given.labels], labels.texts)
        if -1 in order:
            raise InputError(f"{name} has no node {quoted(labels.texts[order.index(-1)])}")
        return taken(given.matrix, order, order)
    if isinstance(given, Places) and given.size == labels.count:
        return given
    if not (is_graph(given) or isinstance(given, Places)):
        matrix = as_matrix(extra_by_label(given, labels, name), name)
        if matrix.shape == shape:
            return matrix
    raise InputError(f"{name} must have a row and a column for each of {labels.count} {labels.kind}s")
