"""Add the rules, extra terms and move costs of a command line to its problem."""

import os
import re
from argparse import ArgumentTypeError, Namespace
from typing import Any

from manychain.commands.shared.fixes import read_pair
from manychain.commands.shared.values import number
from manychain.instances.assemble.problem import NODES
from manychain.instances.assemble.rules.adding import with_costs
from manychain.instances.assemble.rules.layouts import names_layout_table
from manychain.instances.cells.reading import Reading
from manychain.problems.errors import InputError
from manychain.problems.own_costs import NOWHERE
from manychain.problems.qap import QAP
from manychain.problems.rules.keywords import pair_rule
from manychain.problems.rules.rule import PlaceRule, Rule

LIST_OF_PLACES = re.compile(r"\s*-?\d{1,18}(\s*,\s*-?\d{1,18})*\s*")


def with_rule_options(problem: QAP, options: Namespace, reading: Reading) -> QAP:
    """Return the problem with the rules on places and pairs, extra terms, current layout and move costs."""
    rules: list[Rule] = []
    for flag in "allow", "forbid":
        pairs = [read_pair(problem, text, f"--{flag}") for (text,) in getattr(options, flag)]
        rules += [PlaceRule(item, (place,), flag == "allow") for item, place in pairs]
    for flag in "together", "apart":
        for *items, limit in getattr(options, flag):
            try:
                first, second = map(problem.item_index, items)
                rules.append(pair_rule(problem, first, second, number(limit), flag))
            except (InputError, ArgumentTypeError) as error:
                raise InputError(f"--{flag}: {error}") from None
    # A result's `repeat` may be added to the whole command, which then gives each term twice.
    extra = list(dict.fromkeys(map(tuple, options.extra)))
    if len(extra) < len(options.extra):
        reading.notice("an --extra term that is given twice counts once")
    if options.move_cost is not None and options.current is None:
        raise InputError("--move-cost needs --current")
    current, places = options.current, None
    if options.flow is not None and names_layout_table(current):  # It was read with the flows.
        current = None
    if current is not None and LIST_OF_PLACES.fullmatch(current):
        places, current = [int(place) for place in options.current.split(",")], None
        if len(places) != problem.n_items or not NOWHERE <= min(places) <= max(places) < problem.n_places:
            raise InputError(
                f"--current needs a place from 0 to {problem.n_places - 1} for each of {problem.n_items} items"
            )
        # Warn if these indices could have been meant as labels.
        problem.place_labels.tell_of_index(max(0, *places))
    problem = problem.with_rules(rules, current=places)
    move_cost = numbers_or_path(options.move_cost, "--move-cost")
    return with_costs(problem, extra, current, move_cost, options.metric, options.directed, reading)


def room_options(options: Namespace) -> dict[str, Any]:
    """Return --capacity, --sizes and --rules as keywords of `load_tables`."""
    try:
        capacity = None if options.capacity is None else _numbers(options.capacity)
    except ArgumentTypeError as error:
        raise InputError(f"--capacity: {error}; a table of capacities goes in --rules") from None
    # NODES is a word that takes the sizes from the weights of the nodes in the file of flows.
    sizes = NODES if options.sizes == NODES else numbers_or_path(options.sizes, "--sizes")
    return {"capacity": capacity, "sizes": sizes, "rules": options.rules}


def numbers_or_path(text: str | None, flag: str) -> Any:
    """Return the number or the list of numbers in `text`, or `text` itself where it seems to be a path."""
    if text is None:
        return None
    try:
        return _numbers(text)
    except ArgumentTypeError as error:
        if "." not in text and not os.path.exists(text):
            raise InputError(f"{flag}: {error}, nor a file") from None
        return text


def _numbers(text: str) -> Any:
    """Return one number, which holds for all, or a list where `text` has several between commas."""
    numbers = [number(part) for part in text.split(",")]
    return numbers if len(numbers) > 1 else numbers[0]
