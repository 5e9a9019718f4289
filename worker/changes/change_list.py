"""The moves that a plan makes, each with its cause, and what a partial write would break."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import partial
from typing import TypeVar

from connector.rules.joining import joint_id, team_part
from connector.snapshot import Snapshot
from connector.writer.changes import changes_for, combined, planned_for
from connector.writer.journal import Changes, Move
from connector.writer.order import place_of
from planner import Backlog, Plan, Sprint
from planner.explaining.moves import MoveCauses, why_not_before
from planner.explaining.reason import amount, names
from planner.grouping import grouped
from planner.model.backlog import Assignment
from planner.model.calendars import Calendars
from planner.model.evaluation import overloads
from planner.model.live_plan import LivePlan
from planner.model.problem import Problem
from planner.wording import called, used
from worker.boards import Teams
from worker.errors import DecisionError
from worker.options import ApplyTerms
from worker.store import Run

_Changes = TypeVar("_Changes", bound=Changes)


def changes_on(
    teams: Teams,
    snapshots: Mapping[str, Snapshot],
    backlog: Backlog,
    plan: Assignment,
    sprints: Mapping[str, int | None] | None = None,
    skip: Collection[str] = (),
) -> Changes:
    """List a plan's moves in as many of each team's coming `sprints` as given, or else in all."""
    return combined(
        {
            team: changes_for(
                snapshots[team],
                *team_part(backlog, plan, team),
                create_sprints=board.create_sprints,
                sprints=sprints[team] if sprints else None,
                skip=skip,
            )
            for team, board in teams.items()
        }
    )


def planned_changes(
    run: Run,
    teams: Teams,
    snapshots: Mapping[str, Snapshot],
    backlog: Backlog,
    plan: Plan,
    terms: ApplyTerms,
) -> tuple[Changes, tuple[Move, ...]]:
    """List what is to be written on these terms, and the moves that they decline."""
    asked = terms.sprints or run.options.write_sprints
    sprints = {team: asked or board.write_sprints for team, board in teams.items()}
    changes = partial(changes_on, teams, snapshots, backlog, plan.assignment, sprints)
    offered = changes()
    moves = {move.key.casefold(): move for move in offered.stories}
    skip = [key if key.casefold() in moves else key.removeprefix("#") for key in terms.skip]
    for key in skip:
        if key.casefold() not in moves:
            raise DecisionError(
                f"This plan does not move {key}, so there is no move to decline."
                f" `sprintwright show {run.id}` lists its moves."
            )
        if moves[key.casefold()].is_rank:
            raise DecisionError(
                f"An order is written whole, so the move of {key} cannot be declined. Drag it to"
                " where it belongs and plan again: your ranking holds."
            )
    declined = tuple(dict.fromkeys(moves[key.casefold()] for key in skip))
    return changes(skip={move.key for move in declined}) if declined else offered, declined


def with_causes(changes: _Changes, problem: Problem, assignment: Assignment) -> _Changes:
    """Add why each story moves, and which ones leave the next sprint."""
    plan = LivePlan(problem, assignment)
    moves, position = MoveCauses(plan), problem.calendars.position
    stories = [move for move in changes.stories if move.key in problem.stories]
    sources = {move.key: joint_id(move.team, move.source) for move in stories if not move.is_rank}
    causes = {key: moves.cause(problem.stories[key], at).text for key, at in sources.items()}
    causes |= {move.key: _rank_cause(move, plan, moves) for move in stories if move.is_rank}
    return changes.but(
        leaving_next=tuple(key for key, source in sources.items() if position.get(source) == 1),
        causes=causes,
        planned_for=planned_for(changes.moves, problem.backlog, assignment),
    )


def breaks(whole: Changes, written: Changes, backlog: Backlog, plan: Assignment) -> tuple[str, ...]:
    """Say what the boards would be left with, if only these of a plan's moves were written.

    Even the whole plan can break a hand-off, if one team's sprint is only projected.
    """
    kept = {move.key for move in written.stories}
    unwritten = (move for move in whole.stories if not move.is_rank and move.key not in kept)
    left = {move.key: joint_id(move.team, move.source) for move in unwritten}
    real = {sprint.id for sprint in backlog.sprints if sprint.kanban or not sprint.projected}
    real |= {joint_id(sprint.team, sprint.projected_id) for sprint in written.new_sprints}
    board = {key: place if place in real else None for key, place in {**plan, **left}.items()}
    astray = left.keys() | {key for key, sprint in plan.items() if board[key] != sprint}
    links = (
        sentence
        for (key, needed), sentence in unmet_links(backlog, board).items()
        if not astray.isdisjoint((key, *needed))
    )
    if not left:
        return tuple(links)
    return (*_overloads(backlog, board), *links, *_room_for_nothing(written, left, backlog, plan))


def not_written(whole: Changes, journal: Collection[Move]) -> str:
    sent = {move.key for move in journal}
    left = [move.key for move in whole.stories if move.key not in sent and not move.is_rank]
    if not left:
        return ""
    return (
        f"The board differs from this plan in {names(left)}: such a move was declined, or lay"
        " beyond the sprints that were written. Plan again to see the board as it is."
    )


def _room_for_nothing(
    written: Changes, left: Collection[str], backlog: Backlog, plan: Assignment
) -> Iterator[str]:
    """Name the stories that would make way for one whose own move is not written."""
    problem = Problem(backlog)
    moves, needless = MoveCauses(LivePlan(problem, plan)), []
    for move in written.stories:
        story, origin = problem.stories.get(move.key), joint_id(move.team, move.source)
        if story and moves.is_put_off(story, origin):
            cause = moves.cause(story, origin)
            absent = tuple(key for key in cause.stories if key in left)
            if cause.kind == "left_for_room" and absent:
                needless.append(((problem.calendars.sprint[origin].id, absent), move.key))
    for (sprint, absent), keys in grouped(needless).items():
        yield (
            f"{_named(problem.calendars.sprint[sprint])} would lose {names(keys)} to make room for"
            f" {names(absent)}, which would not come. To keep a story there, skip it too."
        )


def _overloads(backlog: Backlog, board: Assignment) -> Iterator[str]:
    for sprint, limit, load, most in overloads(backlog, board):
        taken = used(load, limit, kanban=sprint.kanban)
        room = "limit" if limit else "capacity"
        yield f"{_named(sprint)} would hold {taken}, over its {room} of {amount(most)}."


def unmet_links(backlog: Backlog, board: Assignment) -> dict[tuple[str, tuple[str, ...]], str]:
    """Word what each story lacks. A story that `board` leaves out holds nothing up."""
    calendars, found = Calendars(backlog), {}
    ordered = _last_of_orderings(backlog, calendars, board)
    for story in backlog.stories:
        sprint = calendars.sprint.get(board.get(story.id))
        if sprint is None:
            continue
        for keys in (*((key,) for key in (*story.after_all, *ordered[story.id])), story.after_any):
            places = [calendars.sprint.get(board.get(key)) for key in keys]
            is_known = keys and all(key in board for key in keys)
            if is_known and not any(place and calendars.allows(place, sprint) for place in places):
                where = _named(places[0]) if places[0] else "the backlog"
                found[story.id, keys] = (
                    f"{called(story.id, opening=True)} would be in {_named(sprint)} without"
                    f" {names(keys, 'or')}, which it needs"
                    + (f" and which would be in {where}." if len(keys) == 1 else ".")
                )
    return found


def _last_of_orderings(
    backlog: Backlog, calendars: Calendars, board: Assignment
) -> defaultdict[str, list[str]]:
    """Of a blocking epic's stories, only each team's last can come too late."""
    team_of = {story.id: story.team for story in backlog.stories}
    awaited: defaultdict[str, list[str]] = defaultdict(list)
    for ordering in backlog.orderings:
        first = (key for key in ordering.first if key in board)
        in_order = sorted(first, key=lambda key: calendars.position.get(board[key], math.inf))
        last = {team_of[key]: key for key in in_order}
        for key in ordering.then:
            awaited[key] += last.values()
    return awaited


def _named(sprint: Sprint) -> str:
    return f"{sprint.label} of {sprint.team}" if sprint.team else sprint.label


def _rank_cause(move: Move, plan: LivePlan, moves: MoveCauses) -> str:
    story = plan.problem.stories[move.key]
    week = plan.sprint(story)
    if story.pinned or place_of(move.target) < place_of(move.source):
        reason = moves.cause(story, None)
        level = f"With priority {story.priority}, it" if story.priority else "It"
        its_turn = f"{level} is planned for {week.label}, ahead of those that it passes."
        return its_turn if reason.kind == "its_turn" else reason.text
    if story.not_before == week.id:
        return why_not_before(story, plan.calendars).text
    if story.after_all:
        return f"It is planned for {week.label}, after {names(story.after_all)}, which it needs."
    return f"It is planned for {week.label}, and makes way for what comes before it."
