"""Priority and rank become weight.

The priority cost puts stories in order of weight for each point. So a weight is the story's size
times a density, and the density alone decides the order, whatever the size.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import median_high

from config.planning import Weighting
from connector.amounts import significant
from connector.snapshot import Item
from planner.grouping import grouped

WEIGHT_DIGITS = 5
_LEVEL_STEP = 3.0
# Rank spans this share of a level's step (2 of 3), which leaves a gap between the levels.
_RANK_SHARE = math.log(2, _LEVEL_STEP)
# Over a wider spread, the order of the last stories is lost in the cost of the first.
_WIDEST_SPREAD = 1000.0
_RANK_ALONE_SPREAD = 100.0
_MOST_FULL_STEPS = int(math.log(_WIDEST_SPREAD, _LEVEL_STEP) - _RANK_SHARE)
# The top levels count as urgent while they hold at most this share of the points.
_URGENT_SHARE = 0.25
_LIFT_MARGIN, _MOST_LIFT = 1.2, 100.0
# By rank alone, one story in so many counts as urgent.
_RANKS_AN_URGENT_ONE = 10
_SMALLEST_SIZE, _LARGEST_SIZE = 1e-3, 1e9


def weights_of(
    items: Sequence[Item], sizes: Mapping[str, float], weighting: Weighting, levels: int | None
) -> dict[str, float]:
    """Give a positive weight for each item. `items` is in backlog order."""
    if not items:
        return {}
    heights = _heights(items, levels)
    if weighting == "value-per-point":
        if any(item.value for item in items):
            return _values(items)
        return {item.key: height + 1.0 for item, height in zip(items, heights, strict=True)}
    if weighting == "rank":
        count, spread = len(items), min(_RANK_ALONE_SPREAD, float(len(items)))
        densities = [spread ** (left / count) for left in range(count, 0, -1)]
        heights = [int(rank < count / _RANKS_AN_URGENT_ONE) for rank in range(count)]
    else:
        densities = _by_level_then_rank(heights)
    # A story of no points weighs as the smallest that has some, so that it is not left to drift.
    floor = min((sizes[item.key] for item in items if sizes[item.key]), default=1.0)
    points = [min(max(sizes[item.key], floor, _SMALLEST_SIZE), _LARGEST_SIZE) for item in items]
    lifts = _lifts(heights, points, densities)
    return {
        item.key: significant(size * density * lifts[height], WEIGHT_DIGITS)
        for item, size, density, height in zip(items, points, densities, heights, strict=True)
    }


def urgent_keys(items: Sequence[Item], sizes: Mapping[str, float], levels: int | None) -> set[str]:
    """Name the items of the top priorities, as far as those hold a small share of the points."""
    by_height = grouped(zip(_heights(items, levels), (item.key for item in items), strict=True))
    room, urgent = _URGENT_SHARE * math.fsum(sizes[item.key] for item in items), set[str]()
    for height in sorted(by_height, reverse=True)[:-1]:
        if (room := room - math.fsum(map(sizes.__getitem__, by_height[height]))) < 0:
            break
        urgent.update(by_height[height])
    return urgent


def _values(items: Sequence[Item]) -> dict[str, float]:
    """A story that is worth nothing still weighs a little, so that it is not left to drift."""
    values = {item.key: min(item.value or 0.0, _LARGEST_SIZE) for item in items}
    least = min((value for value in values.values() if value > 0), default=1.0) / _LEVEL_STEP
    return {key: significant(max(value, least), WEIGHT_DIGITS) for key, value in values.items()}


def _lifts(
    heights: Sequence[int], points: Sequence[float], densities: Sequence[float]
) -> dict[int, float]:
    """Give each level a factor, so that a small urgent story outweighs a usual one below it.

    Otherwise it waits for a gap, since making room for 1 point can push out 5 and leave 4 idle.
    Lifting every level would spread the weights too far for affinity and calm to count.
    """
    levels = grouped((height, index) for index, height in enumerate(heights))
    lifts = dict.fromkeys(levels, 1.0)
    share, spent = 0.0, 1.0
    for upper, lower in pairwise(sorted(levels, reverse=True)):
        share += sum(points[i] for i in levels[upper]) / sum(points)
        if share > _URGENT_SHARE:
            break
        usual = median_high(points[i] for i in levels[lower])
        rival = usual * max(densities[i] for i in levels[lower])
        lightest = min(points[i] * densities[i] for i in levels[upper])
        lift = min(max(_LIFT_MARGIN * rival / lightest, 1.0), _MOST_LIFT / spent)
        spent *= lift
        lifts |= {height: lifts[height] * lift for height in levels if height >= upper}
    return lifts


def _heights(items: Sequence[Item], levels: int | None) -> list[int]:
    """Count how many steps each item is above the lowest priority in use."""
    known = {item.priority for item in items if item.priority is not None}
    middle = levels // 2 + 1 if levels else median_high(known or {1})
    priorities = [middle if item.priority is None else item.priority for item in items]
    lowest = max(priorities)
    if lowest - min(priorities) <= _MOST_FULL_STEPS:
        return [lowest - priority for priority in priorities]
    # On a long scale, the levels that nobody uses would only narrow the steps.
    height = {level: i for i, level in enumerate(sorted(set(priorities), reverse=True))}
    return [height[priority] for priority in priorities]


def _by_level_then_rank(heights: Sequence[int]) -> list[float]:
    step = min(_LEVEL_STEP, _WIDEST_SPREAD ** (1 / (max(heights) + _RANK_SHARE)))
    total = Counter(heights)
    left = total.copy()
    densities = []
    for height in heights:
        densities.append(step ** (height + _RANK_SHARE * left[height] / total[height]))
        left[height] -= 1
    return densities
