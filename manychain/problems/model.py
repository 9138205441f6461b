"""A problem that the user writes as a few functions."""

from collections import namedtuple
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from manychain.problems.checks import whole_number
from manychain.problems.errors import InputError
from manychain.problems.form import Effort
from manychain.problems.problem import Problem
from manychain.problems.user_functions import call_checked, compilable, register

MAX_CELLS = 2**24


class Functions(NamedTuple):
    """A model's functions, each callable from compiled code. Only a model with scratch has `prepare`."""

    start: Callable[..., None]
    cost: Callable[..., int]
    propose: Callable[..., Any]
    delta: Callable[..., int]
    apply: Callable[..., None]
    prepare: Callable[..., None] | None
    maximize: bool


class Model(Problem):
    """Any problem whose state is `size` 32-bit integers and whose cost is a 64-bit integer.

    numba compiles the functions, and the helpers that they call in their own module. None may allocate.

        start(data, state, random)      fill the state at random
        cost(data, state)               return its cost
        propose(data, state, random)    return a move: a number, or a tuple of numbers
        delta(data, state, move)        return what the move would add to the cost
        apply(data, state, move)        make the move

    `random` has the methods below(n), pair(n), uniform() and shuffle(array). `data` is what all chains share:
    an array, a number, or a tuple or dict of such; a dict's keys become attributes. `moves` is about how many
    neighbours a state has (default: `size`), and sets the default lengths of runs.

    With `scratch`, each chain has that many 64-bit integers more. prepare(data, state, scratch) fills them from
    the state, and propose, delta and apply take them as a last argument.
    """

    is_built_in: ClassVar[bool] = False  # the package's own models are tested, and need no trial
    unit = 1.0
    is_exact = True
    is_solved = False
    is_large = False
    mean_degree = 1.0
    widest_variation = 0.0

    def __init__(
        self,
        size: int,
        *,
        start: Callable[..., None],
        cost: Callable[..., int],
        propose: Callable[..., Any],
        delta: Callable[..., int],
        apply: Callable[..., None],
        data: Any = None,
        moves: int | None = None,
        scratch: int = 0,
        prepare: Callable[..., None] | None = None,
        maximize: bool = False,
        name: str | None = None,
    ) -> None:
        self._size = whole_number(size, "the size of a state", 1, MAX_CELLS)
        self.moves = self.size if moves is None else whole_number(moves, "moves", 1, 2**30)
        self.scratch = whole_number(scratch, "scratch", 0, MAX_CELLS)
        if bool(self.scratch) != (prepare is not None):
            raise InputError("scratch and prepare go together: give the number of cells and the function")
        self.data = 0 if data is None else _shareable(data, "data")
        self.maximize, self.name = bool(maximize), name
        last = ["scratch"] if self.scratch else []
        self.functions = Functions(
            compilable(start, "start", ["data", "state", "random"]),
            compilable(cost, "cost", ["data", "state"]),
            compilable(propose, "propose", ["data", "state", "random", *last]),
            compilable(delta, "delta", ["data", "state", "move", *last]),
            compilable(apply, "apply", ["data", "state", "move", *last]),
            None if prepare is None else compilable(prepare, "prepare", ["data", "state", "scratch"]),
            self.maximize,
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Functions that were sent to another process are new to its numba."""
        vars(self).update(state)
        for function in filter(callable, self.functions):
            register(function)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {', '.join(filter(None, [self.name, *self.facts()]))}>"

    @property
    def size(self) -> int:
        return self._size

    @property
    def effort(self) -> Effort:
        return Effort.of_passes(self.size)

    def cost(self, solution: Any) -> int:
        """The cost of a state, by the model's own function."""
        return int(self.call("cost", self.encode(solution)))

    def call(self, role: str, *arguments: Any) -> Any:
        """Call one function, with every index checked. Any failure is an InputError that names it."""
        return call_checked(getattr(self.functions, role), role, self.data, *arguments)

    def checked_permutation(self, solution: Any) -> np.ndarray:
        try:
            state = np.array(solution)
        except ValueError:
            state = np.zeros(0)
        if (
            state.shape != (self.size,)
            or state.dtype.kind not in "biu"
            or (state != state.astype("i4")).any()
        ):
            raise InputError(f"a solution must be a list of {self.size} integers of 32 bits")
        return state.astype(np.int64)

    def fingerprint_parts(self) -> tuple[Any, ...]:
        """The functions count by name, since their bytecode varies with Python."""
        return self.size, self.data, tuple(getattr(each, "__name__", each) for each in self.functions)

    def facts(self) -> list[str]:
        return [f"size {self.size}"]

    def user_cost(self, cost: int) -> int:
        return -cost if self.maximize else cost

    def unseen_cost(self, state: np.ndarray) -> int:
        return 0

    def encode(self, solution: Any) -> np.ndarray:
        return self.checked_permutation(solution).astype(np.int32)

    def decode(self, state: np.ndarray) -> list[int]:
        return list(state.tolist())


def _shareable(value: Any, name: str) -> Any:
    """A copy in the form that every back end takes."""
    if isinstance(value, Mapping):
        try:
            value = _record(tuple(value))(*value.values())
        except ValueError:
            raise InputError(f"the keys of {name} must be names, but are {list(value)!r:.80}") from None
    if isinstance(value, tuple):
        labels = getattr(value, "_fields", range(len(value)))
        parts = [_shareable(part, f"{name}[{label!r}]") for label, part in zip(labels, value, strict=True)]
        return getattr(value, "_make", tuple)(parts)
    try:
        array = np.array(value, order="C")
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be an array, a number, or a tuple or dict of such, not {value!r:.40}")
    return array if array.ndim else array.item()


@cache
def _record(keys: tuple[str, ...]) -> Any:
    """One class for the same keys, or numba would compile each model anew."""
    return namedtuple("Data", keys)
