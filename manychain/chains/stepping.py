"""How a chain moves through its program and keeps its record. All kernels in Python share these functions.

A program (program.py) has runs, each of which begins with a restart, and segments, each of which holds one
temperature. `chain` is a record whose fields state.py describes. Its work counts steps, with extra for
acceptances and restarts. It is quiet while its cost does not change, and restarts after `patience` such steps.
"""

from typing import Any

from manychain.chains.compiling import portable_part
from manychain.chains.program import Program
from manychain.chains.samples import steps_to_sample
from manychain.chains.state import NEVER


@portable_part
def is_running(chain: Any, work_limit: int) -> bool:
    return chain["step"] < chain["goal"] and chain["work"] < work_limit


@portable_part
def follow_program(chain: Any, program: Program) -> bool:
    """Enter the run and segment of the next step. Return whether the chain must restart before that step."""
    restarts = chain["run_left"] == 0 or chain["quiet"] >= program.patience
    if chain["run_left"] == 0:
        run = program.runs[chain["run"] % len(program.runs)]
        chain["run"] += 1
        chain["run_left"] = run["steps"]
        chain["run_segment"] = run["segment"]
    if restarts:
        chain["quiet"] = 0
        chain["starts"] += 1
        chain["work"] += program.restart_work
    if restarts or chain["segment_left"] == 0:
        chain["segment"] = chain["run_segment"] if restarts else program.segments[chain["segment"]]["next"]
        chain["segment_left"] = program.segments[chain["segment"]]["steps"]
    return restarts


@portable_part
def stretch(chain: Any, program: Program, work_limit: int) -> int:
    """Return the length of the next stretch: how many proposals may be rejected before anything else is due.

    What may be due is a new segment or run, a restart, a sample, the goal or the work limit. The length is at
    least 1.
    """
    in_program = min(chain["run_left"], chain["segment_left"], program.patience - chain["quiet"])
    in_budget = min(chain["goal"] - chain["step"], work_limit - chain["work"])
    return max(1, min(in_program, in_budget, steps_to_sample(chain, program)))


@portable_part
def count_steps(chain: Any, steps: int) -> None:
    chain["step"] += steps
    chain["work"] += steps
    chain["quiet"] += steps
    chain["run_left"] -= steps
    chain["segment_left"] -= steps


@portable_part
def count_acceptance(chain: Any, program: Program, delta: int) -> None:
    """Enter an accepted move in the chain's record. Call this after `count_steps` has counted its step."""
    chain["cost"] += delta
    chain["accepted"] += 1
    chain["uphill"] += 1 if delta > 0 else 0
    chain["work"] += program.accept_work
    chain["quiet"] = chain["quiet"] if delta == 0 else 0


@portable_part
def keep_best(chain: Any, current: Any, best: Any, uncounted_steps: int = 0) -> None:
    """Keep the current state if it is the chain's best so far, and note the step at which it was found.

    `uncounted_steps` are steps that the chain has made, but that `count_steps` has not entered yet.
    """
    if chain["cost"] < chain["best_cost"]:
        chain["best_cost"], chain["best_step"] = chain["cost"], chain["step"] + uncounted_steps
        if chain["cost"] <= chain["target"] and chain["target_step"] == NEVER:
            chain["target_step"] = chain["best_step"]
        for i in range(len(best)):
            best[i] = current[i]
