"""What a search returns. Also the result file's format."""

import math
from datetime import date
from typing import Any, Literal, Self, get_args

from pydantic import ConfigDict, Field

from planner.model.backlog import Notice, Record, SetAside
from planner.switches import Preference

PREFERENCES: tuple[Preference, ...] = get_args(Preference)
PREFERENCE_LABELS: dict[Preference, str] = {
    "balanced": "Recommended",
    "priority": "Priorities first",
    "affinity": "Related work together",
    "capacity": "Fullest sprints",
    "calm": "Fewest moves",
}
WITHOUT_MARGINS = "Without margins"
# A forecast's levels, in per cent.
CONFIDENCES = (50, 85, 95)
# A date with a lower chance is at risk.
EVEN_CHANCE = 0.5


class Exchange(Record):
    """What it would take to bring in a feature that is out."""

    feature: str
    displaces: tuple[str, ...] | None
    """The features that would have to leave. Null if no plan was found that finishes it in time."""
    value: float | None
    """What the features that are in would then be worth."""
    sentence: str


class Cut(Record):
    """The most valuable features found that can all be finished by a date."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    by: date
    inside: tuple[str, ...] = Field(validation_alias="in", serialization_alias="in")
    """Feature ids, in the order in which the recommended plan finishes them."""
    out: tuple[str, ...]
    """The other features, the most valuable first."""
    value: float
    """What the features that are in are worth."""
    bound: float
    """No plan finishes more value by then, unless it makes dated or started work later."""
    chance: float | None = None
    """With a forecast, the chance of finishing those that are neither dated nor started."""
    exchanges: tuple[Exchange, ...] = ()
    """For the most valuable features that are out."""
    sentences: tuple[str, ...] = ()
    """The answer in words, with the worst news first."""


class Objectives(Record):
    """How good a plan is."""

    unused_capacity: float
    """Capacity of the opened sprints less the points planned. Lower is better."""
    priority_cost: float
    """Sum of sprint position times weight, and of features' finish times value. Lower is better."""
    affinity: float
    """Sum of affinity degrees between stories that share a sprint. Higher is better."""
    days_late: float = 0.0
    """Sum over the milestones of weight times days past the date. It comes before the others."""

    def minimised(self) -> tuple[float, float, float]:
        """The three that are traded off, as a vector in which lower is always better."""
        return (self.unused_capacity, self.priority_cost, -self.affinity)


class Plan(Record):
    """One way to spread the backlog over its sprints. It keeps every rule."""

    assignment: dict[str, str | None]
    """Story id to sprint id; null for an unchosen alternative or a set-aside story."""
    objectives: Objectives
    moves: int = 0
    """How many stories it takes out of the sprint that they are in now."""
    stand_ins: dict[str, str | None] = Field(default={}, exclude_if=lambda places: not places)
    """Stand-in id to sprint id. The objectives count this work too."""

    def apart(self) -> Self:
        """The plan with only what the tracker has in its `assignment`."""
        written = {key: at for key, at in self.assignment.items() if key not in self.stand_ins}
        return self.but(assignment=written)


CauseKind = Literal["calendar", "pin", "chain", "capacity", "limit", "plan", "pace", "growth"]


class Cause(Record):
    """What keeps a milestone from its date."""

    kind: CauseKind
    """No sprint ends in time; a story is held in a later sprint; a chain of prerequisites and
    hand-offs is too long; a team's capacity, or a limit, is too small; or only this plan. For a
    date at risk: a team's pace, or work that is not written yet."""
    sentence: str
    team: str = ""
    limit: str = ""
    stories: tuple[str, ...] = ()
    """For a chain, its stories from first to last. For capacity, those that compete for it."""


class Remedy(Record):
    """A change to the backlog with which a milestone was seen to meet its date.

    In the plan that showed it, no other milestone is later than in the recommended plan.
    """

    kind: Literal["take_out", "add_capacity", "move_date", "replan"]
    sentence: str
    points: float = 0.0
    """How many are taken out of the milestone, or added to the sprints."""
    stories: tuple[str, ...] = ()
    """Stories to take out of the milestone. They stay in the backlog."""
    capacity: dict[str, float] = Field(default_factory=dict)
    """Points to add, by sprint id."""
    limits: dict[str, dict[str, float]] = Field(default_factory=dict)
    """What to add to each limit, by sprint id and then by name."""
    due: date | None = None
    """The date to move it to."""
    moves: dict[str, str | None] = Field(default_factory=dict)
    """The plan that showed it: the new sprint of each story that leaves its recommended one."""
    chance: float | None = Field(default=None, exclude_if=lambda chance: chance is None)
    """For a date at risk, its chance in the plan that showed it. There are then no `moves`."""
    pace: dict[str, float] = Field(default={}, exclude_if=lambda gains: not gains)
    """By team, the share to add to its capacity and its velocity."""


class MilestoneOutcome(Record):
    """How a milestone fares in the recommended plan."""

    id: str
    due: date
    done: date | None
    """When its last sprint ends; null if none of its stories is planned."""
    days_late: int = 0
    """Days past its date, not weighted."""
    causes: tuple[Cause, ...] = ()
    remedies: tuple[Remedy, ...] = ()


class CostOfDates(Record):
    """What keeping the dates costs, against the best plan found that ignores them."""

    priority_cost: float
    """How much higher the lowest priority cost is for keeping them."""
    ignoring_dates: Objectives
    sentence: str


class Margin(Record):
    """Stories that are planned by an earlier day than their milestone's, to make that likely."""

    milestone: str
    by: date
    stories: tuple[str, ...]


class Safety(Record):
    """The margins that every plan but one keeps, and what they cost."""

    margins: tuple[Margin, ...]
    plan: int | None = None
    """Index of the plan without margins; null if that is no cheaper."""
    priority_cost: float = 0.0
    """How much higher the recommended plan's is than that plan's."""
    sentence: str = ""


NO_HISTORY = "Work that is not written yet is left out: there is too little history."


class ForecastEntry(Record):
    """When the backlog, an epic, a milestone or a Kanban team's story is likely to be done."""

    kind: Literal["backlog", "epic", "milestone", "story"]
    id: str
    sprints: dict[str, int | None]
    """By confidence, "50", "85" and "95": the sprint, counted from the first planned one in the
    team that is planned to finish last. Null if it is too far off to say."""
    dates: dict[str, date | None]
    """The same as days. Null too if the sprints have no dates."""
    chance: float | None = Field(default=None, exclude_if=lambda chance: chance is None)
    """A milestone's chance of being done by its date, from 0 to 1."""
    unwritten_sprints: int | None = Field(default=None, exclude_if=lambda count: count is None)
    """How much later the 85 % date is for work that is not written yet. Absent if that work is
    left out for lack of history."""
    unwritten_days: int | None = Field(default=None, exclude_if=lambda count: count is None)
    left_out: str | None = Field(default=None, exclude_if=lambda sentence: sentence is None)
    """On the backlog's entry: what the forecast cannot count for lack of history."""


class FewestSprints(Record):
    """The fewest sprints that any of the plans opens, counted over all teams."""

    plan: int
    """Index of a plan that opens so few."""
    sprints: int
    bound: int
    """No plan at all opens fewer."""
    proven: bool
    """`sprints` equals `bound`."""


class SearchReport(Record):
    """How the plans were found. The algorithm, seed and generations repeat a search."""

    algorithm: str
    seed: int = 0
    generations: int = 0
    seconds: float = 0.0
    interrupted: bool = False
    proven: bool = False
    """The plans are proven optimal: the whole Pareto front, or each goal order's optimum."""
    remarks: tuple[str, ...] = ()
    """What an exact solver proved and did not prove, in sentences."""


class Result(Record):
    """The trade-offs found, and the one that is recommended."""

    format: Literal[1] = 1
    run: str | None = None
    """The saved run's id."""
    selected: int
    """Index of the recommended plan."""
    plans: tuple[Plan, ...]
    """No plan here is beaten by another on all three objectives without more moves, but
    by the plan without margins."""
    choices: dict[Preference, int] = Field(default_factory=dict)
    """Index of the best plan for each preference."""
    priority_cost_bound: float = 0.0
    """No plan has a lower priority cost, unless it is later for its dates."""
    days_late_bound: float = 0.0
    """No plan at all is less late."""
    fewest_sprints: FewestSprints | None = None
    milestones: tuple[MilestoneOutcome, ...] = ()
    cost_of_dates: CostOfDates | None = None
    safety: Safety | None = Field(default=None, exclude_if=lambda safety: safety is None)
    forecast: tuple[ForecastEntry, ...] = ()
    """For the recommended plan. Empty if a team has too little history."""
    cut: Cut | None = Field(default=None, exclude_if=lambda cut: cut is None)
    """What fits by a date, where one was asked for."""
    backlog_order: Plan | None = None
    """Sprints filled from the top of the backlog, for comparison; null if that does not fit."""
    set_aside: tuple[SetAside, ...] = ()
    notices: tuple[Notice, ...] = ()
    search: SearchReport

    @property
    def recommended(self) -> Plan:
        return self.plans[self.selected]

    @property
    def margins(self) -> tuple[Margin, ...]:
        return self.safety.margins if self.safety else ()

    def apart(self) -> Self:
        """The result as files and the API give it, with no stand-in in any `assignment`."""
        if not self.recommended.stand_ins:
            return self
        plans, in_order = tuple(map(Plan.apart, self.plans)), self.backlog_order
        return self.but(plans=plans, backlog_order=in_order and in_order.apart())

    def to_dict(self) -> dict[str, Any]:
        """The result file's content, ready for `json.dump`."""
        return self.apart().model_dump(mode="json")


def percent_above(cost: float, lower: float) -> float:
    """Rounded up to a tenth, so that a claim made with it stays true."""
    if math.isclose(cost, lower, rel_tol=1e-9):
        return 0.0
    return math.ceil(round(1000 * (cost / lower - 1), 7)) / 10
