"""Prove a solution optimal, or else find the best bound, with the methods that suit the size and the time."""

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

LARGEST = 256  # places
MOST_LAYOUTS, MOST_SEATS = math.lgamma(26), 64  # the first as a logarithm; with more, a proof would be luck
# A proof for 14 items takes about so many seconds, and grows with this power of the number of layouts.
SECONDS_FOR_14, GROWTH = 0.2, 0.55
FIRST_TREE_SHARE = 0.06  # of the time; it is enough for most proofs, and the tree later gets what is left
LIKELY_TREE_SHARE = 0.7  # the same, where the tree is likely to end in time
CONVEX_SHARE = 0.3  # of the time, at most
LARGEST_SPLITTING = 36  # beyond this n, a step would hold up Ctrl-C
FEWEST_STEPS, STEP_SECONDS = (
    50,
    8e-11,
)  # with fewer a splitting gains nothing; a step takes about that times n⁶
# The seconds of a tree's set-up for each entry of a layer, and of its root for each entry and item.
ENTRY_SECONDS, ROOT_SECONDS = 3e-7, 1e-9
STEPS_A_LOOK = 50  # at its bound
PATIENCE = 8  # it goes on while so many looks like the last would close the gap


@dataclass
class Proof:
    """What is known so far. It is true at any moment."""

    problem: QAP
    solution: list[int]
    cost: int | float
    keeps_rules: bool
    bound: int | float | None = None
    found_at: float | None = None  # by `perf_counter`, if the proof has found this solution itself

    @property
    def is_optimal(self) -> bool:
        return self.keeps_rules and self.bound is not None and not self.is_better(self.bound, self.cost)

    def is_better(self, cost: int | float, other: int | float) -> bool:
        return cost > other if self.problem.maximize else cost < other

    def tighten(self, bound: int | float) -> None:
        if self.keeps_rules and self.is_better(self.cost, bound):
            bound = self.cost
        if self.bound is None or self.is_better(self.bound, bound):
            self.bound = bound


def why_no_bound(problem: Any) -> str | None:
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
    """Of a proof by the tree, judged by the number of layouts alone."""
    items, seats = problem.n_items - len(problem.fixed), len(problem.free_seats())
    layouts = math.lgamma(seats + 1) - math.lgamma(seats - items + 1)
    if problem.capacity is not None:  # the items of one place may come in any order
        shared = sum(math.lgamma(1 + count) for count in problem.room.beside(problem.fixed).clip(0).tolist())
        layouts = min(layouts, items * math.log(problem.n_places)) if seats > items else layouts - shared
    if layouts > MOST_LAYOUTS or seats > MOST_SEATS:
        return math.inf
    return SECONDS_FOR_14 * math.exp(GROWTH * (layouts - math.lgamma(15)))


class Prover:
    def __init__(self, proof: Proof, is_broken: Callable[[list[int]], Any], threads: int) -> None:
        """It keeps `proof` up to date."""
        self._proof, self._is_broken, self._threads = proof, is_broken, threads

    @cached_property
    def _form(self) -> ProofForm:
        return proof_form(self._proof.problem)

    def try_briefly(self, seconds: float, is_stopped: Callable[[], bool]) -> None:
        """Only the tree."""
        self._branch(self._new_tree(), _timer(seconds, is_stopped))

    def try_all(self, seconds: float, is_stopped: Callable[[], bool]) -> None:
        end, is_late = perf_counter() + seconds, _timer(seconds, is_stopped)
        problem, tree = self._proof.problem, None
        if _set_up_seconds_of_pair_rules(problem) <= seconds / 2:
            tree = self._new_tree()
            share = LIKELY_TREE_SHARE if likely_seconds(problem) <= seconds else FIRST_TREE_SHARE
            self._branch(tree, _timer(share * seconds, is_late))
            if self._proof.is_optimal or is_late():
                return
        relaxed = proof_form(problem, with_rules=False)  # penalties would drown all else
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
        tree.run(1, lambda: True)
        self._proof.tighten(relaxed.user_bound(min(seen if tree.bound is None else [tree.bound, *seen])))

    def _new_tree(self) -> Branching:
        form = self._form
        return Branching(form, form.halves(form.dense.encode(self._proof.solution)), self._offer)

    def _offer(self, state: np.ndarray) -> None:
        proof, solution = self._proof, self._form.dense.decode(state)
        cost = proof.problem.cost(solution)
        if (not proof.keeps_rules or proof.is_better(cost, proof.cost)) and not self._is_broken(solution):
            proof.solution, proof.cost, proof.keeps_rules, proof.found_at = (
                solution,
                cost,
                True,
                perf_counter(),
            )

    def _branch(self, tree: Branching, is_late: Callable[[], bool]) -> None:
        if self._proof.is_optimal:
            return
        tree.run(self._threads, is_late)
        if tree.bound is not None:
            self._proof.tighten(self._form.user_bound(tree.bound))
        elif self._proof.keeps_rules:
            self._proof.tighten(self._proof.cost)

    def _descend(self, form: ProofForm, is_late: Callable[[], bool]) -> None:
        for halves in convex.convex_bounds(form):
            self._proof.tighten(form.user_bound(halves))
            if self._proof.is_optimal or is_late():
                return

    def _split(self, form: ProofForm, end: float, is_stopped: Callable[[], bool]) -> None:
        """Until it stalls, or has just the time for a last look."""
        splitting, last, steps, began = Splitting(form), -math.inf, 0, perf_counter()
        goal = form.halves(form.dense.encode(self._proof.solution)) + form.slack
        while not self._proof.is_optimal and not is_stopped():
            splitting.step()
            steps, now = steps + 1, perf_counter()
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
    end = perf_counter() + seconds
    return lambda: is_stopped() or perf_counter() >= end


@cache
def compile_proofs(all_methods: bool) -> None:
    """By running each kernel on next to nothing."""
    problem = QAP([[0, 1], [2, 0]], [[0, 3], [4, 0]])
    Prover(Proof(problem, [0, 1], problem.cost([0, 1]), True), lambda _: False, 1).try_briefly(
        0, lambda: False
    )
    if all_methods:
        least_assignment(np.zeros((1, 1), np.int64))
