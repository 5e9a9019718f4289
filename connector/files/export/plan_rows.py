"""A plan as rows, sprint by sprint."""

import math
from collections.abc import Iterable, Iterator
from datetime import date

from connector.snapshot import Snapshot
from planner.explaining.outlook import Outlook, Prospect
from planner.grouping import grouped
from planner.model.backlog import Backlog, Milestone, SetAside, Sprint, Story
from planner.model.calendars import Calendars
from planner.model.evaluation import sprint_loads
from planner.model.result import CONFIDENCES, Plan

Value = str | float | date | None
Cells = list[Value]
_STORY_HEADER: Cells = [
    "Sprint", "Start", "End", "ID", "Title", "Points", "Priority", "Epic", "Rank", "Pinned",
    "Depends on", "Depends on any", "Alternative group", "Started", "Flagged",
]  # fmt: skip
_SPRINT_HEADER: Cells = ["Sprint", "Start", "End", "Capacity", "Planned", "Free", "Projected"]
_NOT_CHOSEN = "Not chosen: an alternative is planned instead."


def in_sprint_order(backlog: Backlog, plan: Plan) -> list[tuple[Story, Sprint | None]]:
    """Pair each story with its sprint, in the sprints' order. Unchosen alternatives come last."""
    placed = grouped((plan.assignment.get(story.id), story) for story in backlog.stories)
    planned = [(story, sprint) for sprint in backlog.sprints for story in placed[sprint.id]]
    return [*planned, *((story, None) for story in placed[None])]


def story_rows(
    backlog: Backlog, plan: Plan, snapshot: Snapshot | None = None, kanban: Iterable[Prospect] = ()
) -> Iterator[Cells]:
    """Yield a header, then every story. The columns have names that the sheet reader knows."""
    backlog = backlog.apart()
    rank = {story.id: number for number, story in enumerate(backlog.all_stories(), 1)}
    items = snapshot.items if snapshot else ()
    started = {i.key for i in items if i.started} | {s.id for s in backlog.stories if s.started}
    flagged = {item.key for item in items if item.flagged}
    held_for_run = {story.id for story in backlog.stories if story.held_by in ("keep", "freeze")}
    options = _option_names(backlog)
    other_ways = grouped((key, aside.id) for aside in backlog.set_aside for key in aside.enough_for)
    has_teams = len(backlog.team_names()) > 1
    dated = ((key, own) for own in backlog.milestones for key in (*own.stories, *own.set_aside))
    milestones = grouped(dated)

    likely = {story.id: list(map(story.likely, CONFIDENCES)) for story in kanban}
    likely_header = [f"{level} % likely by" for level in CONFIDENCES if likely]

    def row(story: Story | SetAside, sprint: Sprint | None, note: str | None) -> Cells:
        when: Cells = [sprint.label, sprint.start, sprint.end] if sprint else [None] * 3
        # With no way left, the need was waived, and a set-aside story must not bring it back.
        ways = (*story.after_any, *other_ways[story.id]) if story.after_any else ()
        return [
            *[story.team] * has_teams,
            *when,
            *(story.id, story.title, story.points, story.priority, story.epic, rank[story.id]),
            "yes" if story.pinned and story.id not in held_for_run else None,
            "; ".join(story.after_all),
            "; ".join(ways),
            options.get(story.id),
            *("yes" if story.id in keys else None for keys in (started, flagged)),
            *_dates(story.id, milestones[story.id]) * bool(backlog.milestones),
            *likely.get(story.id, [None] * len(likely_header)),
            note,
        ]

    dates_header = ["Due", "Milestone", "Milestone date"] if backlog.milestones else []
    yield [*["Team"] * has_teams, *_STORY_HEADER, *dates_header, *likely_header, "Note"]
    for story, sprint in in_sprint_order(backlog, plan):
        yield row(story, sprint, None if sprint else _NOT_CHOSEN)
    sprints: dict[str | None, Sprint] = {sprint.id: sprint for sprint in backlog.sprints}
    for aside in (story for story in backlog.set_aside if not story.guess):
        yield row(aside, sprints.get(aside.sprint), f"Set aside. {aside.reason}")


def _dates(key: str, milestones: list[Milestone]) -> Cells:
    shared = [milestone for milestone in milestones if milestone.id != key]
    days = shared[0].due if len(shared) == 1 else "; ".join(str(each.due) for each in shared)
    own = next((each.due for each in milestones if each.id == key), None)
    return [own, "; ".join(each.label.replace(";", ",") for each in shared), days]


def _option_names(backlog: Backlog) -> dict[str, str]:
    # A whole group comes later than what is left of it, and so names all its stories.
    groups = (*backlog.alternatives, *backlog.set_aside_alternatives)
    return {
        key: f"group {group_number}: option {number}"
        for group_number, group in enumerate(groups, 1)
        for number, option in enumerate(group, 1)
        for key in option
    }


def sprint_rows(backlog: Backlog, plan: Plan) -> Iterator[Cells]:
    """Yield a header, then each team's sprints up to the last one that it uses."""
    loads, calendars = sprint_loads(backlog, plan.assignment), Calendars(backlog)
    used, has_teams = set(plan.assignment.values()), len(calendars.teams) > 1
    yield [*["Team"] * has_teams, *_SPRINT_HEADER]
    for team in calendars.teams:
        for sprint in calendars.up_to_last(team, used):
            load = round(loads[sprint.id], 9)
            free = round(sprint.capacity - load, 9)
            projected = "yes" if sprint.projected else None
            when: Cells = [sprint.label, sprint.start, sprint.end]
            yield [*[team] * has_teams, *when, sprint.capacity, load, free, projected]


def milestone_rows(outlook: Outlook) -> Iterator[Cells]:
    """Yield a header, then each milestone by date."""
    yield ["Milestone", "Due", "Planned", "Days late", "Set aside", "Standing", "Chance"]
    for each in outlook.milestones:
        aside = "; ".join(each.milestone.set_aside if each.milestone else ())
        standing = (each.standing, each.chance_in_words)
        yield [each.name, each.due, each.done, each.days_late, aside, *standing]


def roadmap_rows(outlook: Outlook) -> Iterator[Cells]:
    """Yield a header, then each milestone by its date and each feature by its finish."""
    likely = [f"{level} % likely by" for level in CONFIDENCES if outlook.has_forecast]
    yield ["Kind", "Name", "Teams", "Points", "Guessed", "Planned", *likely, "Due", "Standing"]
    stories = {story.id: story for story in outlook.backlog.stories}
    for each in (*outlook.milestones, *outlook.features):
        own = [stories[key] for key in each.stories]
        teams = "; ".join(dict.fromkeys(story.team for story in own))
        guessed = [story for story in own if story.guess]
        points = [math.fsum(story.points for story in part) for part in (own, guessed)]
        when = [each.done or each.done_in_words, *map(each.likely, CONFIDENCES[: len(likely)])]
        yield [each.kind.title(), each.name, teams, *points, *when, each.due, each.standing]
