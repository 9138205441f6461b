"""Convert a problem's rules, including its fixed items, to the search's numbering, and give them prices.

A price is what a chain is charged for each unit of distance by which a rule is broken. A run is a stretch of
consecutive places along the curve, which is the search's order of places. A place is *open* to an item if the
rules allow the item there, and otherwise *closed*. `manychain/strategies/sparse/chain/level.py` defines `Rules`,
`PlaceSets` and levels. `numbering.items` and `numbering.places` give the search's number for each of the user's.
"""

import math
from fractions import Fraction
from itertools import chain

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.graphs.adjacency import Adjacency
from manychain.problems.qap import QAP
from manychain.problems.rules.bans import bans
from manychain.problems.rules.rule import TOLERANCE, PairRule, PlaceRule, all_rules, open_places
from manychain.strategies.sparse.chain.level import PlaceSets, Rules
from manychain.strategies.sparse.form.costs import Numbering
from manychain.strategies.sparse.form.geometry import Placed

MEAN_PRICE = 16  # the price for an item whose flows have the mean total weight
HIGHEST_PRICE = 2**12
# An item at a closed place pays this many times its price. Only coarse levels charge that, and it draws the
# layout as a whole to where the rules want it.
ANCHORING = 5
ROUNDED = 2**22  # inexact distances that reach this size may be off by a unit or two
SAMPLE = 2**18  # about how many of the user's distances `_limits` looks at


def rules_of(problem: QAP, flow: Adjacency, places: Placed, numbering: Numbering) -> Rules:
    """Return the rules of the finest level, with their prices.

    Breaking a rule by some distance costs an item about as much as lengthening all of its flows by that distance,
    which is what mending the rule may take.
    """
    strengths = np.bincount(flow.sources, abs(flow.weights), flow.size)
    mean = math.fsum(strengths.tolist()) / (flow.size if numbering.exchanged else problem.n_items) or 1
    prices = np.clip(MEAN_PRICE * strengths / mean, MEAN_PRICE / 4, HIGHEST_PRICE).astype(np.int64)
    items, runs = _open_runs(_place_rules(problem, numbering.exchanged), numbering)
    sets = np.arange(len(items), dtype=np.int32)
    confined = Adjacency(np.searchsorted(items, np.arange(flow.size + 1)), sets, ANCHORING * prices[items])
    # A rule on a pair is listed from both ends, at the lower of its two items' prices. The sign gives its kind.
    pairs = [rule for rule in problem.rules if isinstance(rule, PairRule)]
    firsts = numbering.items[[rule.first for rule in pairs]]
    seconds = numbering.items[[rule.second for rule in pairs]]
    signs = np.array([1 if rule.is_together else -1 for rule in pairs], np.int64)
    limits = np.array(_limits(problem, pairs, places), np.int64)
    sources, targets = np.concatenate([firsts, seconds]), np.concatenate([seconds, firsts])
    order = np.argsort(sources, kind="stable")
    tied = Adjacency(
        np.searchsorted(sources[order], np.arange(flow.size + 1)),
        targets[order].astype(np.int32),
        np.tile(signs * np.minimum(prices[firsts], prices[seconds]), 2)[order],
    )
    # Prices are relative to the mean. Times the strictness, a price is about the item's total flow again.
    return Rules(confined, tied, np.tile(limits, 2)[order], runs, strictness=np.array([mean / MEAN_PRICE]))


def _limits(problem: QAP, pairs: list[PairRule], places: Placed) -> list[int]:
    """Return the distance limit of each rule on a pair, in the search's units.

    Rounded distances cannot tell one that just meets a limit from one that just misses it. So a limit is made
    slightly lenient. It is made slightly strict instead if a sample of the user's distances has one that would
    then pass wrongly.
    """
    # `blur` is the rounding error of a distance, in the search's units.
    blur = 2 if pairs and not places.is_exact and places.longest >= ROUNDED else 0
    everywhere, limits = np.arange(problem.n_places if blur else 0), []
    rows = everywhere[:: 1 + len(everywhere) ** 2 // SAMPLE, None]
    sample = np.sort(problem.between(rows, everywhere).astype(float), axis=None)
    for rule in pairs:
        sign = 1 if rule.is_together else -1
        limit = Fraction(rule.limit + (0 if places.is_exact else sign * TOLERANCE * abs(rule.limit)))
        # The two `ends` are equal if no sampled distance lies just on the wrong side of the limit.
        ends = np.searchsorted(sample, [float(limit), float(limit + 2 * sign * blur * places.unit)])
        whole = sign * (math.floor(sign * limit / places.unit) + (blur if ends[0] == ends[1] else -blur))
        limits.append(max(-places.longest - 1, min(whole, places.longest + 1)))
    return limits


def _place_rules(problem: QAP, exchanged: bool) -> list[PlaceRule]:
    """Return the rules on which places an item may take, transposed if items and places have changed roles."""
    rules = [rule for rule in (*all_rules(problem), *bans(problem)) if isinstance(rule, PlaceRule)]
    if not exchanged or not rules:
        return rules
    is_open = open_places(problem, rules).T
    is_open[list(problem.fixed.values())] &= np.equal.outer(list(problem.fixed), np.arange(problem.n_items))
    is_open = np.pad(is_open, [(0, 0), (0, problem.n_places - problem.n_items)], constant_values=True)
    is_open[list(problem.fixed.values()), problem.n_items :] = False  # a fixed item's place cannot be empty
    return [PlaceRule.of(place, ~row) for place, row in enumerate(is_open) if not row.all()]


def _open_runs(rules: list[PlaceRule], numbering: Numbering) -> tuple[np.ndarray, PlaceSets]:
    """Return the items that have rules on places, in rising order, and the set of places open to each.

    A pair of an item and a place has the key item·width + place, so a run is a series of consecutive keys.
    """
    width = len(numbering.places) + 1  # keys for each item; the spare one keeps two items' runs apart
    owners = numbering.items[[rule.item for rule in rules]]
    allows = np.array([rule.is_allowed for rule in rules], np.bool_)
    lengths = [len(rule.places) for rule in rules]
    named = np.fromiter(chain.from_iterable(rule.places for rule in rules), np.int64)
    keys = owners.repeat(lengths) * width + numbering.places[named]
    is_allowed = allows.repeat(lengths)

    # A place is open to an item if it is in all of the item's allowed lists, and in none of its forbidden lists.
    lists, closed = np.bincount(owners[allows], minlength=len(numbering.items)), keys[~is_allowed]
    allowed, counts = np.unique(keys[is_allowed], return_counts=True)
    allowed = np.setdiff1d(allowed[counts == lists[allowed // width]], closed)
    firsts = allowed[np.diff(allowed, prepend=-2) > 1]
    lasts = allowed[np.diff(allowed, append=2**62) > 1]

    # For an item without an allowed list, the runs are the gaps between its forbidden places.
    # The `walls` are those places' keys, and the spare keys just before and just after the item's own.
    items = np.unique(owners)
    free = items[lists[items] == 0] * width
    walls = np.unique(np.concatenate([closed[lists[closed // width] == 0], free - 1, free + width - 1]))
    is_gap = (np.diff(walls) > 1) & np.isin(walls[1:] // width * width, free)
    is_gap &= (walls[:-1] + 1) // width == walls[1:] // width
    firsts = np.sort(np.concatenate([firsts, walls[:-1][is_gap] + 1]))
    lasts = np.sort(np.concatenate([lasts, walls[1:][is_gap] - 1]))

    starts = np.append(np.searchsorted(firsts, items * width), len(firsts))
    if (np.diff(starts) == 0).any():
        raise InputError("no layout keeps all the allowed and forbidden places: they leave an item none")
    return items, PlaceSets(starts, firsts % width, lasts % width)
