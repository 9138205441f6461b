"""What a back end needs to run the chain loop on a form."""

from typing import Any, NamedTuple

from manychain.chains.models.loop import Mechanics
from manychain.chains.models.mechanics import mechanics, scratch_cells
from manychain.problems.model import Model


class ChainModel(NamedTuple):
    mechanics: Mechanics
    data: Any
    scratch_cells: int  # of 64 bits
    # About the most operations, beyond a pass over the state and the scratch. They size a GPU's launches.
    proposal: int = 0
    restart: int = 0


def chain_model(form: Any) -> ChainModel:
    """A Model has functions in a user's terms. The package's other forms bring their own mechanics."""
    if isinstance(form, Model):
        return ChainModel(mechanics(form.functions), form.data, scratch_cells(form))
    return form.chain_model
