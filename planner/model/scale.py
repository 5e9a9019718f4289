"""The size of a typical story, by which nothing else depends on a backlog's units."""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median_high
from typing import Self

from planner.model.backlog import Backlog

# So that features which are worth as much for each point are not mixed, but follow each other.
_TIE_BREAK = 1e-12


@dataclass(frozen=True)
class Scale:
    points: float
    weight: float
    affinity: float
    """A full degree of affinity: 1, unless the backlog uses larger ones."""

    @classmethod
    def of(cls, backlog: Backlog) -> Self:
        degrees = (degree for story in backlog.stories for degree in story.affinity.values())
        return cls(
            points=typical(story.points for story in backlog.stories),
            weight=typical(weights_with_features(backlog).values()),
            affinity=max(1.0, max(degrees, default=1.0)),
        )


def weights_with_features(backlog: Backlog) -> dict[str, float]:
    """Add to each story's weight its share, by points, of the value of each of its features."""
    weights = {story.id: story.weight for story in backlog.stories}
    points = {story.id: story.points for story in backlog.stories} if backlog.features else {}
    for number, feature in enumerate(backlog.features):
        sizes = {key: points[key] for key in feature.stories}
        total, value = sum(sizes.values()), feature.value * (1 - _TIE_BREAK) ** number
        for key, size in sizes.items():
            weights[key] += value * (size / total if total else 1 / len(sizes))
    return weights


def typical(values: Iterable[float]) -> float:
    return median_high([value for value in values if value > 0] or [1.0])


def denoised(value: float) -> float:
    """Drop the noise of binary fractions, so that equal plans compare as equal."""
    return round(value, 9) if abs(value) < 1e3 else float(f"{value:.13g}")
