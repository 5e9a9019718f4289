"""Seeded backlogs of any size that look like a team's: epics, Fibonacci points, local links.

python -m benchmarks.generate 200 --links dense --seed 3 > backlog.json
"""

import argparse
import json
import math
import random
from dataclasses import dataclass
from typing import Any

from planner import Backlog

_Story = dict[str, Any]


@dataclass(frozen=True)
class Density:
    """The chance that a story has each kind of link."""

    after_all: float
    after_any: float
    affinity: float
    alternative: float


LINKS = {
    "none": Density(0, 0, 0, 0),
    "sparse": Density(0.04, 0.005, 0.06, 0.005),
    "normal": Density(0.14, 0.04, 0.12, 0.02),
    "dense": Density(0.45, 0.14, 0.25, 0.02),
}
# Sizes, and how often each occurs.
POINTS: dict[str, dict[float, int]] = {
    "fibonacci": {1: 10, 2: 16, 3: 22, 5: 24, 8: 17, 13: 9, 21: 2},
    "fractional": {0: 2, 0.5: 12, 1: 22, 1.5: 12, 2: 20, 3: 16, 5: 11, 8: 5},
    "hours": {2: 8, 4: 16, 6: 10, 8: 20, 12: 13, 16: 14, 20: 5, 24: 8, 30: 2, 40: 4},
}
WEIGHTS = ("levels", "value", "tracker")
_STORIES_A_SPRINT = 12
# Spare capacity beyond a plain fill, so that the number of sprints is a real choice.
_SPARE_SPRINTS = 1


def generate(
    size: int,
    *,
    seed: int = 0,
    links: str = "normal",
    points: str = "fibonacci",
    weights: str = "levels",
) -> Backlog:
    """A backlog that is sure to have a plan.

    `weights` is "levels" (1 to 9, as in the paper), "value" (money, loosely growing with size) or
    "tracker" (points times a factor for priority and rank, as boards are read).
    """
    rng = random.Random(f"{size}/{seed}")
    sizes = rng.choices(list(POINTS[points]), list(POINTS[points].values()), k=size)
    stories: list[_Story] = [
        {"id": f"G-{number}", "points": amount, "weight": _weight(rng, weights, amount)}
        for number, amount in enumerate(sizes, 1)
    ]
    alternatives = _link(rng, stories, LINKS[links])
    sprints = _sprints(rng, sizes, POINTS[points])
    # So far prerequisites come first. A backlog is ranked by value, whatever its links say.
    rng.shuffle(stories)
    stories.sort(key=lambda s: -s["weight"] / ((s["points"] or 1) if weights == "tracker" else 1))
    name = f"generated-{size}-{links}-{points}-{weights}-{seed}"
    return Backlog.from_dict(
        {"name": name, "sprints": sprints, "stories": stories, "alternatives": alternatives}
    )


def _weight(rng: random.Random, kind: str, points: float) -> float:
    if kind == "levels":
        return rng.randint(1, 9)
    if kind == "value":
        return 50 * max(1, round(20 * math.sqrt(1 + points) * rng.lognormvariate(0, 0.7)))
    level = rng.choices(range(1, 6), (1, 2, 5, 2, 1))[0]
    return round(max(points, 0.5) * (level + rng.random()), 2)


def _link(rng: random.Random, stories: list[_Story], density: Density) -> list[list[list[str]]]:
    """Link each story to earlier ones, mostly of its own epic. Returns the alternatives."""
    alternatives = []
    required: list[_Story] = []
    epic: list[_Story] = []
    epics, waiting = 0, iter(stories)
    for story in waiting:
        if not epics or rng.random() < 1 / 12:
            epics, epic = epics + 1, []
        story["epic"] = f"Epic {epics}"
        _link_story(rng, story, epic if len(epic) > 1 and rng.random() < 0.8 else required, density)
        if rng.random() < density.alternative and (rival := next(waiting, None)):
            rival["epic"] = story["epic"]
            alternatives.append([[story["id"]], [rival["id"]]])
        else:
            required.append(story)
            epic.append(story)
    return alternatives


def _link_story(rng: random.Random, story: _Story, earlier: list[_Story], density: Density) -> None:
    if len(earlier) < 2:
        return
    if rng.random() < density.after_all:
        story["after_all"] = [other["id"] for other in rng.sample(earlier, rng.choice((1, 1, 2)))]
    if rng.random() < density.after_any:
        story["after_any"] = [other["id"] for other in rng.sample(earlier, 2)]
    if rng.random() < density.affinity:
        other, degree = rng.choice(earlier), rng.randint(1, 9) / 10
        story.setdefault("affinity", {})[other["id"]] = degree
        if rng.random() < 0.7:
            other.setdefault("affinity", {})[story["id"]] = degree


def _sprints(
    rng: random.Random, sizes: list[float], shares: dict[float, int]
) -> list[dict[str, Any]]:
    """Enough sprints to take the stories first-come first-served, some shortened by leave."""
    mean = sum(size * share for size, share in shares.items()) / sum(shares.values())
    velocity = 5 * round(mean * _STORIES_A_SPRINT / 5)
    capacities, room = [], -1.0
    for size in sizes:
        if size > room:
            room = round(velocity * rng.choice((1, 1, 1, 0.9, 0.8)))
            capacities.append(room)
        room -= size
    capacities += [velocity] * _SPARE_SPRINTS
    return [{"id": f"S{j}", "capacity": capacity} for j, capacity in enumerate(capacities, 1)]


def main() -> None:
    parser = argparse.ArgumentParser(description="Print a generated backlog file.")
    parser.add_argument("size", type=int, help="number of stories")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--links", choices=LINKS, default="normal")
    parser.add_argument("--points", choices=POINTS, default="fibonacci")
    parser.add_argument("--weights", choices=WEIGHTS, default="levels")
    print(json.dumps(generate(**vars(parser.parse_args())).to_dict()))


if __name__ == "__main__":
    main()
