"""Branch and bound on all threads.

A thread searches a node to its end, or splits it once that takes too long. So each task is short, and the clock
and Ctrl-C are soon seen. The nodes with the lowest bounds go first, which raises the bound of the whole.

Costs and bounds are in half units, or *halves*: they are twice the cost. A node whose bound exceeds the *cutoff*
is pruned. That is the best cost so far plus `form.slack`, which is −2 for exact costs, and else a margin for
their rounding. A *rank* is a position among a node's free items or free places.
"""

import heapq
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from manychain.chains.packing import Packed
from manychain.proofs.form import ProofForm
from manychain.proofs.symmetry import symmetries
from manychain.proofs.tree import explore, new_tree

EFFORT = 10**7  # the operations of one task, where a node with m free items takes about m³
# Once so many nodes wait, new ones are searched depth first, which needs hardly any more memory.
MOST_WAITING = 300_000
NO_BOUND = -(2**62)


class Node(NamedTuple):
    bound: int
    free: int  # the items not yet placed; among equal bounds, the deeper node goes first
    path: tuple[int, ...]  # the rank of an item and of a place for each depth: see `explore` in tree.py


class Branching:
    def __init__(self, form: ProofForm, halves: int, offer: Callable[[np.ndarray], None]) -> None:
        """Prepare to beat a layout that costs `halves`. `offer` gets each one found that may be better."""
        self._form, self._offer, self._sides = form, offer, symmetries(form)
        self._cutoff = halves + form.slack
        self._heap, self._stack = [Node(NO_BOUND, form.size, ())], list[Node]()
        self._busy, self._change = 0, threading.Condition()

    @property
    def bound(self) -> int | None:
        """After a run, the lower bound on all layouts that may still be better, or None if there are none."""
        least = min((node.bound for node in self._heap[:1] + self._stack), default=None)
        return None if least is None or least > self._cutoff else least

    def run(self, threads: int, is_late: Callable[[], bool]) -> None:
        """Search until the tree is done or `is_late`. The root is always bounded, and a later call goes on."""
        with ThreadPoolExecutor(threads, thread_name_prefix="manychain proof") as pool:
            for worker in [pool.submit(self._work, is_late) for _ in range(threads)]:
                worker.result()

    def _work(self, is_late: Callable[[], bool]) -> None:
        tree = Packed(new_tree(self._form, self._sides))
        while node := self._take(is_late):
            successors = [node]  # If the search fails, the node goes back, and so is not lost.
            try:
                successors = self._search(tree, node)
            finally:
                self._hand_in(successors)

    def _take(self, is_late: Callable[[], bool]) -> Node | None:
        """Wait for a node and return it, or return None when the tree is exhausted or the time is up."""
        with self._change:
            self._change.wait_for(lambda: self._heap or self._stack or not self._busy)
            is_root = bool(self._heap) and not self._heap[0].path
            if not (self._heap or self._stack) or (is_late() and not is_root):
                return None
            self._busy += 1
            return self._stack.pop() if self._stack else heapq.heappop(self._heap)

    def _hand_in(self, nodes: list[Node]) -> None:
        with self._change:
            for node in nodes:
                if len(self._heap) < MOST_WAITING:
                    heapq.heappush(self._heap, node)
                else:
                    self._stack.append(node)
            self._busy -= 1
            self._change.notify_all()

    def _search(self, tree: Packed, node: Node) -> list[Node]:
        """Search below a node for the length of one task, and return its children that are not finished."""
        if node.bound > self._cutoff:
            return []
        path, scratch = np.array(node.path, np.int64).reshape(-1, 2), tree.fields
        # The node's last `left` children are unfinished, and `leaves` layouts were found within the cutoff.
        left, leaves = explore(tree, path, self._cutoff, EFFORT // max(1, node.free) ** 3)
        with self._change:
            for leaf in scratch.leaves[:leaves]:
                self._cutoff = min(self._cutoff, self._form.halves(leaf) + self._form.slack)
                self._offer(leaf)
        count = scratch.nodes["children"][len(path)]
        return [
            Node(max(node.bound, bound), node.free - 1, (*node.path, item, place))
            for item, place, bound in scratch.children[len(path), count - left : count].tolist()
        ]
