"""What a write will change, and afterwards how it went."""

from collections.abc import Iterable, Sequence

from rich.table import Column

from connector.writer.journal import Changes, Move, Report
from planner.grouping import grouped
from planner.wording import counted
from sprintwright.cli.layout import Cells, Screen, label, stacked, text, words

# More moves than this are listed by key alone, unless they leave the next sprint.
_MOST_WITH_TITLES = 20
# In a narrower window, "Backlog (planned for Sprint 16)" would leave a cause no room.
_WIDE_WINDOW = 100
_NARROW_TARGET = 20


def print_changes(screen: Screen, changes: Changes, title: str = "Changes") -> None:
    screen.heading(title, size_of(changes.moves) if changes.moves else "none")
    if to_create := [_of_team(sprint.name, sprint.team) for sprint in changes.new_sprints]:
        screen.lines(f"New sprints: {', '.join(to_create)}")
    stories = changes.stories or changes.moves
    is_few = len(stories) - len(changes.leaving_next) <= _MOST_WITH_TITLES
    for team, moves in grouped((move.team, move) for move in stories).items():
        if team:
            screen.lines("", team, style="bold underline")
        _print_moves(screen, changes, moves, is_few)
    if changes.staying:
        _print_reasons(screen, "Staying where they are", changes.staying.items())
    if changes.warnings:
        screen.heading("What this would break")
        screen.lines(*changes.warnings, style="yellow")


def _of_team(sprint: str, team: str) -> str:
    return f"{sprint} ({team})" if team else sprint


def _print_moves(screen: Screen, changes: Changes, stories: Sequence[Move], is_few: bool) -> None:
    leaving = [move for move in stories if move.key in changes.leaving_next]
    others = [move for move in stories if move.key not in changes.leaving_next]
    if leaving:
        sources = dict.fromkeys(changes.name_of(move.source) for move in leaving)
        screen.lines(f"Leaving {', '.join(sources)}", style="bold yellow")
        _print_with_causes(screen, changes, leaving)
    if leaving and others:
        screen.lines("", "Other moves", style="bold")
    if others:
        (_print_with_causes if is_few else _print_by_route)(screen, changes, others)


def _target(screen: Screen, changes: Changes) -> Column:
    if not changes.planned_for:
        return label("To", "bold")
    # A projected sprint's name must wrap rather than be cut short.
    column = words("To", "bold")
    column.max_width = None if screen.console.width >= _WIDE_WINDOW else _NARROW_TARGET
    return column


def _print_with_causes(screen: Screen, changes: Changes, moves: Sequence[Move]) -> None:
    def row(move: Move) -> Cells:
        story = stacked(move.title, (changes.causes.get(move.key, ""), "dim"))
        return [*_route(changes, move), move.key, story]

    columns = label("From"), _target(screen, changes), label("Story", "cyan"), words()
    screen.table(columns, map(row, moves))


def _print_by_route(screen: Screen, changes: Changes, moves: Sequence[Move]) -> None:
    routes = grouped((_route(changes, move), move.key) for move in moves)
    rows = [(*route, ", ".join(keys)) for route, keys in routes.items()]
    screen.table([label("From"), _target(screen, changes), words("Stories", "cyan")], rows)


def _route(changes: Changes, move: Move) -> tuple[str, str]:
    source, target = (changes.name_of(at) if at else "Backlog" for at in (move.source, move.target))
    if sprint := changes.planned_for.get(move.key):
        target = f"{target} (planned for {sprint})"
    return source, target


def size_of(moves: Sequence[Move]) -> str:
    tasks = sum(move.parent is not None for move in moves)
    stories = counted(len(moves) - tasks, "story")
    return f"{stories} and {counted(tasks, 'child task')}" if tasks else stories


def print_report(screen: Screen, report: Report) -> None:
    if not report.moves:
        return
    done = [move for move in report.moves if move.state == "done"]
    verb = "Moved" if report.direction == "apply" else "Put back"
    waiting = [move for move in report.moves if move.is_open]
    rest = f"; {size_of(waiting)} still to go" if waiting else ", confirmed by reading the board"
    console, style = screen.console, "bold green" if report.complete else "bold yellow"
    console.print()
    console.print(text((f"{verb} {size_of(done)}", style), f"{rest if done or waiting else ''}."))
    if there := [move.key for move in report.moves if move.state == "unneeded" and not move.reason]:
        console.print(text(f"Already in place: {', '.join(there)}."))
    created = [_of_team(new.name, new.team) for new in report.new_sprints if new.tracker_id]
    if created and report.direction == "undo":
        console.print(text(f"The sprints that it created remain: {', '.join(created)}."))
    if report.problems:
        title = "Not as planned" if report.direction == "apply" else "Not put back"
        _print_reasons(screen, title, ((move.key, _reason_for(move)) for move in report.problems))


def _reason_for(move: Move) -> str:
    return move.reason + (f" (a task of {move.parent})" if move.parent else "")


def _print_reasons(screen: Screen, title: str, reasons: Iterable[tuple[str, str]]) -> None:
    screen.heading(title)
    screen.table([label(style="yellow"), words()], reasons)
