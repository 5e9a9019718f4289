"""When a search ends, and what it tells its caller on the way."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from planner.errors import PlannerError


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a search, reported after each generation."""

    phase: str = "searching"
    """"compiling" once, before a first search on a machine; then "searching"."""
    generation: int = 0
    seconds: float = 0.0
    fraction: float | None = None
    """Share of the budget used, or None when the search runs until it stops improving."""
    plans: int = 0
    sprints: int | None = None
    """The fewest that a plan opened when the search last counted them."""


@dataclass(frozen=True, kw_only=True)
class Stop:
    """The first limit reached ends the search. With none, it ends when the front stops improving,
    or after 30 seconds.

    `seconds` counts search alone, not imports or compilation. `cancelled` is asked between
    generations; like Ctrl-C, it ends the search with the best plans so far.
    """

    seconds: float | None = None
    generations: int | None = None
    cancelled: Callable[[], bool] | None = None

    def __post_init__(self) -> None:
        if self.seconds is not None and not 0 < self.seconds < math.inf:
            raise PlannerError(f"The time limit is {self.seconds}. Give seconds above 0.")
        if self.generations is not None and self.generations < 1:
            raise PlannerError(f"The generation limit is {self.generations}. Give 1 or more.")

    def is_cancelled(self) -> bool:
        return self.cancelled is not None and self.cancelled()

    def less(self, spent: float) -> Self:
        """What is left after `spent` seconds; never nothing, so that a first plan is sought."""
        if self.seconds is None:
            return self
        return replace(self, seconds=max(self.seconds - spent, self.seconds / 10))

    def fraction(self, seconds: float, generation: int) -> float | None:
        """How much of the budget is used, from 0 to 1; None without a budget."""
        shares = [
            used / limit
            for used, limit in ((seconds, self.seconds), (generation, self.generations))
            if limit is not None
        ]
        return min(1.0, max(shares)) if shares else None


OnProgress = Callable[[Progress], None]
