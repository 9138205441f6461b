"""The form of a QAP with several objectives, for the search of its Pareto front.

The *front* is the set of solutions that no other beats in one objective without losing in another. A chain looks
for them by minimising a weighted sum of the objectives. The `Weighting` (weights.py) sets that sum for each run.

A *form* is a problem as chains see it: in integers, and minimised. Each objective has a `DenseForm`, with

    cost(p) = Σ_layers Σ_{i>j} flow[layer,i,j]·distance[layer,p[i],p[j]] + Σ linear[i,p[i]].

A *layer* is a flow matrix with its distance matrix. The sum reads only one triangle, so an objective whose flow
and distance are both asymmetric needs a *pair* of layers, of which the second is the first transposed. Any other
has one symmetric layer. Items are *twins*, or of one *kind*, if swapping them never changes the cost. See
manychain/strategies/dense/integers/form.py.
"""

from dataclasses import dataclass, replace

import numpy as np

from manychain.problems.form import Effort
from manychain.problems.multi_qap import MultiQAP
from manychain.problems.twins import find_kinds
from manychain.strategies.dense.integers.form import DenseForm, dense_form
from manychain.strategies.front.weights import Weighting, restart_work


@dataclass(frozen=True, eq=False)
class FrontForm:
    objectives: list[DenseForm]
    weighting: Weighting

    @property
    def size(self) -> int:
        return self.objectives[0].size

    @property
    def effort(self) -> Effort:
        """The operations of a step, and the `load`: the least work for which resuming a chain is worth while.

        Work counts steps, with fixed extras for moves and restarts. Resuming builds a table of all swaps' deltas
        for each objective, as a restart does. The load is twice that work, so that most time goes to searching.
        """
        return self.objectives[0].effort._replace(load=2 * restart_work(self.size, len(self.objectives)))


def dense_forms(problem: MultiQAP) -> list[DenseForm]:
    """Return a form for each objective, all of one shape and type.

    Two items count as twins, which no chain swaps, only if they are twins in every objective.
    """
    forms = [_with_items_moving(dense_form(objective)) for objective in problem.objectives]
    all_kinds = np.stack([form.kinds for form in forms], axis=1)
    # Row i of `all_kinds` has item i's kind in each objective. Equal rows get the same number.
    kinds = np.unique(all_kinds, axis=0, return_inverse=True)[1].ravel().astype(all_kinds.dtype)
    if any(len(form.flow) == 2 for form in forms):
        forms = [_in_two_layers(form) for form in forms]
    # `linear` is n × n in all forms if any has linear costs, and otherwise 0 × 0.
    side = max(len(form.linear) for form in forms)
    # Take the widest type of any objective, for the matrices' entries and for the deltas.
    entry = np.result_type(*{form.flow.dtype for form in forms})
    delta = np.result_type(np.int32, *{form.linear.dtype for form in forms})
    return [
        replace(
            form,
            flow=form.flow.astype(entry),
            distance=form.distance.astype(entry),
            linear=form.linear.astype(delta) if form.linear.size else np.zeros((side, side), delta),
            kinds=kinds,
        )
        for form in forms
    ]


def _with_items_moving(form: DenseForm) -> DenseForm:
    """Undo any exchange of items and places, since all objectives must read a permutation the same way round.

    A form is `exchanged` if it has swapped the roles of flow and distance to be faster. Its permutations then
    give the item at each place, and its kinds are those of the places.
    """
    if not form.exchanged:
        return form
    flow, distance, linear = form.distance, form.flow, np.ascontiguousarray(form.linear.T)
    kinds = find_kinds(flow.astype(np.int64), linear.astype(np.int64))
    return replace(form, flow=flow, distance=distance, linear=linear, kinds=kinds, exchanged=False)


def _in_two_layers(form: DenseForm) -> DenseForm:
    """Return the form with a pair of layers. A single symmetric layer is split into its two triangles.

    The cost reads only the lower triangle, so the first new layer has all of it, and the second adds 0. The
    distance is symmetric, so the second layer is also the first transposed, as a pair requires.
    """
    if len(form.flow) == 2:
        return form
    half = np.tril(form.flow[0])
    return replace(form, flow=np.stack([half, half.T]), distance=np.repeat(form.distance, 2, axis=0))
