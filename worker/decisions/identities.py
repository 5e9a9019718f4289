"""A memory follows its stories and sprints when the tracker renames or deletes them."""

from collections.abc import Sequence

from connector.rules.decisions import Decision, in_sprint
from connector.rules.sprint_names import same_sprint
from connector.snapshot import BoardSprint, Snapshot
from worker.store.memory import Memory


def aligned(memory: Memory, snapshot: Snapshot) -> Memory:
    """Give sprints and stories today's ids. A Jira key changes with its project's, say."""
    memory = with_sprints(memory, snapshot.sprints)
    key_of = {item.uid: item.key for item in snapshot.items if item.uid}
    renamed = {
        key: key_of[seen.uid]
        for key, seen in memory.stories.items()
        if key_of.get(seen.uid, key) != key
    }
    if not renamed:
        return memory

    def today(key: str) -> str:
        return renamed.get(key, key)

    def updated(decision: Decision) -> Decision:
        story, above = decision.story and today(decision.story), tuple(map(today, decision.above))
        return decision.but(story=story, above=above)

    return memory.but(
        stories={today(key): seen for key, seen in memory.stories.items()},
        order=tuple(map(today, memory.order)),
        reranked=tuple(map(today, memory.reranked)),
        sending={today(key): sending for key, sending in memory.sending.items()},
        decisions=tuple(map(updated, memory.decisions)),
        former_keys={old: today(key) for old, key in memory.former_keys.items()} | renamed,
    )


def with_sprints(memory: Memory, sprints: Sequence[BoardSprint]) -> Memory:
    """Take in today's open sprints, with today's id for any that has been renamed or created."""
    by_uid = {sprint.uid: sprint.id for sprint in sprints if sprint.uid}
    renamed: dict[str | None, str] = {
        old.id: by_uid[old.uid] for old in memory.sprints if by_uid.get(old.uid, old.id) != old.id
    }
    by_id = {sprint.id: sprint for sprint in sprints}

    def updated(decision: Decision) -> Decision:
        known, name = renamed.get(decision.sprint, decision.sprint), decision.sprint_name
        # Of two namesakes, the later is the one that was created.
        sprint = same_sprint(sprints[::-1], known, name, projected=decision.projected)
        return decision.but(**in_sprint(sprint)) if sprint else decision

    closed = {sprint.id for sprint in sprints if sprint.state == "closed"}
    vanished = {old: heir for old, heir in memory.vanished.items() if old not in closed}
    heir = None
    for old in reversed(memory.sprints):
        if old.uid in by_uid if old.uid else old.id in by_id:
            heir = renamed.get(old.id, old.id)
        else:
            vanished[old.id] = heir
    return memory.but(
        sprints=tuple(own for own in sprints if own.state != "closed" and not own.left_alone),
        vanished=vanished,
        decisions=tuple(map(updated, memory.decisions)),
        stories={
            key: seen.but(sprint=renamed[seen.sprint]) if seen.sprint in renamed else seen
            for key, seen in memory.stories.items()
        },
        sending={
            key: sending.but(target=renamed.get(sending.target, sending.target))
            for key, sending in memory.sending.items()
        },
    )
