"""The public class `Model`: a problem that the user writes as a few functions.

A model is also its own *form*, which is a problem as chains see it (form.py).
"""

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

# A state, and a chain's scratch, may each have at most this many integers.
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
    """A problem of your own, whose state is an array of 32-bit integers and whose cost is an integer.

    numba compiles the functions, and the helpers that they call in their own module. None may make an array, a
    list or a string. They must draw random numbers only from `random`, which has the methods below(n), pair(n),
    uniform(), word() and shuffle(array).

    Args:
        size: The number of integers in a state.
        start: A function start(data, state, random) that fills the state, which is all zeros, at random.
        cost: A function cost(data, state) that returns the state's cost, an integer within ±2⁶².
        propose: A function propose(data, state, random) that returns a move: a number, or a tuple of numbers.
        delta: A function delta(data, state, move) that returns what the move would add to the cost.
        apply: A function apply(data, state, move) that makes the move.
        data: What all chains read and none changes: an array, a number, or a tuple or dict of such. A dict's
            keys become attributes.
        moves: About how many neighbours a state has, which sets the default lengths of runs. The default is
            `size`.
        scratch: The number of further 64-bit integers that each chain has, to speed up `delta`. They may hold
            only what follows from the state. `propose`, `delta` and `apply` then take them as a last argument,
            and `apply` must keep them up to date.
        prepare: A function prepare(data, state, scratch) that fills the scratch, which is all zeros, from the
            state. It is needed with `scratch`, and only then.
        maximize: Whether to seek the greatest cost. `cost` and `delta` keep their signs.
        name: A title for summaries and plots.

    This model seeks the least entry of a table. Its state is an index, and a move is another index.

    >>> def start(table, state, random): state[0] = random.below(len(table))
    >>> def cost(table, state): return table[state[0]]
    >>> def propose(table, state, random): return random.below(len(table))
    >>> def delta(table, state, move): return table[move] - table[state[0]]
    >>> def apply(table, state, move): state[0] = move
    >>> model = Model(1, start=start, cost=cost, propose=propose, delta=delta, apply=apply, data=[7, 2, 9])
    >>> model.cost([1])
    2
    """

    is_built_in: ClassVar[bool] = False  # true of the package's own models, which skip the trial run
    # These six belong to the interface `Form`, which explains them.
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
        """Unpickle the model, and register its functions with the numba of this process."""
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
        """Return the cost of a state, by the model's own `cost` function."""
        return int(self.call("cost", self.encode(solution)))

    def call(self, role: str, *arguments: Any) -> Any:
        """Return what the function named `role`, such as "cost", gives for the data and these arguments.

        Every index is checked. Any failure raises an InputError that names the function.
        """
        return call_checked(getattr(self.functions, role), role, self.data, *arguments)

    def checked_permutation(self, solution: Any) -> np.ndarray:
        """Return a state as an array. Raise InputError unless it is `size` integers of 32 bits."""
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
        """Return the size, the data and the functions' names.

        Bytecode is left out, since it varies with Python.
        """
        return self.size, self.data, tuple(getattr(each, "__name__", each) for each in self.functions)

    def facts(self) -> list[str]:
        return [f"size {self.size}"]

    def user_cost(self, cost: int) -> int:
        """Return a cost of the search with the user's sign. Chains always minimise."""
        return -cost if self.maximize else cost

    def unseen_cost(self, state: np.ndarray) -> int:
        """Return 0, since chains see all of a model's cost."""
        return 0

    def encode(self, solution: Any) -> np.ndarray:
        """Return a solution as a checked state of 32-bit integers."""
        return self.checked_permutation(solution).astype(np.int32)

    def decode(self, state: np.ndarray) -> list[int]:
        """Return a state as a list of integers."""
        return list(state.tolist())


def _shareable(value: Any, name: str) -> Any:
    """Return a copy of a model's data that every back end takes: numbers, C-ordered arrays and tuples of them."""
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
    """Return a named tuple class with these fields. It is cached, or numba would compile each model anew."""
    return namedtuple("Data", keys)
