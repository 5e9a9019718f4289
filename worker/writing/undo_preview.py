"""What an undo would do to the boards as they are now. Nothing is written or remembered."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import closing

from connector.rules.joining import joint_id
from connector.rules.sprint_names import same_sprint
from connector.trackers.protocol import open_tracker
from connector.writer.journal import Changes, Move
from connector.writer.judge import Judge
from planner import Backlog
from planner.grouping import grouped
from worker.boards import Teams, side_by_side
from worker.changes.change_list import unmet_links
from worker.store import Store
from worker.store.journal import read_new_sprints

# Story key to the backlog's id for its sprint.
_Places = dict[str, str | None]


def previewed(store: Store, run_id: str, teams: Teams, listed: Changes) -> Changes:
    """Judge the moves back that are `listed`. The writer judges each again just before it."""
    backlog, snapshots = store.runs.backlog(run_id), store.runs.snapshots(run_id)
    created = (sprint for sprint in read_new_sprints(store, run_id) if sprint.tracker_id)
    made = grouped((sprint.team, sprint.as_created()) for sprint in created)
    moves = grouped((move.team, move) for move in listed.stories if not move.is_rank)
    linked = set(_linked_to(backlog, {move.key for own in moves.values() for move in own}))
    first: _Places = {}
    now: _Places = {}

    def in_plan(team: str, sprint: str | None) -> str | None:
        projected = [own for own in backlog.sprints if own.team == team and own.projected]
        names = (own.name for own in made[team] if own.id == sprint)
        found = same_sprint(projected, None, next(names, ""), projected=True)
        return found.id if found else joint_id(team, sprint)

    def judge_moves(team: str) -> list[Move]:
        then, keys = snapshots[team], {move.key for move in moves[team]}
        keys |= {story.id for story in backlog.stories if story.team == team and story.id in linked}
        if not keys or then.is_kanban:
            return []
        with closing(open_tracker(teams[team])) as tracker:
            tracker.recall(then, made[team])
            judge = Judge((*then.sprints, *made[team]), {}, undoing=True)
            judge.observe(tracker.sprints())
            found = tracker.locate(sorted(keys))
        first.update({i.key: joint_id(team, i.sprint) for i in then.items if i.key in keys})
        now.update({key: in_plan(team, at.sprint) for key, at in found.items() if not at.done})
        return [judge.verdict(move, found.get(move.key)) for move in moves[team]]

    judged = {move.key: move for own in side_by_side(judge_moves, teams).values() for move in own}
    staying = {key: move.reason for key, move in judged.items() if move.state == "skipped"}
    back = {key: in_plan(m.team, m.target) for key, m in judged.items() if m.state == "sent"}
    going = (move for move in listed.moves if (move.parent or move.key) not in staying)
    return listed.but(
        moves=tuple(judged.get(move.key, move) for move in going),
        staying=staying,
        warnings=_newly_broken(backlog, now | back, (now, first)),
    )


def _linked_to(backlog: Backlog, keys: Collection[str]) -> Iterator[str]:
    ties = [(story.id, *story.after_all, *story.after_any) for story in backlog.stories]
    ties += [(*ordering.first, *ordering.then) for ordering in backlog.orderings]
    return (key for tie in ties if any(key in keys for key in tie) for key in tie)


def _newly_broken(backlog: Backlog, after: _Places, others: Sequence[_Places]) -> tuple[str, ...]:
    """Word the links that are unmet afterwards, but in none of the `others`."""
    known = {None, *(sprint.id for sprint in backlog.sprints)}

    def unmet(places: _Places) -> dict[tuple[str, tuple[str, ...]], str]:
        return unmet_links(backlog, {key: place for key, place in places.items() if place in known})

    anyway = {link for places in others for link in unmet(places)}
    return tuple(sentence for link, sentence in unmet(after).items() if link not in anyway)
