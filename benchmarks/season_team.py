"""A simulated team's ordinary life on a sandbox board, one sprint at a time."""

import random
from dataclasses import dataclass, field
from datetime import UTC, datetime, time, timedelta

from sprintwright.sandbox.board import SPRINT_LENGTH, SandboxItem, SandboxSprint
from tests.support.sandboxes.board import FullBoard

_SIZES = (1, 2, 2, 3, 3, 5, 5, 8)
_PRIORITIES = (2, 3, 3, 3, 4)
URGENT = 1


@dataclass
class Doings:
    """What the team did in one sprint, by story name."""

    dragged: dict[str, str] = field(default_factory=dict)
    """With the sprint that each was dragged or carried over into."""
    started: list[str] = field(default_factory=list)
    urgent: str = ""
    ranked_first: str = ""
    taken_out: dict[str, str] = field(default_factory=dict)


class SimulatedTeam:
    def __init__(self, seed: int, stories: int = 120, pace: int = 36) -> None:
        self.chance = random.Random(seed)
        self.board = board = FullBoard()
        board.add_cadence(closed=3, future=4)
        for number in (1, 2, 3):
            board.add(f"Old {number}", points=pace, status="done", sprint=f"Sprint {number}")
        names = [self._add() for _ in range(stories)]
        for _ in range(stories // 8):
            first, then = sorted(self.chance.sample(range(stories), 2))
            board.link(names[first], "blocks", names[then])
            board.link(names[first], "relates", names[(first + 3) % stories])
        for _ in range(pace // 4):
            board.edit(self._add(), sprint="Sprint 4")

    def _add(self, priority: int | None = None) -> str:
        name, chance = f"Story {len(self.board.items) + 1}", self.chance
        priority = priority or chance.choice(_PRIORITIES)
        return self.board.add(name, points=chance.choice(_SIZES), priority=priority).name

    def sprints(self, state: str) -> list[SandboxSprint]:
        return [sprint for sprint in self.board.sprints.values() if sprint.state == state]

    def waiting(self) -> list[SandboxItem]:
        """The stories that a plan may move, the top first."""
        return [
            item
            for item in self.board.ranked()
            if item.status != "done" and not (item.sprint and item.sprint.state == "active")
        ]

    def finish_sprint(self) -> Doings:
        """Finish 70 to 100 % of it, carry the rest over or to the backlog, and close it."""
        board, chance, doings = self.board, self.chance, Doings()
        (active,), following = self.sprints("active"), self.sprints("future")[0]
        work = [item for item in board.ranked() if item.sprint is active]
        left = chance.uniform(0, 0.3) * board.load(active)
        chance.shuffle(work)
        unfinished = []
        for item in work:
            if (item.points or 0) <= left and not self._blocks_any(item, work):
                left -= item.points or 0
                unfinished.append(item)
        board.edit_sprint(active, state="closed")
        for item in work:
            if item not in unfinished:
                board.edit(item, status="done", sprint=active)
                item.past_sprints = tuple(it for it in item.past_sprints if it is not active)
                continue
            board.edit(item, status=chance.choice(["started", "started", "new"]))
            board.move(item, chance.choice([following, None]))
            if item.sprint:
                doings.dragged[item.name] = following.name
            if item.status == "started":
                doings.started.append(item.name)
        self._redate()
        return doings

    def _blocks_any(self, item: SandboxItem, work: list[SandboxItem]) -> bool:
        links = self.board.links(item)
        return any(it.kind == "blocks" and it.source is item and it.target in work for it in links)

    def groom(self, doings: Doings) -> None:
        """Add stories, one of them urgent; re-estimate, re-rank and drag."""
        board, chance = self.board, self.chance
        following, later = self.sprints("future")[:2]
        pool = [item for item in self.waiting() if item.name not in doings.dragged]
        for item in chance.sample(pool, 3):
            board.edit(item, points=chance.choice(_SIZES))
        pool = [item for item in pool if item.status == "new"]
        first, dragged = chance.sample([it for it in pool[5:] if it.sprint is not following], 2)
        if first.sprint and first.sprint is self.waiting()[0].sprint:
            # To pass the board's top card in its own sprint only reorders that sprint.
            first = chance.choice(
                [item for item in pool if not item.sprint and item is not dragged]
            )
        board.edit(first, rank=board.ranked()[0].rank - 1)
        board.move(dragged, following)
        doings.ranked_first, doings.dragged[dragged.name] = first.name, following.name
        if others := [item for item in pool if item.sprint is later and item is not first]:
            board.move(unwanted := chance.choice(others), None)
            doings.taken_out[unwanted.name] = later.name
        for _ in range(chance.randint(4, 8)):
            self._add()
        doings.urgent = self._add(URGENT)

    def start_sprint(self) -> None:
        self.board.add_sprint(f"Sprint {len(self.board.sprints) + 1}")
        self.board.edit_sprint(self.sprints("future")[0], state="active")
        self._redate()

    def _redate(self) -> None:
        """The clock stands still, so the calendar moves: today is in the active sprint, if any."""
        today = datetime.combine(datetime.now(UTC).date(), time(9), UTC)
        closed, is_running = len(self.sprints("closed")), bool(self.sprints("active"))
        for index, sprint in enumerate(self.board.sprints.values(), -closed):
            days = -3 if is_running else (index >= 0)
            start = today + timedelta(days=days) + index * SPRINT_LENGTH
            end = start + SPRINT_LENGTH - timedelta(hours=16)
            self.board.edit_sprint(sprint, start=start, end=end)
        for item in self.board.items.values():
            if item.status == "done" and item.sprint and item.sprint.end:
                item.finished_at = item.sprint.end - timedelta(days=1)
