"""What a team's process calls a story, a task, an estimate and finished.

All of it comes from the backlog configuration, so Agile, Scrum, CMMI, Basic and custom processes
need no table of their own.
"""

from collections.abc import Callable, Iterable, MutableMapping
from datetime import date, datetime, tzinfo
from typing import Any, Literal

from requests.structures import CaseInsensitiveDict

from connector.azure_devops import wiql
from connector.azure_devops.connection import Connection, optional, understanding
from connector.azure_devops.work_items import BUG, CLOSED, REFERENCE_NAME, STATE, TYPE, WorkItem
from connector.errors import TrackerError
from connector.states import OVER, Meaning, States
from connector.trackers.finished import last_start

Progress = Literal["open", "finished", "removed"]
Categories = MutableMapping[str, str]

_MEANING_OF_CATEGORY: dict[str, Meaning] = {
    "proposed": "ready",
    "inprogress": "started",
    "resolved": "started",
    "completed": "done",
    "removed": "dropped",
}
_PROGRESS: dict[Meaning, Progress] = {"done": "finished", "dropped": "removed"}
_COMMON = "Microsoft.VSTS.Common."
_OUTCOMES = ("System.Reason", _COMMON + "ResolvedReason", "System.BoardColumn")
# The reasons that a customised process makes up name some other state.
_MADE_UP = ("Moved to state", "Moved out of state")


class Process:
    def __init__(self, connection: Connection, project: str, configuration: Any) -> None:
        self._connection, self._project, settings = connection, project, connection.settings
        self.states = States(settings.states)
        self.outcomes_seen: dict[str, bool] = {}
        """For each reason and column met so far, this says whether a closed item had it."""
        self._asked: set[tuple[str, str]] = set()
        # Each state's category, by project and type in lower case.
        self._states = {
            (project.lower(), entry.work_item_type_name.lower()): _categories(entry.states)
            for entry in configuration.work_item_type_mapped_states or ()
        }
        fields = getattr(configuration.backlog_fields, "type_fields", None) or {}
        self.points_field: str = settings.estimate_field or field_name(fields.get("Effort"))
        self.order_field: str = field_name(fields.get("Order"))
        bugs = (configuration.bugs_behavior or "off").lower()
        stories = configuration.requirement_backlog.work_item_types
        if bugs not in ("off", "asrequirements", "astasks") or not stories:
            raise ValueError("nothing says what a story is")
        if not all(self._states_of(project, kind.name) for kind in stories):
            raise ValueError("a type of story has no states")
        self.story_types = self._types(configuration.requirement_backlog, bugs == "asrequirements")
        self.task_types = self._types(configuration.task_backlog, bugs == "astasks")
        levels = configuration.portfolio_backlogs or ()
        self.epic_types = tuple(kind for level in levels for kind in self._types(level, False))

    def is_story(self, item: WorkItem) -> bool:
        return item.kind in self.story_types

    def is_epic(self, item: WorkItem) -> bool:
        """Say whether the item is of a portfolio backlog, as features and epics are."""
        return item.kind in self.epic_types

    def backlog_order(self, item: WorkItem) -> tuple[bool, float, int]:
        order = item.number(self.order_field)
        return order is None, order or 0.0, item.id

    def progress(self, item: WorkItem) -> Progress:
        """A work item whose state cannot be placed counts as open, so that it still blocks."""
        return _PROGRESS.get(self.meaning(item), "open")

    def meaning(self, item: WorkItem, *, is_waiting: bool = False) -> Meaning:
        category = _MEANING_OF_CATEGORY.get(self.category(item), "ready")
        outcomes = _outcomes(item)
        for name in outcomes:
            self.outcomes_seen[name] = self.outcomes_seen.get(name) or category in OVER
        return self.states.meaning(item.state, category, outcomes, is_waiting=is_waiting)

    def meanings(self, kind: str) -> list[tuple[str, Meaning]]:
        """List each state of one of the project's types, with its meaning."""
        return [
            (state, self.states.meaning(state, _MEANING_OF_CATEGORY[category]))
            for state, category in self._states_of(self._project, kind).items()
        ]

    def finish_of(self, story: WorkItem, zone: tzinfo | None) -> datetime | None:
        """Where Resolved means done, the later closing is only paperwork."""
        states = self._states_of(story.project, story.kind)
        ends_early = any(states[s] == "resolved" and self.states.given(s) == "done" for s in states)
        fields = [_COMMON + "ResolvedDate"] * ends_early + [CLOSED, _COMMON + "StateChangeDate"]
        moment = next(filter(None, map(story.event, fields)), None)
        return moment.astimezone(zone) if moment else None

    def start_of(self, story: WorkItem, finished: datetime) -> date | None:
        if self.states.vouches_for([story.state, *_outcomes(story)]):
            return finished.date()
        return last_start([story.event(_COMMON + "ActivatedDate")], finished)

    def category(self, item: WorkItem) -> str:
        """Return the state's category in lower case, or nothing if the process lacks the state."""
        state = item.state
        return self._states_of(item.project, item.kind, needing=state).get(state, "")

    def is_dropped_by_guess(self, item: WorkItem) -> bool:
        is_guess = _is_open(self.category(item)) and not self.states.given(item.state)
        return is_guess and self.meaning(item) == "dropped"

    def is_begun(self, item: WorkItem, *, is_waiting: bool = False) -> bool:
        meaning = self.meaning(item, is_waiting=is_waiting)
        was_under_way = _MEANING_OF_CATEGORY.get(self.category(item)) == "started"
        return meaning == "started" or (meaning == "blocked" and was_under_way)

    def stories_that_are(self, progress: Progress) -> str:
        """Write the query condition for stories of this progress."""

        def is_wanted(category: str, meaning: Meaning) -> bool:
            # An open state that is taken for dropped is read too, so that the plan can say so.
            is_suspect = (progress, meaning) == ("open", "dropped") and _is_open(category)
            return is_suspect or _PROGRESS.get(meaning, "open") == progress

        if not (conditions := self._conditions(self.story_types, is_wanted)):
            raise TrackerError(
                f"The team's backlog has no work item type with {progress} states."
                " Check the backlog levels of its process, under Organization settings."
            )
        return wiql.any_of(conditions)

    def open_epics(self) -> list[str]:
        """Write a query condition for each type of epic or feature."""
        return self._conditions(self.epic_types, lambda _, meaning: meaning not in OVER)

    def _conditions(self, kinds: Iterable[str], keep: Callable[[str, Meaning], bool]) -> list[str]:
        """Pair each type with its own states, as one name can mean two things."""
        return [
            wiql.all_of(wiql.compare(TYPE, "=", kind), wiql.among(STATE, names))
            for kind in kinds
            for categories in [self._states_of(self._project, kind)]
            if (names := [s for s, meaning in self.meanings(kind) if keep(categories[s], meaning)])
        ]

    def _types(self, level: Any, with_bugs: bool) -> tuple[str, ...]:
        names = [kind.name for kind in getattr(level, "work_item_types", None) or ()]
        if with_bugs and BUG not in names and self._states_of(self._project, BUG):
            names.append(BUG)
        return tuple(names)

    def _states_of(self, project: str, kind: str, *, needing: str = "") -> Categories:
        """The backlog configuration lacks removed states, other types and other projects."""
        key = (project.lower(), kind.lower())
        known = self._states.setdefault(key, _categories({}))
        # Without the state that new work starts in, a query would leave that work out in silence.
        is_lacking = needing not in known if needing else "proposed" not in known.values()
        if is_lacking and key not in self._asked:
            self._asked.add(key)
            with optional(), understanding(f"the states of {kind}"):
                states = self._connection.tracking.get_work_item_type_states(project, kind)
                known.update(_categories({state.name: state.category for state in states}))
        return known


def _is_open(category: str) -> bool:
    return _MEANING_OF_CATEGORY.get(category) not in OVER


def _outcomes(item: WorkItem) -> list[str]:
    return [name for name in map(item.text, _OUTCOMES) if name and not name.startswith(_MADE_UP)]


def field_name(field: str | None) -> str:
    if field and not REFERENCE_NAME.fullmatch(field):
        raise ValueError("not the reference name of a field")
    return field or ""


def _categories(categories: dict[str, str] | None) -> Categories:
    states = CaseInsensitiveDict({name: kind.lower() for name, kind in (categories or {}).items()})
    if not set(states.values()) <= _MEANING_OF_CATEGORY.keys():
        raise ValueError("a state is in no known category")
    return states
