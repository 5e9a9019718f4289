"""The chosen plan, team by team and sprint by sprint."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import starmap

from rich.text import Text

from planner import Backlog, Sprint, Story
from planner.explaining.outlook import Outlook
from planner.grouping import grouped
from planner.model.backlog import TOLERANCE, HeldBy
from planner.model.calendars import in_words, last_day
from planner.wording import counted, listed
from sprintwright.cli.layout import MOST_ROWS, Cells, Screen, figures, label, number, text, words

# Past these, a list is cut short unless --all is given.
_MOST_STORIES = 80
_MOST_SPRINTS = 24
_MOST_LIMITS = 2
_MOST_GOALS = 3
# Teams share these lines, but each gets a few.
_MOST_SPRINTS_OF_ALL = 48
_LEAST_SPRINTS = 3
_BAR_WIDTH = 16
_HOLDS: dict[HeldBy | None, str] = {
    "move": "by hand",
    "decline": "kept",
    "keep": "kept",
    "freeze": "frozen",
}


Opened = Sequence[tuple[Sprint, list[Story]]]


def print_sprints(screen: Screen, outlook: Outlook) -> None:
    backlog, calendars, goals = outlook.backlog, outlook.calendars, outlook.goals
    held = grouped((outlook.assignment[story.id], story) for story in backlog.stories)
    lists_stories = screen.everything or len(backlog.stories) <= _MOST_STORIES
    lines, is_programme = _StoryLines(backlog), len(calendars.teams) > 1
    most = min(_MOST_SPRINTS, max(_LEAST_SPRINTS, _MOST_SPRINTS_OF_ALL // len(calendars.teams)))
    if not lists_stories:
        periods = f"{backlog.sprints[0].noun.title()}s"
        screen.heading("Teams" if is_programme else periods, "--all lists their stories")
    for team in calendars.teams:
        opened = [(sprint, held[sprint.id]) for sprint in calendars.up_to_last(team, {*held})]
        if is_programme:
            screen.heading(f"Team {team}" if team else "No team", _team_facts(opened))
        if lists_stories:
            for sprint, stories in opened:
                _print_sprint(screen, sprint, stories, lines, goals[sprint.id])
        elif opened:
            _print_overview(screen, opened, goals, most)
    if held[None]:
        _print_unchosen(screen, held[None])


def _team_facts(opened: Opened) -> str:
    if not opened:
        return "nothing to plan"
    stories = [story for _, held in opened for story in held]
    points, last = number(math.fsum(story.points for story in stories)), opened[-1][0]
    size = "" if last.kanban else f", {points} points"
    return f"{counted(len(stories), 'story')}{size}, ends {in_words(last_day(last))}"


def _print_unchosen(screen: Screen, stories: list[Story]) -> None:
    screen.heading("Alternatives not chosen")
    if any(story.title for story in stories):
        rows = [(story.id, story.title) for story in stories]
        screen.short_table([label(style="cyan"), words()], rows)
    else:
        screen.lines(listed([story.id for story in stories], screen.most and _MOST_STORIES))


def _print_sprint(
    screen: Screen, sprint: Sprint, stories: list[Story], lines: _StoryLines, goals: list[str]
) -> None:
    console, (bar, load) = screen.console, _load(screen, sprint, stories)
    console.print()
    console.print(text((sprint.label, "bold"), "  ", bar, f"  {load}  ", (_when(sprint), "dim")))
    if goals:
        screen.lines(f"Finishes {listed(goals, MOST_ROWS)}", style="bold")
    if used := _limits_used(sprint, stories):
        amounts = (f"{name} {number(used[name])} of {number(sprint.limits[name])}" for name in used)
        screen.lines(f"Limits: {', '.join(amounts)}", style="dim")
    for story in stories:
        console.print(lines.of(story, console.width), no_wrap=True, overflow="ellipsis")


def _limits_used(sprint: Sprint, stories: Sequence[Story]) -> dict[str, float]:
    used = {name: math.fsum(story.uses.get(name, 0) for story in stories) for name in sprint.limits}
    return {name: amount for name, amount in used.items() if amount}


class _StoryLines:
    """Each story gets one line, in columns that are the same in every sprint."""

    def __init__(self, backlog: Backlog) -> None:
        self._key_width = min(max(len(story.id) for story in backlog.stories), 24)
        self._level_width = min(max(len(_level(story)) for story in backlog.stories), 12)
        self._teams = {story.id: story.team for story in backlog.stories}
        self._first_due = {
            key: milestone
            for milestone in sorted(backlog.milestones, key=lambda date: date.due, reverse=True)
            for key in milestone.stories
        }

    def of(self, story: Story, width: int) -> Text:
        """A story's date and hand-offs go on a second line rather than be cut off."""
        line = text(
            (f"  {story.id:<{self._key_width}}", "cyan"),
            f" {number(story.points):>4}  ",
            (f"{_level(story):<{self._level_width}}  " if self._level_width else "", "dim"),
        )
        margin, ties = line.cell_len, text(("; ".join(self._ties(story)), "dim"))
        line += text(
            (f"({_HOLDS.get(story.held_by, 'pinned')}) " if story.pinned else "", "yellow"),
            ("(guess) " if story.guess else "", "yellow"),
            f"{story.title}  " if story.title else "",
        )
        if ties and line.cell_len + ties.cell_len > width:
            line.rstrip()
            line += "\n" + " " * margin
        line += ties
        line.rstrip()
        return line

    def _ties(self, story: Story) -> Iterator[str]:
        """Name the date that binds a story, and the other teams that it waits for."""
        if milestone := self._first_due.get(story.id):
            is_own = milestone.id == story.id
            yield f"due {in_words(milestone.due)}" if is_own else f"for {milestone.label}"
        if others := [key for key in story.after_all if self._teams[key] != story.team]:
            yield f"after {', '.join(f'{key} ({self._teams[key]})' for key in others)}"


def _level(story: Story) -> str:
    """A priority that is a bare number would be taken for points, or for a part of the key."""
    return f"P{story.priority}" if story.priority.isdecimal() else story.priority


def _print_overview(screen: Screen, opened: Opened, goals: dict[str, list[str]], most: int) -> None:
    def row(sprint: Sprint, stories: list[Story]) -> Cells:
        used = _limits_used(sprint, stories)
        full = [name for name in used if used[name] >= sprint.limits[name] - TOLERANCE]
        notes = [_when(sprint), f"{listed(full, _MOST_LIMITS)} full" if full else ""]
        when = text(", ".join(filter(None, notes)))
        if finished := listed(goals[sprint.id], _MOST_GOALS):
            when += text((f"{'; ' * bool(when)}finishes {finished}", "not dim"))
        return [sprint.label, *_load(screen, sprint, stories), counted(len(stories), "story"), when]

    columns = label(style="bold"), label(), figures(), figures(), words(style="dim")
    screen.table(columns, starmap(row, opened[:most]))
    if rest := opened[most:]:
        stories = [story for _, held in rest for story in held]
        points = number(math.fsum(story.points for story in stories))
        room = number(math.fsum(sprint.capacity for sprint, _ in rest))
        last = rest[-1][0]
        screen.lines(
            f"Then {counted(len(rest), f'more {last.noun}')}, up to {last.label}:"
            f" {points} of {room} {'slots' if last.kanban else 'points'},"
            f" {counted(len(stories), 'story')}.",
        )


def _load(screen: Screen, sprint: Sprint, stories: Sequence[Story]) -> tuple[Text, str]:
    points = math.fsum(story.points for story in stories)
    filled = round(_BAR_WIDTH * min(points / sprint.capacity, 1)) if sprint.capacity else 0
    full, empty = "#." if screen.console.options.ascii_only else "━─"
    colour = "blue" if sprint.projected else "green"
    bar = text((full * filled, colour), (empty * (_BAR_WIDTH - filled), "dim"))
    return bar, f"{number(points)} of {number(sprint.capacity)}"


def _when(sprint: Sprint) -> str:
    days = [f"{day.day} {day:%b}" for day in (sprint.start, sprint.end) if day]
    projected = "projected" * (sprint.projected and not sprint.kanban)
    kept = f"{number(sprint.kept_free)} more kept free" if sprint.kept_free else ""
    return ", ".join(filter(None, [" to ".join(days), projected, kept]))
