"""What a back end needs to run the annealing loop of loop.py on a form, which is a problem as chains see it.

Mechanics are the functions that the loop calls. A chain's scratch is memory that they rebuild from its state.
"""

from typing import Any, NamedTuple

from manychain.chains.models.loop import Mechanics
from manychain.chains.models.mechanics import mechanics, scratch_cells
from manychain.problems.model import Model


class ChainModel(NamedTuple):
    """A form as the chain loop takes it: its functions, the data that they share, and what they need."""

    mechanics: Mechanics
    data: Any
    scratch_cells: int  # the length of a chain's scratch, in cells of 64 bits
    # These are about the most operations of a proposal and of a restart, beyond a pass over the state and the
    # scratch. They size a GPU's launches.
    proposal: int = 0
    restart: int = 0


def chain_model(form: Any) -> ChainModel:
    """Return the form as the chain loop takes it.

    A Model's functions are in a user's terms, and are wrapped. The package's other forms bring their own
    mechanics.
    """
    if isinstance(form, Model):
        return ChainModel(mechanics(form.functions), form.data, scratch_cells(form))
    return form.chain_model
