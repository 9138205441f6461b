"""Compare whole searches on two back ends, where the other checks compare single calls.

The default search is made of *islands*: groups of MEMBERS chains, which share nothing with other groups. An
island begins with an *opening* of short anneals. Then it breeds solutions, one *generation* of annealed children
after another. Its *work* is its steps, plus fixed amounts for acceptances and restarts, and is the same on every
back end. The *reference* is the plain back end that defines a chain, and that all others must equal bit for bit.
"""

from collections.abc import Mapping
from typing import Any

from manychain.chains.backend import Backend
from manychain.problems.errors import BackendError
from manychain.problems.qap import QAP
from manychain.search.solve import solve
from manychain.strategies.dense.auto.method import REVISION
from manychain.strategies.dense.auto.records import MEMBERS

# These keys of a result must be the same on every back end.
BITS = ("cost", "permutation", "chain_costs", "proposals", "accepted")
ISLAND_WORK = 300_000  # each island's work: enough for an opening and some generations on a small problem


def differing_bits(found: Mapping[str, Any], wanted: Mapping[str, Any]) -> str | None:
    """Return a sentence that names the keys in which two results differ, or None if they are equal.

    Both results are as `Result.to_dict` gives them.
    """
    keys = [key for key in BITS if found[key] != wanted[key]]
    return f"{found['backend']} and {wanted['backend']} differ in {', '.join(keys)}" if keys else None


def compare_islands(problem: QAP, backend: Backend) -> str | None:
    """Run the default search on this back end and on the reference, and describe any difference.

    A GPU is fed by `backend.callers` host threads, each on its own stream, and runs `backend.width` chains at
    once. If it `has_queue`, further chains wait there, and running ones may be paused for them. Each thread then
    gets more chains than run at once, so that pausing is checked too.
    """
    islands = backend.callers * (backend.width // MEMBERS + 2 if backend.has_queue else 1)
    # These options repeat a timed run without a clock. `revision` is the version of the default method.
    # `plan` is the number of steps that the search is sized for, and does not stop it. It must be large,
    # since a small plan gets plain anneals and no islands. The opening's steps, at most 4% of the plan, come
    # to a fifth of ISLAND_WORK. `stop_at` ends the search: "w2:2x300000" means that it is sized for 2
    # threads, and that its 2 islands each stop at the work 300000 (manychain/search/position.py).
    options: dict[str, Any] = {
        "seed": 1,
        "chains": MEMBERS * islands,
        "plan": 5 * ISLAND_WORK * islands,
        "revision": REVISION,
        "stop_at": f"w{islands}:{islands}x{ISLAND_WORK}",
    }
    notices: list[str] = []
    found = solve(problem, backend=backend.name, on_notice=notices.append, **options)
    if found.stopped_by == "fault":
        raise BackendError(notices[-1])
    return differing_bits(found.to_dict(), solve(problem, backend="reference", **options).to_dict())
