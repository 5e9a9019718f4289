"""A proposal or an outcome in a sentence or two, for logs and announcements."""

from collections import Counter
from collections.abc import Iterator, Sequence
from textwrap import shorten

from connector.writer import Changes, Move, Report
from planner.model.calendars import in_words
from planner.wording import listed, plural
from worker.questions.comparison import Compared, Comparison, Side

_MOST_NAMED = 5
_MOST_EXPLAINED, _LONGEST_TITLE = 12, 100


def proposal(changes: Changes) -> str:
    if not changes.moves:
        return "The board needs no change."
    return f"The plan would move {_tally(changes, changes.stories)}."


def changed_dates(comparison: Comparison) -> str:
    """List each date whose standing has changed, and why. Titles must stay out of logs."""
    lines = []
    for item in sorted(comparison.items, key=lambda item: -abs(item.days)):
        then, now = item.then, item.now
        if then and now and then.standing != now.standing:
            name, why = shorten(item.name, _LONGEST_TITLE), "; ".join(_reasons(item, then, now))
            lines.append(f"- {name} was {then.standing} and is now {now.standing}: {why}.")
    if rest := lines[_MOST_EXPLAINED:]:
        lines[_MOST_EXPLAINED:] = [f"- And {len(rest)} more."]
    return "\n".join(["Dates that changed:", *lines, ""]) if lines else ""


def _reasons(item: Compared, then: Side, now: Side) -> Iterator[str]:
    if now.due and now.due != then.due:
        yield f"it is due on {in_words(now.due)} instead"
    if item.days and now.done:
        yield f"planned {item.shift_in_words} ({item.causes_in_words}), for {in_words(now.done)}"
    if now.points != then.points:
        yield f"its work went from {then.points:g} to {now.points:g} points"
    if then.odds != now.odds:
        yield f"its chance went from {then.odds or 'unknown'} to {now.odds or 'unknown'}"
    if "incomplete" in (then.standing, now.standing):
        yield f"{'some' if now.standing == 'incomplete' else 'none'} of it is set aside"


def departures(changes: Changes, moves: Sequence[Move]) -> str:
    """List what leaves the next sprint, and why. Titles must stay out of logs."""
    leaving = [move for move in moves if move.key in changes.leaving_next]
    lines = [
        f"- {move.key} {shorten(move.title, _LONGEST_TITLE)}: {changes.causes[move.key]}"
        for move in leaving[:_MOST_EXPLAINED]
    ]
    if rest := [move.key for move in leaving[_MOST_EXPLAINED:]]:
        lines.append(f"- Also {listed(rest)}.")
    return "\n".join(["Leaving the next sprint:", *lines, ""]) if lines else ""


def outcome(report: Report) -> str:
    verb = "Applied" if report.direction == "apply" else "Undid"
    text = f"{verb} run {report.run}, which moved {_tally(report, report.moved)}."
    if problems := [f"{move.key} ({move.reason})" for move in report.problems]:
        text += f" Not as planned: {listed(problems)}."
    return text


def _tally(changes: Changes, moves: Sequence[Move]) -> str:
    total = f"{len(moves)} {plural('story', len(moves))}"
    targets = Counter("a new rank" if m.is_rank else changes.name_of(m.target) for m in moves)
    parts = [f"{count} to {name}" for name, count in targets.items()]
    text = f"{total}: {', '.join(parts[:_MOST_NAMED])}" if parts else total
    elsewhere = sum(list(targets.values())[_MOST_NAMED:])
    return f"{text} and {elsewhere} elsewhere" if elsewhere else text
