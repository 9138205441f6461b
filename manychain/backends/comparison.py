"""Compare a back end with the reference, and find the first chain and step that differ.

The *reference* is the plain back end that defines a chain, and that all others must equal bit for bit. A back
end's *width* is the number of chains that it runs at once, and its *parts* are the kernels that it chooses
between (manychain/chains/backend.py). A chain ends at the step `goal`. A call also returns at a limit on the
chain's *work*, which is its steps plus fixed amounts for acceptances and restarts.
"""

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.bans import memory_cells
from manychain.chains.program import FOREVER, Program
from manychain.chains.state import Chains, new_chains


def crowd_for(backend: Backend) -> int:
    """Return a number of chains above the back end's width, to test a device's queue.

    Some chains must then wait in the queue, and others are paused once it empties.
    """
    return backend.width + backend.width // 8 + 2


def first_difference(
    reference: Backend, backend: Backend, program: Program, size: int, count: int, steps: int, stride: int = 0
) -> str | None:
    """Run `count` chains for `steps` steps on both, and describe the first difference, if there is one.

    Chain k begins at step k·`stride`, so that many short chains can cover a long sweep between them.
    """
    parts = backend, *backend.parts().values()
    found = (_difference(reference, each, program, size, stride * np.arange(count), steps) for each in parts)
    return next(filter(None, found), None)


def _difference(
    reference: Backend, backend: Backend, program: Program, size: int, first_steps: np.ndarray, steps: int
) -> str | None:
    """Describe the first step at which a chain differs, found by bisection; None if the two agree."""
    count = len(first_steps)

    def both(goal: int) -> list[Chains]:
        """Return fresh chains after `goal` steps on the reference, and the same on the back end."""
        pair = [new_chains(count, size, goal, memory_cells=memory_cells(program.span)) for _ in range(2)]
        for chains in pair:
            chains.records["step"], chains.records["goal"] = first_steps, first_steps + goal
        reference.advance(program, pair[0], np.arange(count), FOREVER)
        # The back end runs in several rounds, one of which a queue may cut short. Neither may change a bit.
        if backend.has_queue and count > backend.width:
            backend.advance(program, pair[1], np.arange(count), goal, in_full=False)
        for work_limit in goal // 3, goal, FOREVER:
            backend.advance(program, pair[1], np.arange(count), work_limit)
        return pair

    def differing(goal: int) -> np.ndarray:
        unequal = [(a != b).reshape(count, -1).any(axis=1) for a, b in zip(*both(goal), strict=True)]
        return np.flatnonzero(np.any(unequal, axis=0))

    if not len(differing(steps)):
        return None
    same, differs = 0, steps
    while differs - same > 1:
        middle = (same + differs) // 2
        same, differs = (same, middle) if len(differing(middle)) else (middle, differs)
    if not len(chains := differing(differs)):
        return "the chains differ from the reference's in some runs and not in others"
    wanted, found = (each.records[chains[0]] for each in both(differs))
    details = [
        f"{name} {found[name]}, not {wanted[name]}"
        for name in wanted.dtype.names
        if found[name] != wanted[name]
    ]
    step = first_steps[chains[0]] + differs - 1
    return f"chain {chains[0]} differs first at step {step}: {'; '.join(details) or 'another permutation'}"
