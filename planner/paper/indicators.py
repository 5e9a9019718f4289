"""How close a set of plans comes to a reference front: the paper's six quality indicators.

Points are `Objectives.minimised()` vectors. Each objective is first scaled so that the reference
front runs from 0 to 1; one that is constant on the front keeps its own unit.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import moocore
import numpy as np
from numpy.typing import NDArray

from planner.errors import PlannerError

Points = Iterable[Sequence[float]]
_Array = NDArray[np.float64]
# A point worse than this in any scaled objective adds no volume.
_REFERENCE = 1.1


class Indicators(NamedTuple):
    """Higher is better for `hv`, lower for the rest, which are NaN for an empty set."""

    hv: float
    """Hypervolume, as a share of the front's."""
    epsilon: float
    """The least shift of all points after which they cover the front."""
    gd: float
    """Mean distance from a point to the front."""
    igd: float
    """Mean distance from the front to a point."""
    igd_plus: float
    """The same, counting only objectives in which the point is worse."""
    spread: float
    """Deb's Δ, generalised to three objectives: 0 if evenly spaced out to the front's ends."""


def non_dominated(points: Points) -> _Array:
    """List the distinct points that no other dominates, in sorted order."""
    distinct = np.unique(np.array(list(points), dtype=float).reshape(-1, 3), axis=0)
    return distinct[moocore.is_nondominated(distinct)] if len(distinct) else distinct


def indicators(points: Points, front: Points) -> Indicators:
    found, reference = _scaled(points, front)
    if not len(found):
        return Indicators(0.0, *[math.nan] * 5)
    return Indicators(
        hv=_volume(found) / _volume(reference),
        epsilon=float(moocore.epsilon_additive(found, reference)),
        gd=float(moocore.igd(reference, found)),  # GD is IGD with the two sets exchanged.
        igd=float(moocore.igd(found, reference)),
        igd_plus=float(moocore.igd_plus(found, reference)),
        spread=_spread(found, reference),
    )


def _scaled(points: Points, front: Points) -> tuple[_Array, _Array]:
    reference = non_dominated(front)
    if not len(reference):
        raise PlannerError("The reference front is empty. Give one with at least one point.")
    ideal, span = reference.min(axis=0), np.ptp(reference, axis=0)
    span[span == 0] = 1
    return (non_dominated(points) - ideal) / span, (reference - ideal) / span


def _volume(points: _Array) -> float:
    inside = points[(points < _REFERENCE).all(axis=1)]
    return float(moocore.hypervolume(inside, ref=[_REFERENCE] * 3)) if len(inside) else 0.0


def _spread(found: _Array, reference: _Array) -> float:
    """Neither moocore nor pymoo has it. An end of the front is its worst point in one objective."""
    ends = reference[reference.argmax(axis=0)]
    to_ends = _distances(ends, found).min(axis=1).sum()
    between = _distances(found, found)
    np.fill_diagonal(between, math.inf)
    gaps = between.min(axis=1) if len(found) > 1 else np.zeros(1)
    whole = to_ends + gaps.sum()
    return float((to_ends + np.abs(gaps - gaps.mean()).sum()) / whole) if whole else 0.0


def _distances(rows: _Array, columns: _Array) -> _Array:
    distances: _Array = np.linalg.norm(rows[:, None] - columns[None], axis=2)
    return distances
