"""Terms as a line-balancing problem: tasks of whole sizes in an order, and its lower bound."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property, reduce
from operator import and_

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from planner.model.backlog import Assignment
from planner.search.packing.measures import SLACK, Floats, Wholes, measures_of, whole_amounts
from planner.search.packing.terms import Terms

_MEASURES = 8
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


class PackingProblem:
    """A task is a story, or a cycle of them. Positions count from 1. The terms must have a plan."""

    def __init__(self, terms: Terms) -> None:
        self.terms, places = terms, terms.places
        self.tasks = _tasks(terms)
        task_of = {key: task for task, keys in enumerate(self.tasks) for key in keys}
        before: list[dict[int, int]] = [{} for _ in self.tasks]
        for key, place in places.items():
            task = task_of[key]
            for first in sorted({task_of[needed] for needed in place.after} - {task}):
                before[task][first] = max(place.gap, before[task].get(first, 0))
        self.forward = Precedence(before, range(len(before)))
        self.backward = self.forward.reversed()

        own, self.rooms = whole_amounts([place.story for place in places.values()], terms.sprints)
        self.amounts = np.zeros((len(before), own.shape[1]), np.int64)
        np.add.at(self.amounts, [task_of[key] for key in places], own)
        self.earliest = np.array([max(places[k].earliest for k in task) for task in self.tasks])
        self.latest = np.array([min(places[k].latest for k in task) for task in self.tasks])
        for task in self.backward.order:
            for first, gap in before[task].items():
                self.latest[first] = min(self.latest[first], self.latest[task] - gap)
        self._enlarge_tasks()
        self.measures = measures_of(self.amounts, self.rooms, _MEASURES)

    def _enlarge_tasks(self) -> None:
        """Room beside a task that nothing could fill may as well belong to it."""
        sizes, capacity = self.amounts[:, 0], self.rooms[0, 0]
        if (self.rooms[:, 0] != capacity).any():
            return
        is_strict = all(gap for arcs in self.forward.before for gap in arcs.values())
        for task in np.flatnonzero(2 * sizes > capacity).tolist():
            related = self.forward.ancestors[task] | self.backward.ancestors[task]
            is_apart = self.forward.members(related * is_strict)
            room = capacity - sizes[task]
            sizes[task] += max(room - sizes[(sizes <= room) & ~is_apart].sum(), 0)

    @cached_property
    def heads(self) -> Wholes:
        """The first position that each task can have."""
        return self.forward.heads(self.amounts[:, 0], self.rooms[:, 0], self.earliest)

    @cached_property
    def tails(self) -> Wholes:
        """The sprints that each task and its followers take, were all as large as the largest."""
        capacities = np.full(len(self.rooms), self.rooms[:, 0].max())
        return self.backward.heads(self.amounts[:, 0], capacities, np.ones_like(self.earliest))

    def due(self, count: int) -> Wholes:
        """Find the last position that each task can have in a plan of `count` sprints."""
        due: Wholes = np.minimum(self.latest, count + 1 - self.tails)
        return due

    @cached_property
    def bound(self) -> int:
        """No plan has fewer sprints."""
        return 1 + bisect_left(range(1, len(self.rooms)), True, key=self.may_fit)

    def may_fit(self, count: int) -> bool:
        """Say whether what is due by each sprint, and what cannot come before it, has room."""
        due, allowances = self.due(count), self.measures.allowances[:, :count]
        return (
            bool((self.heads <= due).all())
            and self._has_room(due, allowances)
            and self._has_room(count + 1 - self.heads, allowances[:, ::-1])
        )

    def _has_room(self, due: Wholes, allowances: Floats) -> bool:
        order = due.argsort()
        needed = self.measures.weights[:, order].cumsum(axis=1)
        return bool((needed <= allowances.cumsum(axis=1)[:, due[order] - 1] + SLACK).all())

    def brought_forward(self, positions: Wholes) -> Wholes:
        """Close up a plan's empty first sprints, as far as the rooms allow."""
        loads = np.zeros_like(self.rooms[: positions.max()])
        np.add.at(loads, positions - 1, self.amounts)
        shifts = range(int((positions - self.earliest).min()), 0, -1)
        fitting = (
            shift for shift in shifts if (loads[shift:] <= self.rooms[: len(loads) - shift]).all()
        )
        return positions - next(fitting, 0)

    @cached_property
    def weights(self) -> Floats:
        places = self.terms.places
        return np.array([sum(places[key].story.weight for key in keys) for keys in self.tasks])

    def positions(self, plan: Assignment) -> Wholes:
        """What the plan leaves out, or has in a later sprint than any here, comes last."""
        position: dict[str | None, int] = {s.id: j for j, s in enumerate(self.terms.sprints, 1)}
        return np.array([position.get(plan[keys[0]], len(position)) for keys in self.tasks])

    def assignment(self, positions: Wholes) -> dict[str, str]:
        placed = zip(self.tasks, positions.tolist(), strict=True)
        return {key: self.terms.sprints[at - 1].id for keys, at in placed for key in keys}


def _tasks(terms: Terms) -> list[list[str]]:
    """Prerequisites come first. Numbers stand in for ids, whose order in a set varies by run."""
    keys = list(terms.places)
    number = {key: index for index, key in enumerate(keys)}
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_nodes_from(range(len(keys)))
    graph.add_edges_from(
        sorted(
            (number[key], number[needed])
            for key, place in terms.places.items()
            for needed in place.after
        )
    )
    # Each component is finished only after all that it points to.
    return [
        [keys[index] for index in sorted(cycle)]
        for cycle in nx.strongly_connected_components(graph)
    ]
