"""Samples of a chain at equally spaced steps, which kernels write as they go and a trace is made from."""

from typing import Any

from manychain.chains.compiling import portable_part
from manychain.chains.program import Program

# A sample holds these fields of a chain's record, in this order.
SAMPLED_FIELDS = ("cost", "best_cost", "accepted", "segment")
SAMPLE_CELLS = len(SAMPLED_FIELDS)


@portable_part
def steps_to_sample(chain: Any, program: Program) -> int:
    """Return how many steps the chain makes before its next sample."""
    spacing = 1 << program.sample_bits
    return spacing - (chain["step"] & (spacing - 1))


@portable_part
def take_sample(chain: Any, program: Program, samples: Any) -> None:
    """Write the sample of the chain's present step, if one is due and its row has room.

    A kernel calls this before `follow_program`, so a sample shows the chain before any restart.
    """
    if chain["step"] & ((1 << program.sample_bits) - 1) == 0:
        first = ((chain["step"] >> program.sample_bits) - 1) * SAMPLE_CELLS
        if first >= 0 and first + SAMPLE_CELLS <= len(samples):
            samples[first], samples[first + 1] = chain["cost"], chain["best_cost"]
            samples[first + 2], samples[first + 3] = chain["accepted"], chain["segment"]
