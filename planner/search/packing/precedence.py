"""What follows from the order of the tasks, seen from the first sprint or from the last."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import and_

import numpy as np
from numpy.typing import NDArray

from planner.search.packing.measures import Wholes

# For each task: those directly before it, each with the sprints by which it must lead.
Arcs = Sequence[dict[int, int]]


class Precedence:
    """Sets of tasks are Python integers, a bit for each task."""

    def __init__(self, before: Arcs, order: Sequence[int]) -> None:
        self.before, self.order = before, order
        self.after: list[dict[int, int]] = [{} for _ in before]
        self.ancestors = [0] * len(before)
        for task in order:
            for first, gap in before[task].items():
                self.after[first][task] = gap
                self.ancestors[task] |= self.ancestors[first] | 1 << first

    def reversed(self) -> Precedence:
        return Precedence(self.after, self.order[::-1])

    def members(self, tasks: int) -> NDArray[np.bool_]:
        size = len(self.before)
        packed = np.frombuffer(tasks.to_bytes(size // 8 + 1, "little"), np.uint8)
        return np.unpackbits(packed, count=size, bitorder="little").view(np.bool_)

    def heads(self, sizes: Wholes, capacities: Wholes, earliest: Wholes) -> Wholes:
        """Find each task's first possible position, by the one-machine bound of Johnson (1988).

        Lay the sprints' capacities end to end. A task starts after all its ancestors, none of which
        starts before its own time, and it does not straddle two sprints.
        """
        ends = [0, *np.cumsum(capacities).tolist()]
        starts, heads = np.zeros(len(sizes), np.int64), earliest.tolist()
        for task in self.order:
            start, head, size = 0, heads[task], int(sizes[task])
            if self.before[task]:
                head = max(head, *(heads[first] + gap for first, gap in self.before[task].items()))
                ancestors = self.members(self.ancestors[task]).nonzero()[0]
                last_first = ancestors[(-starts[ancestors]).argsort()]
                start = int((starts[last_first] + sizes[last_first].cumsum()).max())
            while head < len(ends) and max(start, ends[head - 1]) + size > ends[head]:
                head += 1
            starts[task], heads[task] = max(start, ends[min(head, len(ends)) - 1]), head
        return np.array(heads, np.int64)

    def dominators(self, amounts: Wholes, latest: Wholes) -> NDArray[np.uint8]:
        """Jackson's rule: for each task, the bits of those that should take its place if they can.

        Such a task is no smaller, is due no later, and comes before all that this one does. So the
        two can trade sprints in any plan that has this one first.
        """
        size, sizes = len(amounts), amounts[:, 0]
        table = np.zeros((size, (size + 7) // 8), np.uint8)
        if len({gap for arcs in self.before for gap in arcs.values()}) > 1:
            return table
        # Ranks put an order on tasks that could each take the other's place.
        followers = np.array([bits.bit_count() for bits in self.reversed().ancestors])
        rank = np.lexsort((-latest, followers, sizes)).argsort()
        uses = np.unique(amounts * (np.arange(amounts.shape[1]) > 0), axis=0, return_inverse=True)
        kind, everything = uses[1].ravel(), (1 << size) - 1
        for task, after in enumerate(self.after):
            leading = self.members(reduce(and_, map(self.ancestors.__getitem__, after), everything))
            harder = (rank > rank[task]) & (latest <= latest[task]) & (kind == kind[task])
            table[task] = np.packbits(leading & harder, bitorder="little")
        return table
