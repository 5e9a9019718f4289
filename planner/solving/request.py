"""What `solve` hands to a solver, and what it gets back."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self, get_args

from planner.errors import PlannerError
from planner.model.backlog import Assignment, Backlog
from planner.model.problem import Problem
from planner.model.result import Margin, SearchReport
from planner.solving.stopping import OnProgress, Progress, Stop
from planner.switches import SEARCHES, Algorithm, Preference

Objective = Literal["unused_capacity", "priority_cost", "affinity"]
OBJECTIVES: tuple[Objective, ...] = get_args(Objective)


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """Parameters of the algorithms. What is left out takes the algorithm's own default."""

    population: int | None = None
    crossover_probability: float | None = None
    goal_orders: tuple[tuple[Objective, ...], ...] = ()
    """For "goal": orders of the three objectives, the most important first. Empty: all six."""

    def __post_init__(self) -> None:
        if self.population is not None and self.population < 4:
            raise PlannerError(f"The population is {self.population}. Give 4 or more.")
        chance = self.crossover_probability
        if chance is not None and not 0 <= chance <= 1:
            raise PlannerError(f"The crossover probability is {chance}. Give 0 to 1.")
        for order in self.goal_orders:
            if sorted(order) != sorted(OBJECTIVES):
                raise PlannerError(
                    f"{', '.join(order)} is not an order of the objectives."
                    f" Name each of {', '.join(OBJECTIVES)} once."
                )


@dataclass(frozen=True, kw_only=True)
class Request:
    problem: Problem
    """A solver gets it gated."""
    algorithm: Algorithm = "nsga2"
    stop: Stop = field(default_factory=Stop)
    seed: int = 0
    threads: int = 1
    tuning: Tuning = field(default_factory=Tuning)
    starts: tuple[Assignment, ...] = ()
    """Plans to start from. They may be partial or break rules."""
    days_late_bound: float = 0.0
    """No plan is less late, so a solver that reaches it may turn to the other objectives."""
    seconds_a_plan: float = 0.0
    """What checking one plan of the outcome will take, which the time limit has to cover."""
    prefer: Preference = "balanced"
    move_price: float = 0.0
    has_margins: bool = False
    packs: bool = True
    """Whether the fewest sprints are worth an effort of their own."""
    on_progress: OnProgress = lambda progress: None

    @property
    def backlog(self) -> Backlog:
        return self.problem.backlog

    def aside(self, seconds: float | None, generations: int) -> Self:
        """Make a short run beside this one, which reports no progress."""
        # An exact solver's first step is for the lowest priority cost.
        most = generations if self.algorithm in SEARCHES else 1
        order: tuple[Objective, ...] = ("priority_cost", "unused_capacity", "affinity")
        return replace(
            self,
            stop=replace(
                self.stop, seconds=seconds, generations=min(self.stop.generations or most, most)
            ),
            tuning=replace(self.tuning, goal_orders=(order,)),
            packs=False,
            on_progress=lambda progress: None,
        )

    def summary(self, **fields: Any) -> SearchReport:
        return SearchReport(algorithm=self.algorithm, seed=self.seed, **fields)

    def report(self, generation: int, seconds: float, plans: int) -> None:
        fraction = self.stop.fraction(seconds, generation)
        self.on_progress(
            Progress(generation=generation, seconds=seconds, fraction=fraction, plans=plans)
        )


@dataclass(frozen=True, kw_only=True)
class Outcome:
    assignments: list[Assignment]
    """Plans that keep every rule. Empty if none was found."""
    report: SearchReport
    priority_cost_bound: float = 0.0
    """A lower bound that the solver proved on the way."""
    days_late_bound: float = 0.0
    sprints_bound: int = 0
    ignoring_dates: Assignment | None = None
    """Where there are milestones, the plan with the lowest priority cost, however late."""
    margins: tuple[Margin, ...] = ()
    guarded: Problem | None = None
    """With margins, the problem that has them as milestones, none of which a plan misses."""
    without_margins: Assignment | None = None
    best_chances: Mapping[str, float] = field(default_factory=dict)
    """By milestone, the chance that the likeliest plan gives it, where margins were weighed."""
