"""Decide when a search tries to prove its result optimal, and put the proof's outcome into the result.

A proof is branch and bound (manychain/proofs/prover.py). Under a small `max_moves` it instead tries every
*plan*, which here is a layout within that many moves of the current one. The chains' *lead* is the time for
which they run before the proof. The *incumbent* is a solution that the proof found and the chains did not.
The `Checker` tests solutions against the rules. A result's `repeat` is the options that give it again.
"""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from time import perf_counter

from manychain.backends.choice import announcing_compilation
from manychain.problems.qap import QAP
from manychain.proofs.few_moves import can_try_every_plan, compile_plans, try_every_plan
from manychain.proofs.prover import Proof, Prover, compile_proofs, likely_seconds, why_no_bound
from manychain.search.clock import Clock
from manychain.search.context import Context
from manychain.search.outcome.alternatives import Alternatives
from manychain.search.outcome.checker import Checker
from manychain.search.outcome.result import Result
from manychain.search.outcome.standings import Standings
from manychain.search.run import Run
from manychain.strategies.request import DEFAULT_SECONDS, Request

PROOF_SHARE = 0.5  # the largest share of the time that a proof gets
BRIEF_SHARE = 0.012  # the share of the time for a proof that is not likely to succeed
SHORTEST_TRY = 0.01  # seconds; an unlikely proof that would get less is not tried
# The chains run alone for this many seconds at n = 12, in which they mostly find the optimum. That time grows
# with the fifth power of n.
LEAD_FOR_12 = 0.01
LOOK_SECONDS = 0.02  # the time between two reports of progress while a proof runs


class Proving:
    """The one attempt at a proof that a search may make.

    The chains run first, and rest while the proof runs. If it fails, they go on.
    """

    def __init__(self, checker: Checker, request: Request, context: Context) -> None:
        self._checker, self._request, self._context = checker, request, context
        self._proof: Proof | None = None
        self._found_seconds = 0.0  # the time on the search's clock at which the proof found its solution
        # The time that the proof may take; 0 if none is wanted, or once it has been tried.
        self._seconds = 0.0
        self._tries_every_plan = request.prove is not False and can_try_every_plan(checker.problem)
        if self._tries_every_plan:
            self._seconds = PROOF_SHARE * (request.time or DEFAULT_SECONDS)
        elif reason := why_no_bound(checker.problem):
            if request.prove:
                context.notify(f"no bound is computed: {reason}")
        elif request.prove:
            self._seconds = PROOF_SHARE * (request.time or DEFAULT_SECONDS)
        elif request.prove is None and request.time and request.steps is None and request.stop_at is None:
            assert isinstance(checker.problem, QAP)
            self._seconds = _default_seconds(checker.problem, request.time)

    def try_if_due(self, run: Run) -> None:
        """Try the proof between two rounds of a timed search, once the chains have had their lead.

        A proof of optimality ends the run, unless the user wants all chains for their own sake. A solution of
        the proof's that reaches the target ends it too.
        """
        limits, problem = run.limits, self._checker.problem
        if not self._seconds or limits.seconds is None or limits.steps is not None or limits.stop_at:
            return
        lead = min(LEAD_FOR_12 * (problem.size / 12) ** 5, 0.9 * (limits.seconds - self._seconds))
        if run.clock.read() < lead or (limits.target is not None and run.scores.reaches(limits.target)):
            return
        assert run.scores.solution is not None
        seconds = min(self._seconds, limits.seconds - run.clock.read())
        proof = self._try(run.scores.solution, seconds, run.clock, run.show_progress)
        if proof.keeps_rules and limits.target is not None and not proof.is_better(limits.target, proof.cost):
            run.end("target")
        elif proof.is_optimal and not self._request.wants_all_chains:
            run.end("finished")

    def judged(self, result: Result, alternatives: Alternatives) -> Result:
        """Return the result with its `optimal` and `bound`, and with any better solution that a proof found.

        A proof that is wanted and has not been tried yet is tried here.
        """
        checker, request = self._checker, self._request
        # First try the simple bound, which needs no search.
        if not result.optimal and request.prove is not False and checker.is_optimal(result.permutation):
            result = replace(result, optimal=True)
        # If no chain took a step, `try_if_due` has had no chance.
        is_wanted = request.prove or self._tries_every_plan or result.proposals == 0
        if self._seconds and is_wanted and not result.optimal and result.stopped_by != "interrupt":
            result = self._tried_afterwards(result)
        proof, incumbent = self._proof, self._incumbent
        if incumbent is not None and checker.is_better(incumbent, result.cost):
            # The details describe the chains' best solution, so they are dropped with it.
            result = replace(alternatives.led_by(incumbent, result), details={})
        # The chains alone would not find this solution again, so `repeat` must carry it.
        if incumbent == result.permutation:
            repeat = ["--incumbent", ",".join(map(str, result.permutation)), *result.repeat]
            result = replace(result, repeat=result.repeat and repeat, found_seconds=self._found_seconds)
        if proof is not None and proof.bound is not None and not result.optimal:
            result = replace(result, bound=proof.bound, optimal=not proof.is_better(proof.bound, result.cost))
        return replace(result, bound=result.cost) if result.optimal else result

    def stand_in_for(self, standings: Standings) -> None:
        """Give the checker the proof's solution, which may be the only one if no chain has kept the rules."""
        if self._incumbent and standings.has_begun and self._checker.broken(standings.solution):
            self._checker.at_hand.append(self._incumbent)

    @property
    def _incumbent(self) -> list[int] | None:
        """A solution that a proof has found by itself, in this run or in the one that is repeated."""
        proof = self._proof
        return proof.solution if proof is not None and proof.found_at is not None else self._request.incumbent

    def _tried_afterwards(self, result: Result) -> Result:
        """Try the proof after the search has ended, and return the result with that time added."""
        clock, time = Clock(), self._request.time
        clock.set(result.search_seconds)
        seconds = self._seconds if time is None else min(self._seconds, time - result.search_seconds)
        try:
            self._try(result.permutation, seconds, clock, lambda: None)
            self._context.interrupts.check()
        except KeyboardInterrupt:
            result = replace(result, stopped_by="interrupt")
        return replace(result, search_seconds=clock.read())

    def _try(
        self, solution: list[int], seconds: float, clock: Clock, show_progress: Callable[[], None]
    ) -> Proof:
        """Run the proof from `solution` for at most `seconds`, in a thread, and return its state.

        Compilation is taken off the clock. The calling thread shows progress meanwhile.
        """
        checker, problem, interrupts = self._checker, self._checker.problem, self._context.interrupts
        assert isinstance(problem, QAP)
        self._seconds, is_thorough, before = 0.0, bool(self._request.prove), clock.read()
        try:
            with announcing_compilation(self._context.notify):
                interrupts.wait_for(
                    compile_plans if self._tries_every_plan else lambda: compile_proofs(is_thorough)
                )
        finally:
            clock.set(before)
        began, has_left = perf_counter(), threading.Event()
        proof = self._proof = Proof(problem, solution, problem.cost(solution), not checker.broken(solution))

        def prove() -> None:
            def is_called_off() -> bool:
                return interrupts.requested or has_left.is_set()

            if self._tries_every_plan:
                return try_every_plan(
                    proof, checker.broken, lambda: is_called_off() or perf_counter() > began + seconds
                )
            prover = Prover(proof, checker.broken, self._request.threads)
            attempt = prover.try_all if is_thorough else prover.try_briefly
            attempt(began + seconds - perf_counter(), is_called_off)

        with ThreadPoolExecutor(1, thread_name_prefix="manychain proof") as thread:
            try:
                running = thread.submit(prove)
                while wait([running], LOOK_SECONDS).not_done:
                    show_progress()
                running.result()
            finally:
                has_left.set()
        self._found_seconds = before + (proof.found_at or began) - began
        return proof


def _default_seconds(problem: QAP, time: float) -> float:
    """Return the seconds that a proof gets, out of `time`, where the user has not said whether to try one."""
    likely = likely_seconds(problem)
    if likely <= PROOF_SHARE * time:
        return PROOF_SHARE * time
    return BRIEF_SHARE * time if likely < math.inf and BRIEF_SHARE * time >= SHORTEST_TRY else 0.0
