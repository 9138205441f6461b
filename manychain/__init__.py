"""A many-chain annealer for the quadratic assignment problem.

>>> import manychain
>>> problem = manychain.QAP([[0, 3], [1, 0]], [[0, 2], [5, 0]])
>>> manychain.solve(problem, steps=100, seed=1).cost
11
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

__version__ = "0.4.0"

# In a checkout, cpu/, cpu_ref/, gpu/ and instances/ lie beside this folder; an installation has them inside.
if not (Path(__file__).parent / "cpu_ref").is_dir():
    __path__.append(str(Path(__file__).parent.parent))

if TYPE_CHECKING:
    from manychain.fronts.front import Front
    from manychain.fronts.search import pareto
    from manychain.instances import load
    from manychain.instances.assemble.floor import load_floor
    from manychain.instances.assemble.problem import load_tables
    from manychain.matching import match_graphs
    from manychain.methods.annealers import HSA, RSA, SA
    from manychain.problems.errors import BackendError, InputError
    from manychain.problems.floors.floor import Floor
    from manychain.problems.graphs.network import Network
    from manychain.problems.graphs.places import Grid, Hierarchy, Points
    from manychain.problems.model import Model
    from manychain.problems.qap import QAP
    from manychain.problems.tsp import TSP
    from manychain.scipy_api import quadratic_assignment
    from manychain.search.outcome.result import Result
    from manychain.search.solve import solve
    from manychain.strategies.dense.redinv import RedInv
    from manychain.strategies.dense.walks import Greedy, Tabu
    from manychain.studies import study

__all__ = [
    "HSA",
    "QAP",
    "RSA",
    "SA",
    "TSP",
    "BackendError",
    "Floor",
    "Front",
    "Greedy",
    "Grid",
    "Hierarchy",
    "InputError",
    "Model",
    "Network",
    "Points",
    "RedInv",
    "Result",
    "Tabu",
    "load",
    "load_floor",
    "load_tables",
    "match_graphs",
    "pareto",
    "quadratic_assignment",
    "solve",
    "study",
]

# These modules hold the public names. Each is imported on first use, so that `--help` does not wait for numba.
_HOMES = {
    "instances": ["load"],
    "methods.annealers": ["HSA", "RSA", "SA"],
    "strategies.dense.walks": ["Greedy", "Tabu"],
    "strategies.dense.redinv": ["RedInv"],
    "problems.model": ["Model"],
    "problems.tsp": ["TSP"],
    "fronts.search": ["pareto"],
    "fronts.front": ["Front"],
    "instances.assemble.floor": ["load_floor"],
    "instances.assemble.problem": ["load_tables"],
    "problems.errors": ["BackendError", "InputError"],
    "problems.graphs.places": ["Grid", "Hierarchy", "Points"],
    "problems.graphs.network": ["Network"],
    "problems.floors.floor": ["Floor"],
    "problems.qap": ["QAP"],
    "matching": ["match_graphs"],
    "search.outcome.result": ["Result"],
    "scipy_api": ["quadratic_assignment"],
    "search.solve": ["solve"],
    "studies": ["study"],
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"manychain.{module}"), name)
    raise AttributeError(f"module 'manychain' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
