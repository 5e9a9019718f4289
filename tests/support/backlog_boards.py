"""A backlog file as a team would have entered it in a tracker."""

from planner.model.backlog import Backlog, Story
from sprintwright.sandbox.demo import ALTERNATIVE_LABEL, ANY_LABEL, PIN_LABEL
from tests.support.sandboxes.board import FullBoard

# Both trackers have at least this many priorities.
_PRIORITY_LEVELS = 4


def board_from_backlog(backlog: Backlog) -> FullBoard:
    """Items are named by their story's id. Its sprints become "Sprint 2" and so on.

    "Sprint 1" is active and empty. Weights become priorities, and affinities become plain links.
    Capacities are settings, so they are not carried over.
    """
    board = FullBoard(backlog.name or "Sandbox")
    board.add_cadence(future=len(backlog.sprints))
    future = list(board.sprints.values())[1:]
    sprints = dict(zip((sprint.id for sprint in backlog.sprints), future, strict=True))
    weights = sorted({story.weight for story in backlog.stories}, reverse=True)
    priorities = {w: 1 + i * _PRIORITY_LEVELS // len(weights) for i, w in enumerate(weights)}
    options = _option_labels(backlog)
    for story in backlog.stories:
        labels = [*options.get(story.id, ())]
        labels += [PIN_LABEL] * story.pinned
        labels += [ANY_LABEL] * bool(story.after_any and not story.after_all)
        board.add(
            story.id,
            title=story.title or story.id,
            points=story.points,
            priority=priorities[story.weight],
            sprint=sprints[story.sprint] if story.sprint else None,
            labels=labels,
        )
    related = {tuple(sorted((s.id, other))) for s in backlog.stories for other in s.affinity}
    for one, other in sorted(related):
        board.link(one, "relates", other)
    for story in backlog.stories:
        for blocker in _blockers(story):
            board.link(blocker, "blocks", story.id)
    return board


def _blockers(story: Story) -> tuple[str, ...]:
    if not story.after_all or not story.after_any:
        return story.after_all or story.after_any
    # The label covers all of a story's blockers. Requiring one choice is stricter, so sound.
    if set(story.after_all) & set(story.after_any):
        return story.after_all
    return (*story.after_all, story.after_any[0])


def _option_labels(backlog: Backlog) -> dict[str, tuple[str]]:
    return {
        story: (f"{ALTERNATIVE_LABEL}g{group}--o{option}",)
        for group, options in enumerate(backlog.alternatives, 1)
        for option, stories in enumerate(options, 1)
        for story in stories
    }
