"""Read the problem and the solution that a command line names, and refuse flags that do not go together."""

import os
from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any

from manychain import instances
from manychain.commands.shared.fixes import read_fixes
from manychain.commands.shared.floors import names_floor, read_floor
from manychain.commands.shared.problem_options import (
    DEFAULT_INSTANCE,
    reading_flags,
    reading_options,
    rule_flags,
    table_sources,
)
from manychain.commands.shared.rules import LIST_OF_PLACES, room_options, with_rule_options
from manychain.display.terminal import notice
from manychain.instances.assemble.coordinates import with_coordinates
from manychain.instances.assemble.floor import read_rooms
from manychain.instances.assemble.graphs import read_network
from manychain.instances.assemble.places import parse_places
from manychain.instances.assemble.problem import NODES, load_tables, with_linear_costs
from manychain.instances.assemble.rules.adding import with_room_and_rules
from manychain.instances.assemble.rules.layouts import names_layout_table, read_assignment
from manychain.instances.cells.opening import names_workbook
from manychain.instances.cells.reading import reading_of
from manychain.instances.lookup import SUFFIXES
from manychain.problems.errors import InputError, warnings_to
from manychain.problems.floors.floor import Floor
from manychain.problems.qap import QAP
from manychain.problems.tsp import TSP


def read_instance(options: Namespace) -> QAP | TSP:
    """Return the problem in INSTANCE or in the tables. `read_problem` adds the goal and the remaining rules."""
    reading: dict[str, Any] = reading_options(options)
    if any(each is not None for each in (options.flow, options.distance, options.places, options.network)):
        return load_tables(
            options.flow,
            _places(options),
            options.linear,
            coordinates=options.coordinates,
            current=options.current if names_layout_table(options.current) else None,
            on_notice=notice,
            **room_options(options),
            **reading,
        )
    # The problem is an INSTANCE. Refuse the flags that apply only to tables.
    if options.metric is not None:
        raise InputError("--metric applies only to the coordinates in --distance")
    if misplaced := {"closeness", "format", "columns", "unweighted"} & reading.keys():
        raise InputError(f"--{min(misplaced)} applies only to --flow")
    if options.cell_size is not None:
        raise InputError("--cell-size applies only to a floor plan in --distance")
    if options.directed is not None:
        raise InputError(f"{reading_flags(options)[-1]} applies only to --flow")
    if options.linear is None:
        if reading and not table_sources(options):
            raise InputError(f"--{next(iter(reading))} applies only to --flow, --distance and --linear")
        return instances.load(DEFAULT_INSTANCE if options.instance is None else options.instance)
    if options.instance is None:
        raise InputError("--linear needs an INSTANCE, or --flow and --distance")
    problem = instances.load(options.instance)
    if isinstance(problem, TSP):
        raise InputError("--linear applies only to a QAP, and this instance is a TSP")
    return with_linear_costs(problem, options.linear, on_notice=notice, **reading)


def _places(options: Namespace) -> Any:
    """Return the places that --distance, --places or --network gives, as `load_tables` takes them."""
    for flag, value in ("--places", options.places), ("--network", options.network):
        given = (options.distance, options.instance, options.places, options.network)
        if value is not None and (options.flow is None or sum(each is not None for each in given) > 1):
            raise InputError(f"{flag} goes with --flow, in place of --distance or an INSTANCE")
    if options.places is not None:
        parse_places(options.places, 1)  # This reports a typing error before a long file is read.
        return partial(parse_places, options.places)
    if options.network is not None:
        return read_network(options.network, reading_of(options.decimal, options.encoding, notice))
    if options.instance is not None:
        raise InputError(f"give either the instance {options.instance!r} or --flow and --distance, not both")
    if options.flow is None or options.distance is None:
        raise InputError(
            "--flow and --distance go together; give both, or --flow and --places, --network or --areas"
        )
    return options.distance


def read_problem(options: Namespace) -> QAP | Floor | TSP:
    """Return the whole problem that the options describe, with its goal and its rules."""
    if names_floor(options):
        return read_floor(options)
    with warnings_to(notice):
        problem = read_instance(options)
    flags = ["--fix"] if options.fix or options.fix_index else []
    flags += rule_flags(options)
    if options.coordinates is not None:
        flags.append("--coordinates")
    if isinstance(problem, TSP):
        if flags:
            raise InputError(f"{flags[0]} applies only to a QAP, and this instance is a TSP")
        return TSP(problem.distance, maximize=True, name=problem.name) if options.maximize else problem
    reading = reading_of(options.decimal, options.encoding, notice, options.closeness, options.cell_size)
    with warnings_to(notice):
        if options.flow is None:  # Otherwise `read_instance` has applied these options already.
            if options.sizes == NODES:
                raise InputError("--sizes nodes needs a METIS file in --flow")
            with_sizes = replace(reading, has_sizes=options.sizes is not None)
            problem = with_room_and_rules(problem, reading=with_sizes, **room_options(options))
            if options.coordinates is not None:
                problem = with_coordinates(problem, options.coordinates, reading)
        problem = problem.varied(read_fixes(problem, options.fix, options.fix_index), options.maximize)
        return with_rule_options(problem, options, reading)


def read_solution(source: str, problem: QAP | Floor | TSP) -> instances.Solution:
    """Return the solution in a file, or in a list of places from 0 with commas between.

    A list is never taken for a file's name or for labels, so that flags which repeat a run keep their meaning.
    """
    if LIST_OF_PLACES.fullmatch(source):
        places = problem.checked_permutation([int(place) for place in source.split(",")])
        return instances.Solution(places.tolist(), None, [])
    if "," in source and not os.path.exists(source):
        raise InputError(f"{source!r:.80} is neither a file nor a list of places such as 2,0,1")
    if not isinstance(problem, Floor) and (
        source.lower().endswith((".csv", ".tsv")) or names_workbook(source)
    ):
        if isinstance(problem, TSP):
            raise InputError("a .csv holds items and their places; give a tour as .tour, .sln or .json")
        return instances.Solution(read_assignment(source, problem))
    solution = instances.read_solution(source, problem)
    for note in solution.notes:
        notice(note)
    return solution


def with_solution(
    source: str, problem: QAP | Floor | TSP, options: Namespace
) -> tuple[QAP | Floor | TSP, instances.Solution]:
    """Return the problem and the solution that `evaluate` is to price.

    On a floor, `source` may be any table of rooms. The problem returned then holds those rooms, and the
    solution is empty.
    """
    if not isinstance(problem, Floor) or source.lower().endswith(".json") or LIST_OF_PLACES.fullmatch(source):
        return problem, read_solution(source, problem)
    rooms = read_rooms(source, problem.items, reading_of(options.decimal, options.encoding, notice))
    with warnings_to(notice):
        return problem.with_given_rooms(rooms), instances.Solution([])


def files_read(options: Namespace) -> list[str | PathLike[str]]:
    """Return the paths that no output may replace. The file of --start may be, as the result is never worse."""
    paths: list[str | PathLike[str]] = [*table_sources(options)]
    if getattr(options, "checkpoint", None) is not None:
        paths.append(options.checkpoint)
    if options.instance is not None:
        with suppress(InputError):  # A built-in instance has no file.
            paths.append(instances.locate(options.instance, SUFFIXES))
    return paths
