"""A solution in the user's own words."""

from collections.abc import Iterable
from typing import Any

from manychain.problems.labelled import LabelledQAP
from manychain.problems.landscape import Problem


def has_labels(problem: Problem) -> bool:
    return isinstance(problem, LabelledQAP) and not (problem.items is None and problem.places is None)


def item_label(problem: Problem, item: int) -> str:
    return str(problem.item_label(item) if isinstance(problem, LabelledQAP) else item)


def place_label(problem: Problem, place: int) -> str:
    return str(problem.place_label(place) if isinstance(problem, LabelledQAP) else place)


def assignment(problem: Problem, permutation: Iterable[int]) -> list[tuple[str, str]]:
    """Each item with its place. An index stands in where there is no label."""
    return [
        (item_label(problem, item), place_label(problem, place)) for item, place in enumerate(permutation)
    ]


def assignment_for_json(problem: Problem, permutation: Iterable[int]) -> dict[str, Any]:
    """The key that a JSON result gains where there are labels."""
    if not has_labels(problem):
        return {}
    return {
        "assignment": [{"item": item, "place": place} for item, place in assignment(problem, permutation)]
    }
