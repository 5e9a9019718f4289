"""The roadmap: releases and features as bars on a calendar. The page and the export share it."""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from planner.explaining.outlook import Outlook, Prospect
from planner.grouping import grouped
from planner.model.calendars import first_day, in_words
from planner.model.result import Cut
from planner.wording import inert
from sprintwright.review.bundle import templates
from sprintwright.review.payload import Review
from worker.questions.comparison import Compared, Comparison

NO_ROADMAP = "A roadmap needs sprints with dates, and at least one feature, epic or release."
# The calendar's edges, and the least room for a month's name, in the picture's pixels.
_LEFT, _RIGHT, _MONTH_WIDTH = 250, 920, 48
# A forecast can run on for years. The calendar follows it this far, as a share of the plan.
_LONGEST_OVERRUN = 0.5


@dataclass(frozen=True, kw_only=True)
class Bar:
    """A release or a feature."""

    prospect: Prospect
    dated: Prospect | None
    """The milestone that gives it a due date, which a release is itself."""
    change: Compared | None
    start: date
    teams: list[str]
    """The one that does most of it comes first."""
    guessed: float
    """The share of its points that are a guess."""


def has_roadmap(outlook: Outlook) -> bool:
    is_dated = all(sprint.start and sprint.end for sprint in outlook.backlog.sprints)
    return is_dated and bool(outlook.features or _releases(outlook))


def roadmap(
    outlook: Outlook, cut: Cut | None, comparison: Comparison | None, teams: Collection[str] = ()
) -> str:
    """Draw it as SVG, over the earlier run of `comparison`. `teams` keeps only their features."""
    changes = {(item.kind, item.id): item for item in comparison.items} if comparison else {}
    stories = {story.id: story for story in outlook.backlog.stories}
    today = outlook.backlog.today or min(map(first_day, outlook.backlog.sprints))

    def row(prospect: Prospect, dated: Prospect | None) -> Bar:
        own, loads = [stories[key] for key in prospect.stories], Counter[str]()
        for story in own:
            loads[story.team] += math.ceil(story.points)
        guessed = math.fsum(story.points for story in own if story.guess)
        return Bar(
            prospect=prospect,
            dated=dated,
            change=changes.get((prospect.kind, prospect.id)),
            start=prospect.start or today,
            teams=[team for team, _ in loads.most_common()],
            guessed=guessed and guessed / math.fsum(story.points for story in own),
        )

    def date_of(feature: Prospect) -> Prospect | None:
        return next((each for each in outlook.milestones if _is_date_of(each, feature)), None)

    releases = [row(release, release) for release in _releases(outlook)]
    features = [row(feature, date_of(feature)) for feature in outlook.features]
    wanted = set(teams or outlook.calendars.teams)
    features = [feature for feature in features if wanted.intersection(feature.teams)]
    by_team = grouped((next(filter(wanted.__contains__, each.teams)), each) for each in features)
    lanes = [("Releases", releases)]
    lanes += [(team or "Features", by_team[team]) for team in outlook.calendars.teams]
    calendar = _Calendar(today, [*releases, *features], cut)
    picture = templates.get_template("roadmap.svg").render(
        outlook=outlook,
        lanes=[(name, rows) for name, rows in lanes if rows],
        releases=releases,
        has_guesses=any(feature.guessed for feature in features),
        calendar=calendar,
        left=_LEFT,
        right=_RIGHT,
        today=today,
        cut=cut,
        against=comparison and comparison.against,
        edits=comparison.edits if comparison else (),
        in_words=in_words,
    )
    return inert(picture)


def roadmap_view(review: Review, key: str, comparison: Comparison | None = None) -> dict[str, Any]:
    """Give the picture of one of a run's plans, with what the page shows around it."""
    outlook = review.outlook(key)
    if outlook is None or not has_roadmap(outlook):
        why = "Today's board is not a complete plan. Choose a plan to see its roadmap."
        return {"why": why if outlook is None else NO_ROADMAP}
    catalogue = review.catalogue
    members = {name: catalogue.indices(keys) for name, keys in catalogue.features.items()}
    features = [{"id": f.id, "name": f.name, "stories": members[f.id]} for f in outlook.features]
    view = {"svg": roadmap(outlook, review.result.cut, comparison), "features": features}
    if comparison is None:
        return view
    changed = (item for item in comparison.items if item.is_changed)
    changes = [
        item.model_dump(mode="json") | {"shift": item.shift_in_words, "why": item.causes_in_words}
        for item in sorted(changed, key=lambda item: (item.kind != "milestone", -abs(item.days)))
    ]
    return view | {"against": comparison.against, "verdict": comparison.verdict, "changes": changes}


def _is_date_of(milestone: Prospect, feature: Prospect) -> bool:
    """An epic's own date is called by its key and its title."""
    return milestone.name.endswith(feature.name) and {*milestone.stories} >= {*feature.stories}


def _releases(outlook: Outlook) -> list[Prospect]:
    """Pick the milestones that are more than the due date of one story or one feature."""
    return [
        milestone
        for milestone in outlook.milestones
        if milestone.done and milestone.stories != (milestone.id,)
        if not any(_is_date_of(milestone, feature) for feature in outlook.features)
    ]


class _Calendar:
    """Where each day lies in the picture."""

    def __init__(self, today: date, rows: list[Bar], cut: Cut | None) -> None:
        self._first = min([today, *(row.start for row in rows)])
        planned = max([today, *(row.prospect.done or today for row in rows)]).toordinal()
        farthest = planned + max(60, _LONGEST_OVERRUN * (planned - self._first.toordinal()))
        marks = [cut and cut.by, *(row.prospect.likely(95) for row in rows)]
        marks += [row.dated.due for row in rows if row.dated]
        marks += [row.change.then.done for row in rows if row.change and row.change.then]
        last = max([planned, *(min(farthest, day.toordinal()) for day in marks if day)])
        self._days = 1.02 * (last + 1 - self._first.toordinal())

    def x(self, day: date | None, *, starting: bool = False) -> float:
        """Place the end of a day, within the calendar. None is a day too far off to name."""
        share = ((day - self._first).days + (not starting)) / self._days if day else 1
        return round(_LEFT + (_RIGHT - _LEFT) * min(1, max(0, share)), 1)

    def shows(self, day: date | None) -> bool:
        return day is not None and 0 <= (day - self._first).days < self._days

    def months(self) -> Iterator[tuple[float, str]]:
        """Place and name the months' beginnings; only every few if there are many."""
        width = 30 * (_RIGHT - _LEFT) / self._days
        step = next((n for n in (1, 2, 3, 6) if n * width >= _MONTH_WIDTH), 12)
        days = (self._first + timedelta(days=n) for n in range(int(self._days)))
        firsts = [day for day in days if day.day == 1 and (day.month - 1) % step == 0]
        if not firsts or self.x(firsts[0], starting=True) - _LEFT >= _MONTH_WIDTH:
            firsts = list(dict.fromkeys((self._first, *firsts)))
        for day in firsts:
            has_year = day.month == 1 or day == firsts[0]
            yield self.x(day, starting=True), f"{day:%b ’%y}" if has_year else f"{day:%b}"
