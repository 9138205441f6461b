"""Read the Floor that --flow, --areas and --floor describe."""

import re
from argparse import ArgumentTypeError, Namespace

from manychain.commands.shared.problem_options import reading_options, rule_flags
from manychain.commands.shared.rules import numbers_or_path
from manychain.commands.shared.values import real
from manychain.display.terminal import notice
from manychain.instances.assemble.floor import load_floor
from manychain.problems.errors import InputError
from manychain.problems.floors.floor import Floor

# A floor refuses these options, which apply only to problems whose places are fixed.
OF_FIXED_PLACES = (
    "distance",
    "places",
    "network",
    "linear",
    "coordinates",
    "cell_size",
    "maximize",
    "fix",
    "fix_index",
)


def names_floor(options: Namespace) -> bool:
    """Return whether any flag is given that only a floor takes."""
    return any(
        each is not None for each in (options.areas, options.floor, options.max_aspect, options.min_side)
    )


def read_floor(options: Namespace) -> Floor:
    """Return the floor, after refusing any flag that applies only to fixed places."""
    for name in "flow", "areas", "floor":
        if getattr(options, name) is None:
            raise InputError(f"--{name} is missing: a floor needs --flow FILE --areas FILE --floor 60x40")
    refused = [f"--{name.replace('_', '-')}" for name in OF_FIXED_PLACES if getattr(options, name)]
    # Of the flags for rules, a floor takes only --current.
    refused += rule_flags(Namespace(**vars(options) | {"current": None}))
    if refused or options.instance is not None:
        flag = refused[0].partition("=")[0] if refused else "INSTANCE"
        raise InputError(f"a floor of --areas takes no {flag}, which is for fixed places")
    try:
        width, height = map(real, re.split("[x×X*]", options.floor))
    except (ValueError, ArgumentTypeError):
        raise InputError(
            f"--floor takes a width and a height, such as 60x40, and not {options.floor!r:.40}"
        ) from None
    return load_floor(
        options.flow,
        numbers_or_path(options.areas, "--areas"),
        width,
        height,
        max_aspect=options.max_aspect,
        min_side=options.min_side,
        current=options.current,
        on_notice=notice,
        **reading_options(options),
    )
