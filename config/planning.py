"""How a board's stories become a backlog, and how that backlog is searched."""

import re
from datetime import date
from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from planner.switches import Algorithm, Confidence, Preference, TeamRules

_SELECTORS = ("component", "assignee", "label", "type", "area")
EACH = "*"
_LARGEST = 1e9
_PERCENTAGE = re.compile(r"\s*([0-9]+(?:\.[0-9]+)?)\s*%\s*")


class Limit(NamedTuple):
    """A limit says how much of a sprint one component, person or kind of work may take."""

    key: str
    """This is the key as it was written, such as "component:iOS"."""
    selector: str
    value: str
    amount: float
    is_share: bool
    """`amount` is a share of the sprint's capacity, rather than points."""


def parse_limit(key: str, amount: object) -> Limit:
    selector, _, value = (part.strip() for part in key.partition(":"))
    if not value or (selector := selector.casefold()) not in _SELECTORS:
        raise ValueError(
            f"{key!r} does not say what it limits. Write one of"
            f' {", ".join(_SELECTORS)}, a colon, and a name or *, as in "component:iOS"'
        )
    percentage = _PERCENTAGE.fullmatch(amount) if isinstance(amount, str) else None
    if percentage and 0 < float(percentage[1]) <= 100:
        return Limit(key, selector, value, float(percentage[1]) / 100, is_share=True)
    if isinstance(amount, int | float) and amount is not True and 0 < amount <= _LARGEST:
        return Limit(key, selector, value, float(amount), is_share=False)
    raise ValueError(f'{key!r} takes points above 0, such as 12, or a share, such as "20%"')


class Section(BaseModel):
    """A section is immutable, and strict about keys so that a misspelt one is never ignored."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _true_is_not_one(cls, data: object) -> object:
        for key, value in data.items() if isinstance(data, dict) else ():
            field = cls.model_fields.get(key)
            if field and isinstance(value, bool) and field.annotation not in (bool, bool | None):
                raise ValueError(f"{key} takes a value, not true or false")
        return data


Weighting = Literal["priority", "rank", "value-per-point", "epic", "feature"]
Meaning = Literal["ready", "started", "blocked", "done", "dropped"]
Points = Annotated[float, Field(ge=0, le=1e9)]
Label = Annotated[str, Field(min_length=1)]
# The two words in `dates` that name no field.
DUE, RELEASE = "due", "release"


class SearchSettings(Section):
    """These keys govern one search, of a board, a spreadsheet or a whole programme."""

    time_limit: float | None = Field(default=None, gt=0)
    """Seconds of search. Without it, the search ends when it stops improving."""
    algorithm: Algorithm = "nsga2"
    prefer: Preference | None = None
    """Without it, the preference of the plan last applied to the board, or else "balanced"."""
    move_price: float = Field(default=1.0, ge=0)
    """What moving a placed story must gain, in sprints of delay to a typical story."""
    confidence: Confidence | None = None
    """How likely a plan should make each date. Without it, 0.85; 0 plans no margins."""
    threads: int | None = Field(default=None, ge=1)
    """Cores that a search may use. Without it, all that the process has, up to eight."""


class PlanningSettings(SearchSettings):
    """Trackers and spreadsheets share these keys."""

    capacity: float | None = Field(default=None, gt=0, le=1e9)
    """Points a sprint. Without it, recent velocity."""
    sprint_capacity: dict[str, Points] = Field(default_factory=dict)
    """Capacity of single sprints, by name or id."""
    velocity_sprints: int = Field(default=5, ge=1, le=50)
    """How many of the last closed sprints make up recent velocity."""
    reserve: float | None = Field(default=None, ge=0, lt=1)
    """Share of each sprint that is kept free. Without it, what interruptions took of velocity."""
    sprint_days: int | None = Field(default=None, ge=1, le=366)
    """Days from one sprint's start to the next. Without it, the board's own rhythm, or 14."""
    default_points: Points | None = None
    """The size of an unestimated story. Without it, the median of the estimates."""
    weighting: Weighting = "priority"
    """What pulls a story earlier: priority, rank, priority a point, epics, or features' value."""
    dates: tuple[Label, ...] = (DUE, RELEASE)
    """The dates that bind a story: due dates, releases, and any date fields by name."""
    releases: dict[Label, date] = Field(default_factory=dict)
    """Dates of releases, by name, where the tracker has none or to overrule it."""
    overdue_days: int = Field(default=60, ge=0, le=3650)
    """For so many days after it has passed, a date is late. After that it is stale."""
    stand_ins: bool = True
    """Plan a guess for the stories that an epic does not have yet."""
    limits: dict[str, float | str] = Field(default_factory=dict)
    """The most of a sprint for a component, assignee, label, type or area: points, or "20%"."""
    states: dict[Label, Meaning] = Field(default_factory=dict)
    """What states, resolutions and reasons mean, by name, where the guess is wrong."""
    epic_affinity: float = Field(default=0.2, ge=0, le=100)
    """The pull between stories of one epic, where a "relates" link is 1. 0 turns it off."""
    pin_label: Label = "sprintwright-pin"
    """Keeps a story where it is."""
    any_label: Label = "sprintwright-any"
    """Makes one of a story's blockers enough."""
    alternative_label: Label = "sprintwright-alt-"
    """Followed by GROUP or GROUP--OPTION, puts a story in a group of alternatives."""
    rules: TeamRules = TeamRules()
    create_sprints: bool = False
    """Create projected sprints on apply, rather than leaving their stories in the backlog."""
    write_order: bool = False
    """Write a Kanban team's planned order to its board, as rank."""
    write_sprints: int | None = Field(default=None, ge=1, le=10_000)
    """Write only what enters or leaves this many coming sprints. Without it, the whole plan."""
    keep_manual_moves: bool = True
    """A story that someone dragged stays put. If false, moving it has only `move_price`."""

    @property
    def ranks_epics(self) -> bool:
        return self.weighting in ("epic", "feature")

    @property
    def date_fields(self) -> tuple[str, ...]:
        """List the fields that `dates` names."""
        return tuple(name for name in self.dates if name not in (DUE, RELEASE))

    @property
    def parsed_limits(self) -> list[Limit]:
        return [parse_limit(key, amount) for key, amount in self.limits.items()]

    def limits_by(self, selector: str) -> bool:
        return any(limit.selector == selector for limit in self.parsed_limits)

    @field_validator("dates")
    @classmethod
    def _own_words_in_any_case(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name.lower() if name.lower() in (DUE, RELEASE) else name for name in names)

    @field_validator("releases", mode="before")
    @classmethod
    def _each_is_a_day(cls, releases: object) -> object:
        # TOML reads a bare 2.4 as a table within a table, and a number would pass for a timestamp.
        for name, day in releases.items() if isinstance(releases, dict) else ():
            if not isinstance(day, date | str):
                raise ValueError(
                    f'{name!r} needs a date. Put the name in quotes, as in "2.4" = 2027-03-31'
                )
        return releases

    @field_validator("limits", mode="before")
    @classmethod
    def _each_selects(cls, limits: object) -> object:
        seen: dict[tuple[str, str], str] = {}
        for key, amount in limits.items() if isinstance(limits, dict) else ():
            limit = parse_limit(str(key), amount)
            if (first := seen.setdefault((limit.selector, limit.value.casefold()), key)) != key:
                raise ValueError(f"{first!r} and {key!r} are one limit. Keep one")
        return limits
