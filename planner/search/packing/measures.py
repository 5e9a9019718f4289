"""Amounts as whole numbers, and the ways of weighing them that give bin-packing bounds.

A measure gives each story a weight and each sprint an allowance, such that stories which fit a
sprint together never weigh more than it allows. Besides the amounts themselves, they are the dual
feasible functions of Fekete and Schepers (2001). Those are superadditive, so they hold for sprints
of unequal capacity too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.model.backlog import TOLERANCE, Sprint, Story

Wholes = NDArray[np.int64]
Floats = NDArray[np.float64]

# Of a sprint's allowance: what a sum of weights may be out by.
SLACK = 1e-6
_DECIMALS = 4
_FINEST_GRID = 2**36
_MOST_PARTS, _MOST_THRESHOLDS = 8, 24
# Of a table of measures by stories.
_MOST_CELLS = 400_000


class Measures(NamedTuple):
    """A row for each measure, in units of the largest sprint."""

    weights: Floats
    allowances: Floats


def whole_amounts(stories: Sequence[Story], sprints: Sequence[Sprint]) -> tuple[Wholes, Wholes]:
    """Give what each story takes and each sprint offers: points in column 0, then each limit."""
    used = {name for story in stories for name, amount in story.uses.items() if amount}
    names = sorted(used & {name for sprint in sprints for name in sprint.limits})
    columns = [
        _whole([story.points for story in stories], [sprint.capacity for sprint in sprints]),
        *(
            _whole(
                [story.uses.get(name, 0.0) for story in stories],
                [sprint.limits.get(name, np.inf) for sprint in sprints],
            )
            for name in names
        ),
    ]
    amounts, rooms = zip(*columns, strict=True)
    return np.column_stack(amounts), np.column_stack(rooms)


def _whole(given: Sequence[float], offered: Sequence[float]) -> tuple[Wholes, Wholes]:
    """Whatever fits in the given amounts fits in the whole ones, so that bounds carry over."""
    amounts = np.array(given, np.float64)
    rooms = (np.minimum(offered, amounts.sum()) + TOLERANCE) * (1 + 1e-13)
    largest = max(rooms.max(), amounts.max(initial=0.0))
    for scale in (10**decimals for decimals in range(_DECIMALS + 1)):
        whole = np.rint(amounts * scale)
        if largest * scale < _FINEST_GRID and np.array_equal(whole / scale, amounts):
            unit = max(int(np.gcd.reduce(whole.astype(np.int64))), 1)
            return whole.astype(np.int64) // unit, (rooms * scale).astype(np.int64) // unit
    grid = _FINEST_GRID / largest
    return (amounts * grid).astype(np.int64), np.ceil(rooms * grid).astype(np.int64)


def measures_of(amounts: Wholes, rooms: Wholes, most: int) -> Measures:
    """List the plain amounts and about `most` measures more, the most demanding first."""
    values, size = np.concatenate([amounts, rooms]), len(amounts)
    thresholds = min(_MOST_CELLS // (values.size * (_MOST_PARTS + 1)), _MOST_THRESHOLDS)

    def by_demand(table: Floats) -> Floats:
        demand = table[:, :size].sum(axis=1) / np.maximum(table[:, size:].sum(axis=1), SLACK)
        return table[np.argsort(-demand, kind="stable")]

    def best_of(column: Wholes) -> Floats:
        table = _weighings(column, max(int(column[size:].max()), 1), thresholds)
        return np.concatenate([table[:1], by_demand(table[1:])[: max(most // values.shape[1], 1)]])

    table = by_demand(np.concatenate([best_of(column) for column in values.T]))
    return Measures(table[:, :size], table[:, size:])


def _weighings(values: Wholes, room: int, count: int) -> Floats:
    """List the values as they are in row 0, and then rounded in every way."""
    values = np.minimum(values, room)
    small = np.unique(np.append(np.minimum(values, room - values + 1), 0))
    small = small[2 * small <= room]
    thresholds = small[np.linspace(0, len(small) - 1, count + 1).astype(int), None]
    # What is smaller than a threshold counts for nothing, and what leaves less room for a sprint.
    cut = np.where(values > room - thresholds, room, np.where(values < thresholds, 0, values))
    rows = [cut / room]
    for parts in range(1, _MOST_PARTS + 1):
        whole, rest = np.divmod(cut * (parts + 1), room)
        rows.append(np.where(rest == 0, cut / room, whole / parts))
    return np.concatenate(rows)


def fewest_holding(weights: Floats, allowances: Floats) -> int:
    """Count the sprints, from the first, that it takes to allow each measure's total weight."""
    before = np.cumsum(allowances, axis=1) - allowances
    return int((before < weights[:, None] - SLACK).sum(axis=1).max())
