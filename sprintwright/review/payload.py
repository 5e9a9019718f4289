"""The data behind the page: an overview, and the detail of each plan, read when it is shown.

Stories and milestones are referred to by their index in the overview. Sprints are referred to by
their place in it, whatever their team, counted from 1; 0 is none.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from statistics import fmean
from typing import Any

from planner.explaining.explain import Explanation
from planner.explaining.moves import MoveCauses
from planner.explaining.outlook import Outlook, Prospect
from planner.explaining.reason import Reason
from planner.explaining.reselection import with_selected
from planner.forecasting.forecast import forecast_entries, why_no_forecast
from planner.forecasting.pace import MOST_HISTORY
from planner.model.backlog import TOLERANCE, Assignment, Backlog, Notice, valued_features
from planner.model.bookings import double_bookings
from planner.model.evaluation import current_assignment, plan_of, sprint_loads, violations
from planner.model.problem import Problem
from planner.model.result import CONFIDENCES, Cut, Result
from sprintwright.review import summary
from sprintwright.review.catalogue import Catalogue
from worker.questions.comparison import Comparison

TODAY = "today"
BACKLOG_ORDER = "backlog-order"
_MOST_LINKED = 12
_COUNTED = "Work that is not written yet is counted, and adds {} to the 85 % date."
_PLANS_KEPT = 8


@dataclass(frozen=True, kw_only=True)
class BoardFacts:
    """What a saved run knows of its board, and its backlog does not."""

    places: Assignment = field(default_factory=dict)
    """Where pinned stories are in the tracker. The backlog has them where they are pinned."""
    changed_by: Callable[[Assignment], Collection[str]] | None = None
    """The stories that applying a plan would write."""
    can_be_applied: bool = False
    compared: Callable[[Outlook], Comparison | None] | None = None
    """How a plan stands against the baseline, or a what-if against its own plan."""


class Review:
    """One run, as the page sees it."""

    def __init__(self, backlog: Backlog, result: Result, board: BoardFacts | None = None) -> None:
        self.backlog, self.result = backlog, result
        self._board = board or BoardFacts()
        self._as_read = _placed(backlog, self._board.places)
        self._problem = Problem(backlog, margins=result.margins)
        self._features = {feature.id: feature for feature in valued_features(backlog)}
        self._velocities = {
            team: backlog.velocity_of(team)[-MOST_HISTORY:] for team in backlog.team_names()
        }
        self.assignments: dict[str, Assignment] = {TODAY: current_assignment(self._as_read)}
        """Everything that can be shown, by the key that the page asks for."""
        if result.backlog_order:
            self.assignments[BACKLOG_ORDER] = result.backlog_order.assignment
        self.assignments |= {str(i): plan.assignment for i, plan in enumerate(result.plans)}
        # A plan's detail and its roadmap are asked for one after the other.
        self._selecting = lru_cache(_PLANS_KEPT)(partial(with_selected, backlog, result))
        self._outlook = lru_cache(_PLANS_KEPT)(self._forecast_outlook)
        self.catalogue = Catalogue(self._problem, self.assignments[TODAY])

    def overview(self) -> dict[str, Any]:
        backlog, result, catalogue = self.backlog, self.result, self.catalogue
        in_order = result.backlog_order
        notices = dict.fromkeys((*backlog.notices, *result.notices))
        of_one_plan = double_bookings(backlog, result.recommended.assignment)
        return catalogue.parts() | {
            "name": backlog.name or "Backlog",
            "run": result.run,
            "canBeApplied": self._board.can_be_applied,
            "notices": self._warnings(notice for notice in notices if notice not in of_one_plan),
            "plans": [summary.figures(backlog, plan) for plan in result.plans],
            "selected": result.selected,
            "choices": [
                choice | self._outcome(str(choice["plan"]))
                for choice in summary.choices(self._as_read, result)
            ],
            "proof": summary.proof(result),
            "costOfDates": " ".join(
                each.sentence for each in (result.cost_of_dates, result.safety) if each
            ),
            "today": summary.today(self._as_read),
            "backlogOrder": in_order
            and summary.figures(backlog, plan_of(backlog, in_order.assignment))
            | {"changes": len(self._changes(BACKLOG_ORDER))},
            "cut": result.cut and self._cut(result.cut),
            "interrupted": result.search.interrupted,
            "velocities": list(self._velocities.values()),
            "confidences": CONFIDENCES,
            "noForecast": why_no_forecast(backlog),
        }

    def _warnings(self, notices: Iterable[Notice]) -> list[dict[str, Any]]:
        indices = self.catalogue.indices
        return [{"text": notice.message, "stories": indices(notice.stories)} for notice in notices]

    def _cut(self, cut: Cut) -> dict[str, Any]:
        named = {key: {"name": f.label, "value": f.value} for key, f in self._features.items()}
        return {
            "by": cut.by.isoformat(),
            "sentences": cut.sentences,
            "inside": [named[key] for key in cut.inside],
            "out": [named[key] for key in cut.out],
            "exchanges": [exchange.sentence for exchange in cut.exchanges],
        }

    def _features_in(self, outlook: Outlook) -> dict[str, Any]:
        """Give each sprint's goals, and the dates of the cut's features in its order."""
        cut = self.result.cut
        keys = (*cut.inside, *cut.out) if cut else ()
        prospects = (outlook.of_feature(self._features[key]) for key in keys)
        return {
            "goals": {self.catalogue.place(key): names for key, names in outlook.goals.items()},
            "cut": [{"planned": p.done_in_words, "likely": p.likely_in_words()} for p in prospects],
        }

    def _outcome(self, key: str) -> dict[str, Any]:
        features = Outlook(self.backlog, self.assignments[key]).features
        last = {each.id: self.catalogue.place(each.last.id) for each in features if each.last}
        finishes = [last.get(name, 0) for name in self.catalogue.features]
        return {"changes": len(self._changes(key)), "finishes": finishes}

    def _changes(self, key: str) -> list[int]:
        """Without a board to ask, a story in a projected sprint counts as one in the backlog."""
        assignment, today = self.assignments[key], self.assignments[TODAY]
        if key == TODAY:
            return []
        if self._board.changed_by:
            return self.catalogue.indices(self._board.changed_by(assignment))
        real: dict[str | None, str] = {s.id: s.id for s in self.backlog.sprints if not s.projected}
        return self.catalogue.indices(
            key
            for key in (story.id for story in self.backlog.stories if not story.guess)
            if real.get(assignment.get(key)) != real.get(today[key])
        )

    def placements(self, key: str) -> dict[str, Any]:
        """Give the least that shows one of `assignments`."""
        assignment = self.assignments[key]
        outlook = Outlook(self.backlog, assignment)
        # Today's board may leave some of a feature's stories in no sprint.
        return (self._features_in(outlook) if key != TODAY else {}) | {
            "at": [self.catalogue.place(assignment.get(s.id)) for s in self.backlog.stories],
            "changes": self._changes(key),
            "sound": self._is_sound(key),
            "dates": self._dates(outlook),
            "bookings": self._warnings(double_bookings(self.backlog, assignment)),
        }

    def _is_sound(self, key: str) -> bool:
        return key != TODAY or not violations(self.backlog, self.assignments[key])

    def outlook(self, key: str) -> Outlook | None:
        """Give the dates and the forecast of one of `assignments`, if it is a sound plan."""
        return self._outlook(key) if self._is_sound(key) else None

    def _forecast_outlook(self, key: str) -> Outlook:
        saved = self._selecting(int(key)).forecast if key.isdigit() else ()
        plan = self.assignments[key]
        return Outlook(self.backlog, plan, saved or forecast_entries(self.backlog, plan))

    def detail(self, key: str) -> dict[str, Any]:
        """Give a plan's placements, reasons, late milestones and forecast."""
        assignment, placed = self.assignments[key], self.placements(key)
        if not placed["sound"]:
            return placed
        outlook = self._outlook(key)
        late = self._late(self._selecting(int(key))) if key.isdigit() else {}
        explanation = Explanation(self._problem, assignment, self.result.cut)
        more = {"causes": self._causes(explanation.moves, assignment), "late": late}
        dates = {"dates": self._dates(outlook), "forecast": self._forecast(outlook)}
        return placed | self._reasons(explanation) | more | dates | self._features_in(outlook)

    def _reasons(self, explanation: Explanation) -> dict[str, Any]:
        # Many stories have the same reason, so each is sent once and referred to by number.
        table: dict[Reason, int] = {}
        numbers = [
            [table.setdefault(reason, len(table)) for reason in explanation.of_story(story.id)]
            for story in self.backlog.stories
        ]
        idle = (explanation.of_idle_capacity(sprint.id) for sprint in self.backlog.sprints)
        linked = self.catalogue.indices
        return {
            "why": numbers,
            "reasons": [(why.kind, why.text, linked(why.stories[:_MOST_LINKED])) for why in table],
            "idle": [reason and reason.text for reason in idle],
        }

    def _causes(self, moves: MoveCauses, assignment: Assignment) -> dict[int, str]:
        """Say why each story enters or leaves its team's next sprint."""
        today, positions = self.assignments[TODAY], self._problem.calendars.position
        following = {sprint.id for sprint in self.backlog.sprints if positions[sprint.id] == 1}
        return {
            index: moves.cause(story, today[story.id]).text
            for index, story in enumerate(self.backlog.stories)
            if (today[story.id] in following) != (assignment.get(story.id) in following)
        }

    def _late(self, result: Result) -> dict[int, Any]:
        return {
            self.catalogue.milestone_index[outcome.id]: {
                "causes": [
                    {"text": cause.sentence, "stories": self.catalogue.indices(cause.stories)}
                    for cause in outcome.causes
                ],
                "remedies": [remedy.model_dump(mode="json") for remedy in outcome.remedies],
            }
            for outcome in result.milestones
            if outcome.causes
        }

    def _dates(self, outlook: Outlook) -> list[dict[str, Any]]:
        return [
            _finish(prospect)
            | {"done": prospect.done and prospect.done.isoformat(), "late": prospect.days_late}
            | {"standing": prospect.standing_in_words, "tone": prospect.tone}
            | {"chance": prospect.chance, "odds": prospect.chance_in_words}
            | {"caveats": prospect.caveats}
            for prospect in outlook.milestones
        ]

    def _forecast(self, outlook: Outlook) -> dict[str, Any] | None:
        whole, backlog = outlook.whole, self.backlog
        if not (whole.forecast and whole.last):
            return None
        planned = outlook.calendars.position[whole.last.id]
        behind = [each and each - planned for each in whole.forecast.sprints.values()]
        loads, pasts = sprint_loads(backlog, outlook.assignment), self._velocities
        return {
            "whole": _finish(whole) | {"behind": behind},
            "unwritten": whole.left_out or _COUNTED.format(whole.unwritten_in_words or "more"),
            "epics": [_finish(feature) for feature in outlook.features if feature.forecast],
            "stories": {
                index: _finish(story)["likely"]
                for story in outlook.kanban_stories
                for index in self.catalogue.indices(story.stories)
            },
            # The share of its team's past sprints that finished at least each sprint's load.
            "chances": [
                fmean(loads[sprint.id] <= past + TOLERANCE for past in pasts[sprint.team] or [0])
                for sprint in backlog.sprints
            ],
        }


def _placed(backlog: Backlog, places: Assignment) -> Backlog:
    """Unpin these stories and put them back, in no sprint if theirs is not one to be planned."""
    known: dict[str | None, str] = {sprint.id: sprint.id for sprint in backlog.sprints}
    stories = tuple(
        story.but(sprint=known.get(places[story.id]), pinned=False) if story.id in places else story
        for story in backlog.stories
    )
    return backlog.but(stories=stories)


def _finish(prospect: Prospect) -> dict[str, Any]:
    likely = [prospect.likely_in_words(level) for level in CONFIDENCES if prospect.forecast]
    dates = {"planned": prospect.done_in_words, "likely": likely}
    return {"name": prospect.name, **dates, "unwritten": prospect.unwritten_in_words}
