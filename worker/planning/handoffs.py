"""What a board that is planned on its own would do to the hand-offs of its programmes.

No other board is read for this. The links are those of the programme's latest plan, and each story
is where its board's memory last saw or put it.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from config.settings import Settings
from connector.rules.joining import own_id
from connector.rules.sprint_names import same_sprint
from connector.writer.journal import Changes
from planner import Backlog
from planner.grouping import grouped
from planner.model.backlog import Assignment
from worker.changes.change_list import unmet_links
from worker.decisions.board_memory import BoardMemory
from worker.planning.reading import Reading
from worker.store import Run, Store
from worker.store.memory import Memory
from worker.store.runs import PLANNED

_UNTOLD = "It breaks a hand-off between this team and another."


def with_handoffs(store: Store, settings: Settings, name: str, reading: Reading) -> Reading:
    """A member on its own waits for the other teams' stories as long as its programme would."""
    days: dict[str, int] = {}
    for programme in settings.programmes_of(name):
        allowed = settings.programmes[programme].handoff_days
        for board in settings.teams(programme).values():
            for key in BoardMemory(store, board).recall().stories:
                days[key] = min(allowed, days.get(key, allowed))
    outside = tuple(item.but(handoff_days=days.get(item.key)) for item in reading.snapshot.outside)
    return replace(reading, snapshot=reading.snapshot.but(outside=outside))


def broken_handoffs(
    store: Store,
    settings: Settings,
    run: Run,
    changes: Changes,
    may_see: Callable[[Run], bool] | None = None,
) -> Iterator[str]:
    """A sentence for each hand-off that holds now, and would not after these moves.

    It names other teams' work only if its reader `may_see` the programme's run. Without that
    function the reader is anybody who sees this board.
    """
    is_open = settings.sign_in is None and not any(token.boards for token in store.tokens.listed())
    for name in settings.programmes_of(run.name) if changes.moves else ():
        for latest in store.runs.recent(name, PLANNED, limit=1):
            backlog, teams = store.runs.backlog(latest.id), settings.teams(name)
            memories = {team: BoardMemory(store, board).recall() for team, board in teams.items()}
            team_of = {story.id: story.team for story in backlog.stories}
            targets = {move.key: move.target for move in changes.stories}
            if any(move.is_rank for move in changes.moves):
                targets = _weeks(store, run)
            weeks = _weeks(store, latest)
            before, after = (
                unmet_links(backlog, _places(backlog, memories, moved))
                for moved in (weeks, weeks | targets)
            )
            for (key, needed), sentence in after.items():
                is_handoff = any(team_of[other] != team_of[key] for other in needed)
                if is_handoff and (key, needed) not in before:
                    is_told = may_see(latest) if may_see else is_open
                    yield f"It breaks a hand-off of {name}: {sentence}" if is_told else _UNTOLD


def _weeks(store: Store, run: Run) -> dict[str, str | None]:
    """A Kanban board does not show when its stories are due to be done, so a plan must say."""
    weeks = {
        week.id: own_id(week.team, week.id)
        for week in store.runs.backlog(run.id).sprints
        if week.kanban
    }
    plan = store.runs.result(run.id).recommended.assignment if weeks else {}
    return {key: weeks[week] for key, week in plan.items() if week in weeks}


def _places(backlog: Backlog, memories: Mapping[str, Memory], moved: Assignment) -> Assignment:
    """Without the stories that are finished, under way, or in a sprint that the plan lacks."""
    sprints = {
        (sprint.team, own_id(sprint.team, sprint.id)): sprint.id for sprint in backlog.sprints
    }
    projections = grouped((sprint.team, sprint) for sprint in backlog.sprints if sprint.projected)
    for team, memory in memories.items():
        for sprint in memory.sprints:
            if sprint.state != "future":
                sprints.pop((team, sprint.id), None)
            elif projected := same_sprint(projections[team], None, sprint.name, projected=True):
                sprints[team, sprint.id] = projected.id
    places: dict[str, str | None] = {}
    for story in backlog.stories:
        if seen := memories.get(story.team, Memory()).stories.get(story.id):
            where = moved.get(story.id, seen.sprint)
            if where is None or (story.team, where) in sprints:
                places[story.id] = where and sprints[story.team, where]
    return places
