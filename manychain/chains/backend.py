"""The one job of a back end."""

from typing import Protocol

import numpy as np

from manychain.chains.program import Program
from manychain.chains.state import Chains


class Backend(Protocol):
    """Runs chains on one problem. It keeps nothing between calls that could change a bit."""

    name: str
    width: int  # how many chains it runs at once

    def advance(self, program: Program, chains: Chains, group: np.ndarray, work_limit: int) -> None:
        """Step each chain of `group`, in place, until it reaches its goal or its work reaches the limit.

        If this raises BackendError, each chain is still whole: as it was, or advanced.
        """
