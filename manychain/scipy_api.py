"""A replacement for `scipy.optimize.quadratic_assignment`, which takes the same call but searches by `auto`."""

import operator
import sys
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from manychain.methods.annealers import Auto
from manychain.problems.checks import finite_number, one_of
from manychain.problems.errors import InputError, ignore, warnings_to
from manychain.problems.frames import squared
from manychain.problems.linear import cheapest_places
from manychain.problems.matrices import as_matrix
from manychain.problems.qap import QAP
from manychain.search.context import open_context
from manychain.search.solve import search
from manychain.strategies.choose import choose
from manychain.strategies.request import Request
from manychain.strategies.sparse.strategy import Sparse
from manychain.strategies.starts.choose import choose_start
from manychain.strategies.starts.matching import GraphMatching

DEFAULTS: dict[str, Any] = {
    "maximize": False,
    "partial_match": None,
    "partial_guess": None,
    "rng": None,
    "P0": "barycenter",
    "shuffle_input": False,
    "maxiter": 30,
    "tol": 0.03,
    "time": None,
    "steps": None,
}
# The number of chains does not follow the cores, so that an `rng` gives the same answer on every machine.
CHAINS = 2


class AssignmentResult(dict[str, Any]):
    """The answer of `quadratic_assignment`, with `col_ind`, `fun` and `nit` by key or as attributes."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __dir__(self) -> list[str]:
        return list(self)

    def __repr__(self) -> str:
        return "\n".join(f"{name:>8}: {value}" for name, value in self.items())


def quadratic_assignment(
    A: Any, B: Any, method: str = "faq", options: Mapping[str, Any] | None = None
) -> AssignmentResult:
    """Find the permutation `col_ind` with the least `fun` = Σ A[i,j]·B[col_ind[i],col_ind[j]].

    The call is that of `scipy.optimize.quadratic_assignment`. Ctrl-C raises KeyboardInterrupt.

    Args:
        A, B: Square matrices of the same size.
        method: "faq" or "2opt", as in SciPy. Both run manychain's default search.
        options: A dict. `maximize` seeks the greatest sum. `partial_match` has rows (node of A, node of B) that
            must be kept, and `partial_guess` such rows to start from. `P0` may be a doubly stochastic matrix,
            whose nearest permutation is the start. `rng` is a seed or a generator; without `time`, the same one
            gives the same answer. `maxiter`, `tol` and `shuffle_input` change nothing. Two options that SciPy
            lacks set the effort, which by default grows with the size: `time` in seconds, and `steps` for each
            of two chains. Any other option gives a warning.

    Returns:
        A dict whose keys are also attributes. `col_ind[i]` is the node of B that node i of A gets, `fun` is the
        sum, and `nit` counts the swaps proposed.

    >>> quadratic_assignment([[0, 3], [1, 0]], [[0, 2], [5, 0]], options={"maximize": True}).fun
    17
    """
    one_of(method.lower() if isinstance(method, str) else method, "method", ["faq", "2opt"])
    given = _with_defaults({} if options is None else options)
    flow, distance = _square(A, "A"), _square(B, "B")
    if flow.shape != distance.shape:
        raise InputError("`A` and `B` matrices must be of equal size")
    n = len(flow)
    fixed = _pairs(given["partial_match"], "partial_match", "only as many seeds", n)
    guess = _pairs(given["partial_guess"], "partial_guess", "only as many entries", n)
    guess = _favourites(given["P0"], fixed, n) | guess
    rng = _generator(given["rng"])
    if n == 0:
        return AssignmentResult(col_ind=np.zeros(0, np.intp), fun=0, nit=0)

    # SciPy's callers often match a graph to itself, and expect no warning about it.
    with warnings_to(ignore):
        problem = QAP(flow, distance, fixed=fixed, maximize=given["maximize"])
    if len(fixed) == n:
        return _result(problem, problem.plain_solution(), 0, A, B)
    time, steps = given["time"], given["steps"]
    is_default = time is None and steps is None
    start = _start(fixed, guess, n, rng) if guess else None
    request = Request(
        method=Auto(),
        time=time,
        steps=default_steps(problem) if is_default else steps,
        chains=CHAINS if is_default or steps is not None else None,
        seed=int(rng.integers(2**63)),
        start=start,
        start_effort=default_matching_effort(n) if is_default else None,
        may_use_gpu=not is_default,  # A search of a second is over before a GPU has started.
    )
    with open_context() as context:
        found = search(problem, request, context)
    # SciPy's result has no field for an interrupt, and a caller's loop must end on Ctrl-C.
    if found.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return _result(problem, found.permutation, found.proposals, A, B)


def default_steps(problem: QAP) -> int:
    """Return the steps of each chain, for a call that sets neither `time` nor `steps`.

    A sweep is one step for each pair of items. On a dense problem the number of sweeps grows with n up to about
    100, and then falls, since sweeps get dear. Where graph matching computes the start, that does most of the
    work, and the chains only polish it.
    """
    usual, n = Request(method=Auto()), problem.n_items - len(problem.fixed)
    is_polish = isinstance(choose_start(problem, usual, ignore), GraphMatching)
    if isinstance(choose(problem, usual, ignore), Sparse):
        return n * (n // 3 if is_polish else 10_000)
    sweeps = min(150 + n**4 // 2000, n * (n + 40), max(900, 14 * 10**7 // n**2))
    steps = min(max(2000, sweeps * n * (n - 1) // 2), 45 * 10**7)
    return min(steps, max(10**7, n**3 // 20)) if is_polish else steps


def default_matching_effort(n: int) -> int:
    """Return the default budget of a computed start for n nodes, in modelled nanoseconds."""
    return 2 * 10**8 + 3 * n**3


def _result(problem: QAP, places: list[int], proposals: int, *given: Any) -> AssignmentResult:
    """Return the answer in SciPy's shape. `fun` is a float if a `given` array has floats and |fun| ≤ 2⁵³."""
    fun = problem.cost(places)
    has_floats = any(getattr(getattr(each, "dtype", None), "kind", "") == "f" for each in given)
    if has_floats and abs(fun) <= 2**53:
        fun = float(fun)
    return AssignmentResult(col_ind=np.array(places, np.intp), fun=fun, nit=proposals)


def _with_defaults(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options with their defaults filled in. Warn of unknown ones, as SciPy does."""
    if not isinstance(options, Mapping):
        raise InputError(f"options must be a dict, not a {type(options).__name__}")
    if unknown := [str(name) for name in options if name not in DEFAULTS]:
        # A caller who filters SciPy's category of warning has imported SciPy, so it need not be imported here.
        category = getattr(sys.modules.get("scipy.optimize"), "OptimizeWarning", UserWarning)
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", category, stacklevel=3)
    given = DEFAULTS | dict(options)
    if operator.index(given["maxiter"]) <= 0:
        raise InputError("'maxiter' must be a positive integer")
    if given["tol"] != np.inf and finite_number(given["tol"], "'tol'") <= 0:
        raise InputError("'tol' must be a positive float")
    return given


def _square(values: Any, name: str) -> np.ndarray:
    """Return `values` as a square matrix, or raise InputError. A scalar counts as a 1×1 matrix."""
    if not isinstance(values, list | tuple) and np.ndim(values) > 2:
        raise InputError("`A` and `B` must have exactly two dimensions")
    is_flat = isinstance(values, list | tuple) and all(np.isscalar(entry) for entry in values)
    if is_flat or np.isscalar(values) or getattr(values, "ndim", 2) < 2:
        values = np.atleast_2d(values)
    matrix = as_matrix(squared(values, f"`{name}`"), f"`{name}`")
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"`{name}` must be square")
    return matrix


def _pairs(values: Any, name: str, most: str, n: int) -> dict[int, int]:
    """Return rows of (node of A, node of B), in any order, as a dict.

    `name` is the option's name, and `most` is SciPy's wording for the error of too many rows.
    """
    try:
        pairs = np.atleast_2d(np.asarray([] if values is None else values, float))
    except (TypeError, ValueError):
        raise InputError(f"`{name}` must be a matrix of indices") from None
    if pairs.size == 0:
        return {}
    if len(pairs) > n:
        fault = f"can have {most} as there are nodes"
    elif pairs.shape[1] != 2:
        fault = "must have two columns"
    elif pairs.ndim != 2:
        fault = "must have exactly two dimensions"
    elif (pairs < 0).any():
        fault = "must contain only positive indices"
    elif (pairs >= n).any():
        fault = "entries must be less than number of nodes"
    elif (pairs != np.rint(pairs)).any():
        fault = "entries must be whole numbers"
    elif any(len(set(column)) < len(pairs) for column in pairs.T):
        fault = "column entries must be unique"
    else:
        return dict(pairs.astype(int).tolist())
    raise InputError(f"`{name}` {fault}")


def _favourites(weights: Any, fixed: dict[int, int], n: int) -> dict[int, int]:
    """Return the matching of the free nodes that is nearest to the matrix `P0`; nothing if `P0` is a word."""
    if isinstance(weights, str):
        if weights not in ("barycenter", "randomized"):
            raise InputError("Invalid 'P0' parameter string")
        return {}
    weights = as_matrix(np.atleast_2d(weights), "`P0`")
    rows, columns = (np.setdiff1d(np.arange(n), list(held)) for held in (fixed, fixed.values()))
    if weights.shape != (len(rows), len(rows)):
        raise InputError("`P0` matrix must have shape m' x m', where m'=n-m")
    if (weights < 0).any() or not np.allclose([weights.sum(axis=0), weights.sum(axis=1)], 1):
        raise InputError("`P0` matrix must be doubly stochastic")
    return dict(zip(rows.tolist(), columns[cheapest_places(-weights, {})].tolist(), strict=True))


def _start(fixed: dict[int, int], guess: dict[int, int], n: int, rng: np.random.Generator) -> list[int]:
    """Return a whole permutation that keeps the fixed pairs and, where it can, the guessed ones.

    Of two guesses for one place, the later wins. The nodes that are left are matched at random.
    """
    holders = {place: item for item, place in guess.items() if item not in fixed}
    holders |= {place: item for item, place in fixed.items()}
    places = {item: place for place, item in holders.items()}
    vacant = iter(rng.permutation(np.setdiff1d(np.arange(n), list(holders))).tolist())
    return [places[item] if item in places else next(vacant) for item in range(n)]


def _generator(rng: Any) -> np.random.Generator:
    """Return a generator for any value that SciPy takes as `rng`."""
    if rng is None or rng is np.random:  # As in SciPy, np.random.seed then decides.
        rng = np.random.randint(2**31, size=4)
    elif isinstance(rng, np.random.RandomState):
        rng = rng.randint(2**31, size=4)
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(f"{rng!r:.40} cannot be used to seed a random number generator") from None
