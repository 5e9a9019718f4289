"""`pin`, `unpin` and `pins`: people's decisions. None of them writes to the tracker."""

import re
from datetime import UTC, datetime, timedelta

import click

from planner.wording import counted, listed
from sprintwright.cli.context import open_pipeline
from sprintwright.cli.flags import json_flag
from sprintwright.cli.layout import Screen, label, words
from sprintwright.cli.terminal import note, out, print_json, safe, warn
from worker.planning.pins import ListedDecision

_SOURCES = {
    "pin": "Pinned",
    "label": "Pin label",
    "move": "Moved by hand",
    "decline": "Move declined",
    "rank": "Ranked up",
    "status": "Started",
    "page": "Set on the page",
}
_UNITS = {"m": "minutes", "h": "hours", "d": "days"}


@click.command()
@click.argument("board")
@click.argument("story")
@click.argument("sprint", required=False)
def pin(board: str, story: str, sprint: str | None) -> None:
    """Keep a story in a sprint, until it is unpinned or that sprint starts.

    Without SPRINT, the one that it is in now. The next sync moves it there if need be.

    \b
    Examples:
      sprintwright pin payments PAY-17
      sprintwright pin payments PAY-17 "Sprint 12"
    """
    with open_pipeline() as pipeline:
        decision = pipeline.pins(board).pin(story, sprint)
    out().print(safe(f"Pinned {decision.story} to {decision.sprint_name}."))
    if decision.projected:
        note(f"{decision.sprint_name} is projected: the board has no sprint of that name.")
    note(f"Nothing was written. To plan around it: sprintwright sync {board}")


def _moment(text: str) -> datetime:
    try:
        if age := re.fullmatch(r"(\d+) ?([mhd])", text):
            return datetime.now(UTC) - timedelta(**{_UNITS[age[2]]: int(age[1])})
        return datetime.fromisoformat(text).astimezone()
    except (ValueError, OverflowError):
        raise click.BadParameter(
            "Give a day or a time, such as 2026-12-01T09:30, or an age, such as 30m, 2h or 3d."
        ) from None


@click.command()
@click.argument("board")
@click.argument("story", required=False)
@click.option("--all", "everything", is_flag=True, help="Release every decision that `pins` lists.")
@click.option(
    "--since",
    metavar="TIME",
    type=_moment,
    help="Release those made or first seen since a day, a local time, or an age such as 2h.",
)
def unpin(board: str, story: str | None, everything: bool, since: datetime | None) -> None:
    """Release a pin, or any other decision on a story.

    Give a sprint's name for STORY to release a capacity that was set on the page.

    \b
    Examples:
      sprintwright unpin payments PAY-17
      sprintwright unpin payments --since 2026-12-01T09:30
    """
    if (story is None) != (everything or since is not None):
        raise click.UsageError("Give one of STORY, --all and --since.")
    with open_pipeline() as pipeline:
        decided = pipeline.pins(board)
        released = decided.release_all(since) if story is None else decided.release(story)
    for decision in released:
        subject = f"{decision.story}: " if decision.story else ""
        out().print(safe(f"Released {subject}{decision.summary} ({_source(decision).lower()})."))
    if not released:
        which = f"holds {story}" if story else "is that recent" if since else "is in force"
        note(f"No decision {which}, so there was nothing to release.")


@click.command()
@click.argument("board")
@json_flag()
def pins(board: str, as_json: bool) -> None:
    """List the decisions that plans of a board keep to, with their source and age."""
    with open_pipeline() as pipeline:
        decided = pipeline.pins(board)
        decisions, now = decided.listed(), pipeline.store.now()
    for caution in decided.cautions:
        warn(f"{caution.cause} {caution.remedy} ({listed(caution.stories)})")
    if as_json:
        print_json(decisions)
        return
    if not decisions:
        note(f"No decisions are in force on {board}. Dragging a story, or `pin`, makes one.")
        return
    teams = [label("Team")] * any(decision.team for decision in decisions)
    columns = label("Story", "cyan"), words(), words("Decision"), label("From"), label("Age")
    authors = [words("By")] * any(decision.by for decision in decisions)
    rows = []
    for decision in decisions:
        ruling = decision.summary + ("" if decision.followed else " (a later decision is followed)")
        cells = decision.story or "", decision.title, ruling, _source(decision), _age(decision, now)
        team, author = [decision.team] * len(teams), [decision.by or ""] * len(authors)
        rows.append((*team, *cells, *author))
    Screen().table([*teams, *columns, *authors], rows, 0)
    note(f"\nTo release one: sprintwright unpin {board} STORY")


def _source(decision: ListedDecision) -> str:
    return "Ranked down" if decision.kind == "ranked_down" else _SOURCES[decision.source]


def _age(decision: ListedDecision, now: datetime) -> str:
    minutes = int((now - (decision.since or now)).total_seconds() / 60)
    for unit, length in (("day", 24 * 60), ("hour", 60), ("minute", 1)):
        if minutes >= length:
            return counted(minutes // length, unit)
    return "just now"
