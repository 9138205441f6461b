"""Coordinates that only say where the places lie in a picture."""

from dataclasses import replace

from manychain.instances.cells.opening import Source
from manychain.instances.cells.reading import ListOptions, Reading
from manychain.instances.detect.forms import TableKind, detected
from manychain.instances.parse.labels import Table
from manychain.instances.parse.points import read_points
from manychain.problems.errors import InputError
from manychain.problems.graphs.floor_plan import FloorPlan
from manychain.problems.labels import absent, listed, positions, suggestion
from manychain.problems.qap import QAP


def with_coordinates(problem: QAP, source: Source, reading: Reading) -> QAP:
    """Return the problem with the picture in a list of name, x and y, or in a floor plan. No cost changes."""
    points, plan = _read(source, reading)
    order = _order(points, problem, reading)
    plan = None if plan is None else replace(plan, places=plan.places[order])
    return problem.with_picture(points.values[order, :2], plan)


def _read(source: Source, reading: Reading) -> tuple[Table, FloorPlan | None]:
    """Return a row of coordinates for each place, and the floor plan if the file draws one."""

    def notice(text: str) -> None:
        if "--metric" not in text and "at distance 0" not in text:  # these say nothing of a picture
            reading.notice(text)

    quiet = replace(reading, notice=notice)
    with detected(source, ListOptions(role="coordinates"), quiet) as (kind, found, _):
        # `found` is that very pair for a PLAN, a Table of bare numbers for an ARRAY, and otherwise cells.
        if kind == TableKind.PLAN:
            return found
        if kind == TableKind.ARRAY and found.values.shape[1] not in (2, 3):
            raise InputError(f"{found.source}: expected a row of x and y for each place")
        if kind == TableKind.POINTS and len(found.columns) < 3 and found.row(0)[:2] != ["x", "y"]:
            raise InputError(f"{found.source}: expected columns headed name, x and y")
        return found if kind == TableKind.ARRAY else read_points(found, quiet), None


def _order(points: Table, problem: QAP, reading: Reading) -> list[int]:
    """Return each place's row in `points`, by label if all match, and otherwise by position."""
    wanted = [problem.place_label(place) for place in range(problem.n_places)]
    missing = absent(wanted, points.rows or ())
    if not missing:
        return positions(points.rows or (), wanted)
    if points.rows and problem.places:
        hint = suggestion(missing[0], absent(points.rows, wanted))
        raise InputError(f"{points.source} gives no coordinates for {listed(missing)}{hint}")
    if len(points.values) != problem.n_places:
        raise InputError(
            f"{points.source} has {len(points.values)} places, but the problem has {len(wanted)}"
        )
    if points.rows or problem.places:
        reading.notice(f"{points.source}: taken in the order of the problem's places")
    return list(range(problem.n_places))
