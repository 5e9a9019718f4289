"""What takes the place of priority and rank: a value, the epics' order, a column or a drag."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import groupby
from statistics import median_low

from connector.rules.hierarchy import Lineage
from connector.snapshot import Item, Notices
from planner.grouping import longest_increasing

# How far a dragged story's weight lies from its one neighbour's, at either end of the queue.
_MARGIN = 1.5


def by_value(items: Sequence[Item], notices: Notices) -> list[Item]:
    """Each value becomes a level of priority, the highest first. With no value, nothing changes."""
    values = [item.value for item in items if item.value is not None]
    if not values:
        return list(items)
    usual = median_low(values)
    levels = {value: level for level, value in enumerate(sorted(set(values), reverse=True), 1)}
    valued = []
    for item in items:
        if (value := item.value) is None:
            value = usual
            if not item.guess:
                notices.add(f"No value, so given the usual one, {usual:g}.", item.key)
        valued.append(item.but(value=value, priority=levels[value], priority_name=""))
    return valued


def by_epic(items: Sequence[Item], lineage: Lineage) -> list[Item]:
    """Order by epic, and by priority within each. A story in no epic keeps its place."""
    first_seen: dict[str, int] = {}

    def place(item: Item) -> tuple[float, int, float]:
        ranked = ((epic.key, epic.rank) for epic in lineage.above(item) if epic.rank is not None)
        epic, rank = next(ranked, (item.epic, math.inf))
        priority = math.inf if item.priority is None else item.priority
        return rank, first_seen.setdefault(epic, len(first_seen)), priority

    in_epics = iter(sorted((item for item in items if item.epic), key=place))
    return [next(in_epics) if item.epic else item for item in items]


def by_readiness(items: Sequence[Item], notices: Notices) -> list[Item]:
    """What a Kanban team has selected comes before its backlog, whatever the priorities."""
    waiting = [item for item in items if not (item.started or item.flagged)]
    columns = sorted({item.readiness for item in waiting})
    if len(columns) < 2:
        return list(items)
    levels = [item.priority for item in items if item.priority is not None] or [1]
    span, usual = max(levels) - min(levels) + 1, median_low(levels)
    lifts = {item.key: columns.index(item.readiness) for item in waiting}
    lifted = []
    for item in sorted(items, key=lambda item: -lifts.get(item.key, 0)):
        own = usual if item.priority is None else item.priority
        lifted.append(item.but(priority=own - span * lifts.get(item.key, 0)))
        if lifts.get(item.key):
            notices.add(f"In {item.status}, so planned before the backlog.", item.key)
    return lifted


def weights_in_place(
    weights: Mapping[str, float], items: Sequence[Item], up: Collection[str], down: Collection[str]
) -> dict[str, float]:
    """Each dragged story weighs between its neighbours. One that went up never loses by it.

    On a Kanban board its priority would otherwise sort it again, and `write_order` undo the drag.
    """
    dragged = {*up, *down}
    queue = [item.key for item in items if not item.started]
    others = {key: place for place, key in enumerate(queue) if key not in dragged}
    # A new story, or one that a date or a link has brought forward, is no measure of its place.
    measures = longest_increasing(sorted(others, key=lambda key: -weights[key]), others)
    keys = (key for key in queue if key in dragged or key in measures)
    runs = [list(run) for _, run in groupby(keys, dragged.__contains__)]
    found = dict(weights)
    for index, run in enumerate(runs):
        if run[0] not in dragged:
            continue
        above = weights[runs[index - 1][-1]] if index else None
        low = weights[runs[index + 1][0]] if runs[index + 1 :] else (above or 1.0) / _MARGIN
        high = above or low * _MARGIN
        for step, key in enumerate(run, 1):
            between = high * (low / high) ** (step / (len(run) + 1))
            found[key] = max(between, weights[key]) if key in up else between
    return found
