"""Prove a solution optimal, or else find the best bound, with the methods that suit the size and the time.

The methods are branch and bound (the *tree*, branching.py), a convex bound (convex.py) and a semidefinite bound
(the *splitting*, semidefinite.py). A *seat* is room for one item at a place. A *layer* is a flow matrix with its
distance matrix. *Halves* are half units of cost, in which proofs count: see form.py.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from time import perf_counter
from typing import Any

import numpy as np

from manychain.problems.qap import QAP
from manychain.problems.rules.rule import PairRule
from manychain.proofs import convex
from manychain.proofs.assignment import least_assignment
from manychain.proofs.branching import Branching
from manychain.proofs.form import ProofForm, proof_form
from manychain.proofs.semidefinite import Splitting

LARGEST = 256  # the most seats for which any bound is computed
# Beyond either of these two limits, a proof would be luck.
MOST_LAYOUTS = math.lgamma(26)  # the natural logarithm of the number of layouts, here of 25!
MOST_SEATS = 64
SECONDS_FOR_14 = 0.2  # about the time of a proof for 14 items
GROWTH = 0.55  # The time of a proof grows with this power of the number of layouts.
# The tree's first turn gets this share of the time. That is enough for most proofs, and it later gets the rest.
FIRST_TREE_SHARE = 0.06
LIKELY_TREE_SHARE = 0.7  # the share of that turn where the tree is likely to end in time
CONVEX_SHARE = 0.3  # the largest share of the time that the convex bound gets
LARGEST_SPLITTING = 36  # Beyond this n, one step of the splitting would hold up Ctrl-C.
FEWEST_STEPS = 50  # With time for fewer steps, the splitting gains nothing.
STEP_SECONDS = 8e-11  # A step of the splitting takes about so many seconds times n⁶.
ENTRY_SECONDS = 3e-7  # the time to set up a tree, for each entry of a layer
ROOT_SECONDS = 1e-9  # the time to bound a tree's root, for each entry of a layer and each item
STEPS_A_LOOK = 50  # the steps of the splitting between two computations of its bound
PATIENCE = 8  # The splitting goes on while so many gains like its last one would close the gap.


@dataclass
class Proof:
    """The best solution and the best bound that are known so far. Both are valid whenever a proof is stopped."""

    problem: QAP
    solution: list[int]
    cost: int | float
    keeps_rules: bool
    bound: int | float | None = None
    found_at: float | None = None  # the `perf_counter` at which the proof found this solution, if it did

    @property
    def is_optimal(self) -> bool:
        return self.keeps_rules and self.bound is not None and not self.is_better(self.bound, self.cost)

    def is_better(self, cost: int | float, other: int | float) -> bool:
        return cost > other if self.problem.maximize else cost < other

    def tighten(self, bound: int | float) -> None:
        """Keep this bound if it is tighter, but never let it pass the cost of a solution that keeps the rules."""
        if self.keeps_rules and self.is_better(self.cost, bound):
            bound = self.cost
        if self.bound is None or self.is_better(self.bound, bound):
            self.bound = bound


def why_no_bound(problem: Any) -> str | None:
    """Return the reason that no bound can be computed for this problem, or None if one can."""
    if not isinstance(problem, QAP):
        return "bounds are known only for a QAP"
    if problem.limits_moves:
        return "under max_moves, this problem has too many plans to try them all"
    if problem.sizes is not None:
        return "none is known for items with sizes"
    if not problem.fits_matrices or problem.size > LARGEST:
        return f"bounds take at most {LARGEST} places, counted as often as they hold items"
    return None


def likely_seconds(problem: QAP) -> float:
    """Estimate the seconds of a proof by the tree, from the number of layouts alone; infinity if hopeless."""
    items, seats = problem.n_items - len(problem.fixed), len(problem.free_seats())
    layouts = math.lgamma(seats + 1) - math.lgamma(seats - items + 1)
    if problem.capacity is not None:  # Layouts that only reorder the items of one place count once.
        # `room.beside` gives the capacity that the fixed items leave at each place.
        shared = sum(math.lgamma(1 + count) for count in problem.room.beside(problem.fixed).clip(0).tolist())
        layouts = min(layouts, items * math.log(problem.n_places)) if seats > items else layouts - shared
    if layouts > MOST_LAYOUTS or seats > MOST_SEATS:
        return math.inf
    return SECONDS_FOR_14 * math.exp(GROWTH * (layouts - math.lgamma(15)))


class Prover:
    def __init__(self, proof: Proof, is_broken: Callable[[list[int]], Any], threads: int) -> None:
        """Prepare to improve `proof` in place. `is_broken` tells whether a solution breaks a rule."""
        self._proof, self._is_broken, self._threads = proof, is_broken, threads

    @cached_property
    def _form(self) -> ProofForm:
        return proof_form(self._proof.problem)

    def try_briefly(self, seconds: float, is_stopped: Callable[[], bool]) -> None:
        """Search the tree for at most `seconds`, and try no other method."""
        self._branch(self._new_tree(), _timer(seconds, is_stopped))

    def try_all(self, seconds: float, is_stopped: Callable[[], bool]) -> None:
        """Share `seconds` among the tree, the convex bound and the splitting, and give the tree what is left."""
        end, is_late = perf_counter() + seconds, _timer(seconds, is_stopped)
        problem, tree = self._proof.problem, None
        if _set_up_seconds_of_pair_rules(problem) <= seconds / 2:
            tree = self._new_tree()
            share = LIKELY_TREE_SHARE if likely_seconds(problem) <= seconds else FIRST_TREE_SHARE
            self._branch(tree, _timer(share * seconds, is_late))
            if self._proof.is_optimal or is_late():
                return
        relaxed = proof_form(problem, with_rules=False)  # The rules' penalties would swamp all other costs.
        if tree is None:
            self._bound_at_the_root(relaxed)
        if convex.applies(relaxed) and not is_late():
            self._descend(relaxed, _timer(CONVEX_SHARE * seconds, is_late))
        n = relaxed.size
        if 2 < n <= LARGEST_SPLITTING and FEWEST_STEPS * STEP_SECONDS * n**6 < end - perf_counter():
            self._split(relaxed, end, is_stopped)
        if tree is not None:
            self._branch(tree, is_late)

    def _bound_at_the_root(self, relaxed: ProofForm) -> None:
        """Bound a form without the rules. Layouts that turn up may break them, so they only limit the bound."""
        seen = [relaxed.halves(relaxed.dense.encode(self._proof.solution))]
        tree = Branching(relaxed, seen[0], lambda state: seen.append(relaxed.halves(state)))
        tree.run(1, lambda: True)  # A tree that is already late bounds only its root.
        self._proof.tighten(relaxed.user_bound(min(seen if tree.bound is None else [tree.bound, *seen])))

    def _new_tree(self) -> Branching:
        form = self._form
        return Branching(form, form.halves(form.dense.encode(self._proof.solution)), self._offer)

    def _offer(self, state: np.ndarray) -> None:
        """Make a state from the tree the proof's solution, if it keeps the rules and is an improvement."""
        proof, solution = self._proof, self._form.dense.decode(state)
        cost = proof.problem.cost(solution)
        if (not proof.keeps_rules or proof.is_better(cost, proof.cost)) and not self._is_broken(solution):
            proof.solution, proof.cost = solution, cost
            proof.keeps_rules, proof.found_at = True, perf_counter()

    def _branch(self, tree: Branching, is_late: Callable[[], bool]) -> None:
        if self._proof.is_optimal:
            return
        tree.run(self._threads, is_late)
        if tree.bound is not None:
            self._proof.tighten(self._form.user_bound(tree.bound))
        elif self._proof.keeps_rules:
            self._proof.tighten(self._proof.cost)

    def _descend(self, form: ProofForm, is_late: Callable[[], bool]) -> None:
        """Tighten the proof with convex bounds, until they end or the time is up."""
        for halves in convex.convex_bounds(form):
            self._proof.tighten(form.user_bound(halves))
            if self._proof.is_optimal or is_late():
                return

    def _split(self, form: ProofForm, end: float, is_stopped: Callable[[], bool]) -> None:
        """Tighten the proof with semidefinite bounds, until just enough time is left before `end` for a last one.

        It ends sooner if the bound stalls while more than half of its time is left for the tree.
        """
        splitting, last, steps, began = Splitting(form), -math.inf, 0, perf_counter()
        # A bound above `goal` proves the solution optimal. `slack` allows for whole units and for rounding.
        goal = form.halves(form.dense.encode(self._proof.solution)) + form.slack
        while not self._proof.is_optimal and not is_stopped():
            splitting.step()
            steps, now = steps + 1, perf_counter()
            # Another step and a bound would take about as long as four steps.
            is_last = now + 4 * (now - began) / steps > end
            if not is_last and (steps % STEPS_A_LOOK or now + STEPS_A_LOOK * (now - began) / steps > end):
                continue
            halves = splitting.bound()
            self._proof.tighten(form.user_bound(halves))
            has_time_for_the_tree = now - began < end - now
            if is_last or (has_time_for_the_tree and PATIENCE * (halves - last + 1) < goal - halves):
                return
            last = halves


def _set_up_seconds_of_pair_rules(problem: QAP) -> float:
    """Estimate what these rules add to a tree's set-up: each distance that they name is a layer of the form."""
    layers = len({(rule.limit, rule.is_together) for rule in problem.rules if isinstance(rule, PairRule)})
    return layers * problem.size**2 * (ENTRY_SECONDS + ROOT_SECONDS * problem.size)


def _timer(seconds: float, is_stopped: Callable[[], bool]) -> Callable[[], bool]:
    """Return a function that tells whether `seconds` have passed from this call, or `is_stopped` says so."""
    end = perf_counter() + seconds
    return lambda: is_stopped() or perf_counter() >= end


@cache
def compile_proofs(all_methods: bool) -> None:
    """Compile the tree's kernel, and with `all_methods` that of the other bounds, by running a tiny problem."""
    problem = QAP([[0, 1], [2, 0]], [[0, 3], [4, 0]])
    Prover(Proof(problem, [0, 1], problem.cost([0, 1]), True), lambda _: False, 1).try_briefly(
        0, lambda: False
    )
    if all_methods:
        least_assignment(np.zeros((1, 1), np.int64))
