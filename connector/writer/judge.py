"""Whether a move is still safe to send, given where its story and the sprints stand."""

from collections.abc import Collection, Mapping

from connector.snapshot import BoardSprint
from connector.trackers.protocol import Placement
from connector.writer.journal import Move, sprint_name


class Judge:
    def __init__(
        self,
        known_sprints: Collection[BoardSprint],
        objections: Mapping[str, str],
        *,
        undoing: bool,
    ) -> None:
        """`known_sprints` are those of the plan, and those that were created for it.

        `objections` says, for each story that has one, why it must not be moved after all.
        """
        self._objections, self._undoing = objections, undoing
        self._names = {sprint.id: sprint.name for sprint in known_sprints}
        self._were_future = {sprint.id for sprint in known_sprints if sprint.state == "future"}
        self._open: dict[str | None, str] = {}

    def observe(self, sprints: Collection[BoardSprint]) -> None:
        """Take note of the sprints that are open now."""
        self._open = {sprint.id: sprint.state for sprint in sprints}
        # A sprint that is listed twice may have started between two pages.
        self._open |= {sprint.id: "active" for sprint in sprints if sprint.state == "active"}
        self._names |= {sprint.id: sprint.name for sprint in sprints}

    def verdict(self, move: Move, place: Placement | None, story: Move | None = None) -> Move:
        """Mark a move "sent" if it is safe to send, or else end it. A task has its `story`."""
        if place is None:
            return move.now("skipped", "it was deleted, or can no longer be seen")
        if place.sprint == move.target:
            return move.now("done" if move.state == "sent" else "unneeded")
        if objection := self._objection(move, place, story):
            return move.now("skipped", objection)
        if move.target in self._were_future and move.target not in self._open:
            reason = f"{self.name(move.target)} has been closed or deleted"
            if not self._undoing:
                return move.now("skipped", reason)
            return self.verdict(_to_backlog(move, reason), place, story)
        return move.now("sent")

    def refused(self, move: Move, refusal: str) -> Move:
        """An undo gets another try, to the backlog, if the old sprint is no longer open."""
        is_between_sprints = None not in (move.source, move.target)
        if self._undoing and is_between_sprints and move.target not in self._open:
            return _to_backlog(move, f"{self.name(move.target)} would not take it back")
        return move.now("failed", refusal)

    def name(self, sprint: str | None) -> str:
        return sprint_name(self._names, sprint)

    def _objection(self, move: Move, place: Placement, story: Move | None) -> str | None:
        if place.done:
            return "it has been finished"
        if place.sprint != move.source:
            return f"it has since been moved to {self.name(place.sprint)}"
        for sprint in (move.source, move.target):
            if self._open.get(sprint) == "active":
                return f"{self.name(sprint)} has started"
        if objection := place.doubt or self._objections.get(move.key):
            return objection
        if story and not story.has_arrived:
            return f"its story, {story.key}, was not moved"
        return None


def _to_backlog(move: Move, cause: str) -> Move:
    return move.now("pending", f"{cause}, so it is in the backlog").but(target=None)
