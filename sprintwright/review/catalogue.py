"""What every plan of a run shares: its sprints, stories, milestones and rules, for the page."""

import math
from collections.abc import Iterable
from typing import Any

from config.addresses import parsed_address
from planner.explaining.moves import why_not_before, why_pinned
from planner.model.backlog import (
    Assignment,
    HeldBy,
    Milestone,
    SetAside,
    Sprint,
    Story,
    features_of,
)
from planner.model.problem import Problem

_PIN_MARKS: dict[HeldBy | None, str] = {
    "move": "moved by hand",
    "decline": "kept here",
    "keep": "kept here",
    "freeze": "frozen",
}
# These come from a flag or a setting, and so are not a story's to release.
_IMPOSED = ("keep", "freeze")


def web_link(url: str) -> str:
    """Give the address if it is an ordinary web link. Any other scheme could run something."""
    return url if url.lower().startswith(("http://", "https://")) and parsed_address(url) else ""


class Catalogue:
    def __init__(self, problem: Problem, today: Assignment) -> None:
        self._problem, self._backlog, self._today = problem, problem.backlog, today
        backlog = problem.backlog
        self._places: dict[str | None, int] = {s.id: j for j, s in enumerate(backlog.sprints, 1)}
        everything: list[Story | SetAside] = [*backlog.stories, *backlog.set_aside]
        self._index = {story.id: i for i, story in enumerate(everything)}
        self.milestones = sorted(backlog.milestones, key=lambda milestone: milestone.due)
        self.milestone_index = {due.id: i for i, due in enumerate(self.milestones)}
        self.features = features_of(backlog)

    def place(self, sprint: str | None) -> int:
        return self._places.get(sprint, 0)

    def indices(self, keys: Iterable[str]) -> list[int]:
        return [self._index[key] for key in keys if key in self._index]

    def parts(self) -> dict[str, Any]:
        backlog, rules = self._backlog, self._backlog.rules
        aside = (_card(story) | {"setAside": story.reason} for story in backlog.set_aside)
        return {
            "teams": [team for team, own in self._problem.calendars.teams.items() if own] or [""],
            "sprints": [self._sprint(sprint) for sprint in backlog.sprints],
            "isDated": all(sprint.end for sprint in backlog.sprints),
            "stories": [*map(self._story, backlog.stories), *aside],
            "epics": list(self.features),
            "milestones": [
                due.model_dump(mode="json", include={"id", "due"})
                | {"name": due.label, "stories": self.indices(due.stories)}
                | {"activeUntil": self._active_until(due)}
                for due in self.milestones
            ],
            "orderings": [
                {"first": self.indices(ordering.first), "then": self.indices(ordering.then)}
                for ordering in backlog.orderings
            ],
            "rules": {
                "handoffDays": rules.handoff_days,
                "sameSprint": rules.same_sprint_prerequisites,
                "waived": rules.unchosen_prerequisites == "waived",
            },
            "allAffinity": math.fsum(d for s in backlog.stories for d in s.affinity.values()),
        }

    def _active_until(self, milestone: Milestone) -> str | None:
        ends = self._problem.calendars.active_ends(milestone, {}).values()
        return max(ends).isoformat() if ends else None

    def _sprint(self, sprint: Sprint) -> dict[str, Any]:
        # Teams often give their sprints the same names.
        is_clear = sprint.team.casefold() in sprint.label.casefold()
        notices, aside = self._backlog.notices, self._backlog.set_aside
        return sprint.model_dump(mode="json") | {
            "label": sprint.label,
            "name": sprint.label if is_clear else f"{sprint.team}: {sprint.label}",
            "position": self._problem.calendars.position[sprint.id],
            "projected": sprint.projected and not sprint.kanban,
            "reserved": math.fsum(story.points for story in aside if story.sprint == sprint.id),
            # Pins that overfill a sprint stretch its capacity, so only a notice still tells of it.
            "warnings": [notice.message for notice in notices if notice.overfills == sprint.id],
        }

    def _story(self, story: Story) -> dict[str, Any]:
        problem = self._problem
        group = problem.group_of.get(story.id, ())
        due_for = (self._backlog.milestones[i].id for i in problem.due_in[story.id])
        sparse = {
            "priority": story.priority,
            "pinned": story.pinned,
            "started": story.started,
            "guess": bool(story.guess),
            "hold": self._hold(story),
            "uses": story.uses,
            "dueFor": sorted(self.milestone_index[key] for key in due_for),
            "now": self.place(self._today[story.id]),
            "needs": self.indices(story.after_all),
            "needsAny": self.indices(story.after_any),
            "neededBy": self.indices(other.id for other in problem.dependants[story.id]),
            "related": self.indices(problem.related[story.id]),
            "rivals": self.indices(key for way in group if story.id not in way for key in way),
        }
        return _card(story) | {key: value for key, value in sparse.items() if value}

    def _hold(self, story: Story) -> dict[str, Any] | None:
        """Describe the decision that holds a story: a word for its card, and a sentence."""
        calendars = self._problem.calendars
        if story.pinned:
            mark = _PIN_MARKS.get(story.held_by, "pinned")
            text = why_pinned(story, calendars.sprint[story.sprint]).text
        elif story.held_by and story.held_by not in _IMPOSED and story.not_before:
            mark, text = "taken out", why_not_before(story, calendars).text
        elif story.ranked_first or story.ranked_above:
            mark = "ranked first" if story.ranked_first else "ranked up"
            text = f"Someone {mark.replace(' ', ' it ')}, so it goes ahead of its priority."
        else:
            return None
        return {"mark": mark, "text": text, "releasable": story.held_by not in _IMPOSED}


def _card(story: Story | SetAside) -> dict[str, Any]:
    texts = story.model_dump(include={"title", "epic", "team"}) | {"url": web_link(story.url)}
    return {"id": story.id, "points": story.points} | {k: v for k, v in texts.items() if v}
