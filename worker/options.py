"""What a request may ask of a run, beyond its board's settings."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from config.planning import SearchSettings
from planner import Result
from planner.model.backlog import Amount, Id, Notice, Record
from planner.solving.request import Objective
from planner.switches import Algorithm, Confidence, Preference
from worker.edits.plan_edits import Pin, SprintCapacity, TriedRemedy, Unpin
from worker.edits.what_if_edits import Add, Drop, Due, First, Move, TeamCapacity

PlanEdit = Pin | Unpin | SprintCapacity | TriedRemedy
WhatIfEdit = TeamCapacity | Drop | Add | Move | First | Due
AnyEdit = Annotated[PlanEdit | WhatIfEdit, Field(discriminator="kind")]
Positive = Annotated[float, Field(gt=0, le=1e12, allow_inf_nan=False)]
SprintCount = Annotated[int, Field(ge=1, le=10_000, strict=True)]
LARGEST_SEED = 2**32 - 1
_PROVING = ("exact", "goal")


class Around(Record):
    """A plan of an earlier run, to be changed as little as possible."""

    run: str
    plan: int | None = Field(default=None, ge=0, strict=True)
    """An index into that run's plans. Without it, the recommended one."""
    moves: dict[Id, Id | None] | None = None
    """A remedy's `moves`. If the plan is sound with them, it is recommended just so."""


class RunOptions(Record):
    """Runs store these, so a new field needs a default. What is left out follows the settings."""

    algorithm: Algorithm | None = None
    time_limit: Positive | None = None
    """Seconds of search."""
    generations: int | None = Field(default=None, ge=1)
    seed: int = Field(default=0, ge=0, le=LARGEST_SEED)
    prefer: Preference | None = None
    confidence: Confidence | None = None
    fresh: bool = False
    """Ignore where the stories are now."""
    keep: bool = False
    """Move nothing that is placed; only fill gaps."""
    write_sprints: SprintCount | None = None
    """Write only what enters or leaves this many coming sprints."""
    threads: int | None = Field(default=None, ge=1, le=256)
    goal_orders: tuple[tuple[Objective, ...], ...] = ()
    capacity: Positive | None = None
    """Points a sprint."""
    capacity_by_team: dict[Id, Positive] = Field(default_factory=dict)
    """Points a sprint for some of a programme's boards, in place of `capacity`."""
    by: date | None = None
    """Choose the most valuable features that fit by this day, and plan those first."""
    based_on: str | None = None
    """Plan what this earlier run read, rather than reading the board again."""
    around: Around | None = None
    """Keep to this earlier plan, except where decisions and edits call for a change."""
    hypothetical: bool = False
    """Plan the very backlog of `around` again. Any edit may be made, and nothing can be applied."""
    edits: Annotated[tuple[AnyEdit, ...], Field(max_length=1000)] = ()
    """Changes to what is planned, made in this order."""
    # These four are short for edits of one kind. Only `all_edits` reads them.
    unpins: tuple[Id, ...] = ()
    pins: dict[Id, Id] = Field(default_factory=dict)
    capacities: dict[Id, Amount] = Field(default_factory=dict)
    remedies: tuple[TriedRemedy, ...] = ()

    @model_validator(mode="after")
    def _imagines_only_in_a_what_if(self) -> Self:
        if self.hypothetical and self.around is None:
            raise ValueError("a what-if needs `around`, the plan that it starts from")
        if not self.hypothetical and any(isinstance(edit, WhatIfEdit) for edit in self.edits):
            raise ValueError("only a what-if may change teams, features or dates")
        return self

    @classmethod
    def what_if(
        cls, run: str, edits: Sequence[AnyEdit], plan: int | None, time_limit: float | None
    ) -> Self:
        around = Around(run=run, plan=plan)
        return cls(hypothetical=True, around=around, edits=tuple(edits), time_limit=time_limit)

    def stored(self) -> dict[str, Any]:
        """Leave out the defaults, but not those of the edits: an edit's kind is one."""
        edits = self.model_dump(mode="json", include={"edits"}) if self.edits else {}
        return self.model_dump(mode="json", exclude_defaults=True) | edits

    @property
    def all_edits(self) -> tuple[AnyEdit, ...]:
        return (
            *(Unpin(story=story) for story in self.unpins),
            *(Pin(story=story, sprint=sprint) for story, sprint in self.pins.items()),
            *(SprintCapacity(sprint=key, points=size) for key, size in self.capacities.items()),
            *self.remedies,
            *self.edits,
        )

    @property
    def is_what_if(self) -> bool:
        return self.hypothetical or bool(self.all_edits)

    @property
    def repinned(self) -> set[str]:
        """Name the stories that the run pins or unpins."""
        return {edit.story for edit in self.all_edits if isinstance(edit, Pin | Unpin)}


class ApplyTerms(Record):
    """How much of a plan to write. Jobs store these, so a new field needs a default."""

    skip: tuple[Id, ...] = ()
    """Stories whose moves are declined. Later plans respect that."""
    sprints: SprintCount | None = None
    """Write only what enters or leaves this many coming sprints. By default, as the run says."""


class Ceiling:
    """A run's options under the longest that the service searches. None sets no such limit."""

    def __init__(
        self, seconds: float | None, options: RunOptions, settings: SearchSettings
    ) -> None:
        self.options = options
        self.notice: str | None = None
        """Set if the run asks for more time than it gets."""
        self._seconds = seconds or 0
        self._named = f"{self._seconds:,.12g} s, the service's max_time_limit"
        asked = options.time_limit or (None if options.generations else settings.time_limit)
        # Any other search without a time limit ends by itself.
        may_go_on = options.generations or (options.algorithm or settings.algorithm) in _PROVING
        if seconds is not None and (asked > seconds if asked else may_go_on):
            self.options = options.but(time_limit=seconds)
            if asked:
                self.notice = f"The time limit of {asked:,.12g} s was cut to {self._named}."
        self._is_imposed = self.options is not options

    def noted_on(self, result: Result) -> Result:
        search, generations, message = result.search, self.options.generations, self.notice
        is_complete = generations and search.generations >= generations
        # A search stops a little short of its limit; far short, it had nothing left to find.
        if self._is_imposed and not is_complete and search.seconds > self._seconds / 2:
            message = message or f"The search was ended at {self._named}."
        return result.but(notices=(Notice(message=message), *result.notices)) if message else result
