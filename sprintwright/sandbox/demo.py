"""The board that `sprintwright demo` plans. Its dates are counted from today."""

import tomllib
from importlib.resources import files
from typing import Any

from sprintwright.sandbox.board import SandboxBoard, SandboxSprint
from sprintwright.sandbox.demo_past import give_a_past

PIN_LABEL = "sprintwright-pin"
ANY_LABEL = "sprintwright-any"
ALTERNATIVE_LABEL = "sprintwright-alt-"
_FUTURE_SPRINTS = 6


def fill_board(board: SandboxBoard) -> None:
    """The board needs no settings, as its capacity comes from its closed sprints."""
    source = files(__package__).joinpath("demo_backlog.toml")
    data = tomllib.loads(source.read_text(encoding="utf-8"))
    board.name = data["name"]
    board.add_cadence(closed=len(data["finished"]), future=_FUTURE_SPRINTS)
    sprints = list(board.sprints.values())
    *closed, active = sprints[:-_FUTURE_SPRINTS]
    future = sprints[-_FUTURE_SPRINTS:]
    for sprint, stories in zip(closed, data["finished"], strict=True):
        for points, title in stories:
            board.add(title, points=points, status="done", sprint=sprint)
    for points, status, title in data["details"]["active"]:
        board.add(title, points=points, priority=2, status=status, sprint=active)
    _add_backlog(board, data, future)
    beside = future[1]
    theirs = board.add_sprint("Operations 31", start=beside.start, end=beside.end, elsewhere=True)
    for name, title in data["elsewhere"].items():
        board.add(name, title=title, points=5, sprint=theirs, elsewhere=True)
    for story, titles in data["sub_tasks"].items():
        for title in titles:
            board.add(title, kind="sub-task", parent=story)
    for kind in ("blocks", "relates"):
        for one, other in data[kind]:
            board.link(one, kind, other)
    give_a_past(board, data["chapters"])


def _add_backlog(board: SandboxBoard, data: dict[str, Any], future: list[SandboxSprint]) -> None:
    details = data["details"]
    places = details["placed"] | details["pinned"]
    for epic in data["epics"]:
        board.add(epic, kind="epic")
    # The epics take turns, so that backlog order mixes them as a real backlog does.
    rows = [(e, *row) for e, stories in data["epics"].items() for row in enumerate(stories)]
    for epic, _, (name, points, priority, title) in sorted(rows, key=lambda row: row[1]):
        option = data["alternatives"].get(name)
        labels = [ALTERNATIVE_LABEL + option] if option else []
        labels += [ANY_LABEL] * (name in details["any_blocker"])
        labels += [PIN_LABEL] * (name in details["pinned"])
        board.add(
            name,
            title=title,
            kind="bug" if name in details["bugs"] else "story",
            points=None if points == "?" else points,
            priority=priority,
            parent=epic,
            labels=labels,
            sprint=future[places[name] - 1] if name in places else None,
        )
