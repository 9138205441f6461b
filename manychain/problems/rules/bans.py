"""Linear costs so huge that they mean "forbidden"."""

from fractions import Fraction

import numpy as np

from manychain.problems.matrices import largest
from manychain.problems.qap import QAP
from manychain.problems.rules.rule import PlaceRule

OUTLIER = 1000  # times the rest of the cost
LEAST_BAN = 10**25  # a linear cost of this size means "forbidden", if it dwarfs the rest


def bans(problem: QAP) -> list[PlaceRule]:
    """Those that are written as linear costs."""
    if problem.linear is None or largest(problem.linear) < LEAST_BAN:
        return []
    is_ban = (-problem.linear if problem.maximize else problem.linear) >= LEAST_BAN
    rest = max(
        Fraction(largest(problem.linear[~is_ban])),
        *(
            Fraction(largest(a)) * Fraction(largest(b))
            for a, b in ((problem.flow, problem.distance), *problem.extra)
        ),
    )
    if rest * OUTLIER > LEAST_BAN:
        return []
    return [
        PlaceRule(item, tuple(np.flatnonzero(row != is_short).tolist()), is_short)
        for item, row in enumerate(is_ban)
        if row.any()
        for is_short in [bool(2 * row.sum() > len(row) and not row.all())]
    ]
