"""Of the least late plans met so far: each non-dominated one, and each preference's best."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import moocore
import numpy as np

from planner.model.result import PREFERENCES
from planner.search.kernels.scores import DAYS_LATE, EPSILON, MOVES, PRICES
from planner.search.kernels.structures import Floats, Indices
from planner.search.worker_pool import Offspring
from planner.solving.selection import prices_of
from planner.switches import Preference

_REFERENCE = 1.1


class Entry(NamedTuple):
    scores: Floats
    plan: Indices

    @classmethod
    def of(cls, child: Offspring) -> Self:
        return cls(child.scores[0, :PRICES], child.plans[0])


class Archive:
    """Moves are no objective of the front, so a calm plan may live in `incumbents` alone."""

    def __init__(self, move_price: float) -> None:
        self.entries: list[Entry] = []
        self.scores: Floats = np.empty((0, PRICES))
        self.spans: Floats = np.ones(MOVES)
        """The front's extent in each objective; 1 where it has none."""
        self.days_late = math.inf
        self.prices = {p: np.array(prices_of(p, move_price)) for p in PREFERENCES}
        self.incumbents: dict[Preference, Entry] = {}

    def add(self, offspring: Sequence[Offspring]) -> list[Entry]:
        """Take the offspring in. Returns the plans that joined the front."""
        sound = [child for child in offspring if child.is_sound]
        if not sound:
            return []
        scores = np.concatenate([child.scores for child in sound])
        plans = [plan for child in sound for plan in child.plans]
        days_late = scores[:, DAYS_LATE]
        if days_late.min() < self.days_late - EPSILON:
            self.days_late = float(days_late.min())
            self.entries, self.scores, self.incumbents = [], self.scores[:0], {}
        in_time = np.flatnonzero(days_late <= self.days_late + EPSILON)
        if not len(in_time):
            return []
        scores, plans = scores[in_time, :PRICES], [plans[i] for i in in_time.tolist()]
        self._update_incumbents(scores, plans)
        old = len(self.entries)
        merged = np.concatenate([self.scores, scores])
        # Of equal plans the first is kept, so put those with the fewest moves first.
        order = np.argsort(merged[:, MOVES], kind="stable")
        kept = np.sort(order[moocore.is_nondominated(merged[order, :MOVES])])
        joined = [Entry(merged[i].copy(), plans[i - old].copy()) for i in kept[kept >= old]]
        survivors = [self.entries[i] for i in kept[kept < old]]
        self.entries, self.scores = survivors + joined, merged[kept]
        spans = np.ptp(self.scores[:, :MOVES], axis=0)
        self.spans = np.where(spans > EPSILON, spans, 1.0)
        return joined

    def admits(self, child: Offspring) -> bool:
        """Say whether the child is sound and as little late as the front."""
        return child.is_sound and bool(child.scores[0, DAYS_LATE] <= self.days_late + EPSILON)

    def _update_incumbents(self, scores: Floats, plans: Sequence[Indices]) -> None:
        for preference, prices in self.prices.items():
            weighted = (scores * prices).sum(axis=1)
            best, holder = int(weighted.argmin()), self.incumbents.get(preference)
            if holder is None or weighted[best] < (holder.scores * prices).sum() - EPSILON:
                self.incumbents[preference] = Entry(scores[best], plans[best])

    def normalised(self, scores: Floats) -> Floats:
        """Scale the three objectives, so that the front's best is 0 and its worst is 1."""
        scaled: Floats = (scores[..., :MOVES] - self.scores[:, :MOVES].min(axis=0)) / self.spans
        return scaled

    def hypervolume(self, scores: Floats) -> float:
        return float(moocore.hypervolume(self.normalised(scores), ref=_REFERENCE))

    def best(self, most: int) -> list[Indices]:
        """List the incumbents, and the `most` plans of the front that add the most to it."""
        kept = np.arange(len(self.entries))
        while len(kept) > most:
            gains = moocore.hv_contributions(self.normalised(self.scores[kept]), ref=_REFERENCE)
            surplus = 1 + (len(kept) - most) // 10
            kept = np.delete(kept, np.argsort(gains, kind="stable")[:surplus])
        chosen = (*self.incumbents.values(), *(self.entries[i] for i in kept))
        return list({entry.plan.tobytes(): entry.plan for entry in chosen}.values())
