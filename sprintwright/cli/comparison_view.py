"""Two runs side by side, as people read it."""

from collections.abc import Iterator

from planner.model.calendars import in_words
from sprintwright.cli import layout
from worker.questions.comparison import Compared, Comparison, Side

_MOST_ROWS = 25
_LEGEND = "Why: days that are due to added scope, to pace, and to a changed order or team."


def print_comparison(screen: layout.Screen, comparison: Comparison) -> None:
    if comparison.edits:
        screen.heading("What if")
        screen.lines(*comparison.edits)
    screen.heading(f"Against {comparison.against}", f"runs {comparison.then}, {comparison.now}")
    columns = (
        layout.words(),
        layout.figures("Then"),
        layout.figures("Now"),
        layout.label("Change"),
        layout.words("Why"),
    )
    screen.table(columns, _rows(comparison, screen.everything))
    screen.lines("", *filter(None, [comparison.verdict]))
    if any(item.days for item in (comparison.whole, *comparison.items)):
        screen.lines(_LEGEND, style="dim")


def _rows(comparison: Comparison, everything: bool) -> Iterator[layout.Cells]:
    yield layout.styled("bold", *_row(comparison.whole))
    for kind, plural in (("milestone", "Milestones"), ("feature", "Features")):
        items = [item for item in comparison.items if item.kind == kind]
        changed = [item for item in items if item.is_changed]
        # A date that holds is news too, where there are few enough to list.
        is_whole = everything or (kind == "milestone" and len(items) <= _MOST_ROWS)
        shown = (
            items if is_whole else sorted(changed, key=lambda item: -abs(item.days))[:_MOST_ROWS]
        )
        if items:
            yield from ([], layout.styled("dim", plural), *map(_row, shown))
        if rest := len(items) - len(shown):
            yield layout.styled("dim", f"{rest:,} not shown: --all lists them")


def _row(item: Compared) -> layout.Cells:
    tone = "red" if item.days > 0 else ""
    change = (item.shift_in_words, tone if item.is_changed else "dim")
    return [item.name, _when(item.then), _when(item.now), change, item.causes_in_words]


def _when(side: Side | None) -> layout.Part:
    if side is None:
        return ""
    standing = side.standing + f", {side.odds}" * bool(side.odds) if side.standing else ""
    day = in_words(side.done) if side.done else side.sprint or ""
    return layout.stacked(day, (standing, layout.TONES[side.tone]))
