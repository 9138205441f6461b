"""Estimate what a chain's steps cost in each layout, and so when a kernel pauses it. No result depends on it.

None of these numbers was measured on a device. Those of bands are fitted to modelled cycles of their machine
code, for n from 30 to 256. Those of sums and tables are fitted to the simulator GPGPU-Sim, for n from 30 to 150,
and then raised for the conflicts between banks of shared memory, which it does not count.

A *crew* is the group of threads (a warp or a block) that runs one chain. A *layout* is one kernel's threads and
its way to compute deltas: bands, sums, a table or a walk, as `Way` in layouts.py describes them. A *meter* adds
up estimated time on the device, from a chain's steps, acceptances and starts.
"""

from typing import NamedTuple

import numpy as np

from manychain.gpu.cupy.layouts import VECTOR_BYTES, Layout, Way, row_chunks, table_bytes
from manychain.gpu.cupy.seam import DeviceLimits
from manychain.strategies.dense.integers.form import DenseForm

LONGEST_LAUNCH = 3.75e8  # in cycles, about a quarter of a second; Windows ends a launch at 2 s
HAND_OVER = 1e6  # the cycles lost while the device drains and the host launches the other kernel
MARGIN = 1.15  # the factor by which the other kernel must be cheaper, since the model is rough
LONE_CREW = 0.6  # the time of a crew on an empty multiprocessor, as a fraction of that on a full one
CACHED_BYTES = 2**20  # the largest matrix that is taken to stay in the second-level cache
TICKS = 16  # A meter counts in integers, with so many ticks to a cycle.
# Bank conflicts raise the simulated cycles by these factors.
BANKS_FOR_STEPS = 1.38  # for a step with sums
BANKS_FOR_ACCEPTANCES = 1.25  # for an acceptance with sums
BANKS_FOR_TABLES = 1.6  # for everything with a table


class Cycles(NamedTuple):
    """What each of a chain's actions costs, in cycles of a full multiprocessor."""

    step: float
    acceptance: float  # the cost of an acceptance, on top of its step
    start: float  # the cost of taking up a chain, and of each restart


def meters(
    form: DenseForm, limits: DeviceLimits, own: Layout, other: Layout, chains: int, random_order: bool
) -> np.ndarray:
    """Return the meters `effort` and `regret` of gpu/kernels/chain.cu, with `chains` chains on the device.

    Each is a row with the ticks of a step, an acceptance and a start, and then the limit. Effort is a crew's time
    in the layout `own`. Regret is the time that the layout `other` would have saved. At the limit of effort the
    crew pauses. At that of regret, which is the cost of changing over, the chain goes to `other`.
    """

    def crews(layout: Layout) -> float:
        return max(1, layout.width / limits.multiprocessors)

    def cycles(layout: Layout) -> np.ndarray:
        """Return the layout's cycles for this load. Few chains leave a layout of many crews mostly empty."""
        load = max(chains / limits.multiprocessors, LONE_CREW * crews(layout))
        return load * np.array(cycles_of(form, layout, crews(layout), random_order))

    effort = [*crews(own) * np.array(cycles_of(form, own, crews(own), random_order)), LONGEST_LAUNCH]
    regret = [*cycles(own) - MARGIN * cycles(other), cycles(other)[-1] + HAND_OVER]
    return np.ceil(TICKS * np.array([effort, regret])).astype(np.int64)


def cycles_of(form: DenseForm, layout: Layout, crews: float, random_order: bool) -> Cycles:
    """Return the estimated cycles of a layout that has `crews` crews on each multiprocessor."""
    if layout.way == Way.BANDS and not random_order:
        return _cycles_of_bands(form, layout, crews)
    if layout.way == Way.WALK:  # A multiprocessor is taken to issue two of its instructions a cycle.
        move = (430 * layout.threads / 32 + form.size**2 / 14) / 2
        return Cycles(0, move, form.size * move / 3)
    step, acceptance, start = _fitted_cycles(form, layout, crews)
    if layout.has_table:
        return Cycles(BANKS_FOR_TABLES * step, BANKS_FOR_TABLES * acceptance, BANKS_FOR_TABLES * start)
    return Cycles(BANKS_FOR_STEPS * step, BANKS_FOR_ACCEPTANCES * acceptance, start)


def _cycles_of_bands(form: DenseForm, layout: Layout, crews: float) -> Cycles:
    """Return the cycles of bands. Shared memory limits them, unless too few crews hide each other's waits."""
    n, layers, flow_digits = form.size, len(form.flow), layout.defines["FLOW_DIGITS"]
    # Tensor cores take entries in digits. Each layer, a flow matrix with its distance matrix, needs a product
    # for each flow digit with each distance digit.
    products = layers * flow_digits * layout.defines["DISTANCE_DIGITS"]
    step = max(0.55 + 60 / n + 0.0062 * n * products, (20 + 3 * products) / crews)
    acceptance = layers * max(90 + 0.6 * n * flow_digits, (1500 + 6 * n) / crews)
    return Cycles(step, acceptance, layers * n * n / 5)


def _fitted_cycles(form: DenseForm, layout: Layout, crews: float) -> Cycles:
    """Return the cycles of sums or of a table as fitted to the simulator, without bank conflicts."""
    n, layers, row_bytes = form.size, len(form.flow), VECTOR_BYTES * row_chunks(form)
    if layout.has_table:
        slowness = 1 if layout.way == Way.SHARED_TABLE else 1.3
        acceptance = 200 + slowness * layers * table_bytes(form) / 38
        return Cycles(
            slowness**3 * 1400 / (crews * layout.threads), acceptance, slowness * n * acceptance / 2
        )
    slowness = 1 if n * row_bytes <= CACHED_BYTES else 3
    step = 30 + slowness * layers * n / 2
    # An acceptance wastes the proposals after it, which are half of those decided at once.
    return Cycles(step, step * layout.threads / 32, slowness * layers * n * n / 16)
