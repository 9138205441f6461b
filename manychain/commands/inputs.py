"""The problem and the solution that a command line names."""

import os
import re
from argparse import Namespace

from manychain import instances
from manychain.commands.terminal import notice
from manychain.problems.errors import InputError
from manychain.problems.qap import QAP
from manychain.problems.tsp import TSP

_LIST_OF_PLACES = re.compile(r"\s*-?\d{1,18}(\s*,\s*-?\d{1,18})*\s*")


def read_problem(options: Namespace) -> QAP | TSP:
    """The instance, with --fix and --maximize applied."""
    problem = instances.load(options.instance)
    if not options.fix and not options.maximize:
        return problem
    if isinstance(problem, TSP):
        if options.fix:
            raise InputError("--fix applies only to a QAP, and this instance is a TSP")
        return TSP(problem.distance, maximize=True, name=problem.name)
    fixed = dict(problem.fixed)
    for item, place in options.fix:
        if fixed.setdefault(item, place) != place:
            raise InputError(f"--fix puts item {item} both at place {fixed[item]} and at place {place}")
    maximize = options.maximize or problem.maximize
    return QAP(problem.flow, problem.distance, problem.linear, fixed, maximize, name=problem.name)


def read_solution(source: str, problem: QAP | TSP) -> instances.Solution:
    """A solution file, or places from 0 with commas between.

    A list is never taken for a file's name, so that `repeat` means the same in every folder.
    """
    if _LIST_OF_PLACES.fullmatch(source):
        places = problem.checked_permutation([int(place) for place in source.split(",")])
        return instances.Solution(places.tolist(), None, [])
    if "," in source and not os.path.exists(source):
        raise InputError(f"{source!r:.80} is neither a file nor a list of places such as 2,0,1")
    solution = instances.read_solution(source, problem)
    for note in solution.notes:
        notice(note)
    return solution
