"""People's edits, mixed with all that Sprintwright does, beside a plain model of decisions."""

import os
import random
from collections import Counter
from contextlib import closing, suppress

import pytest

from connector.errors import UnavailableError
from connector.writer.staleness import StalePlanError
from tests.support.commands import BOTH_TRACKERS, Team, team_on
from tests.support.faults import Fault
from tests.support.sandbox import board_of
from worker.options import ApplyTerms
from worker.service.scheduler import sweep

NAMES = "ABCDEFG"
SEEDS = int(os.environ.get("SPRINTWRIGHT_MACHINE_SEEDS", "2"))


class TeamAndPlanner:
    def __init__(self, team, laptop):
        self.laptop = laptop
        self.team, self.board, self.pipeline = team, team.board, team.pipeline
        self.key = team.sandbox.key
        self.by_hand, self.pins = {}, {}
        self.lifted = set()
        """Stories that were ranked up in their sprint. Only they may have a rank's decision."""
        self.backup, self.dragged_since_backup = None, {}
        self.unread = set()
        """Stories dragged since Sprintwright last read the board. Only their net move shows."""
        self.proposal, self.applied, self.cut_short, self.unsure = None, [], None, set()
        self.check_decisions()

    @property
    def names(self):
        return {self.key(item): item.name for item in self.board.items.values()}

    @property
    def sprints(self):
        return [sprint.name for sprint in self.board.sprints.values() if sprint.state == "future"]

    def steps(self, chance):
        """What can happen next, the likelier steps several times over."""
        name, sprint, crash_at = map(chance.choice, (NAMES, self.sprints, (None, 1, 2)))
        landed, anew = chance.random() < 0.5, chance.random() < 0.7
        skips, sprints = chance.sample(NAMES, chance.randrange(3)), chance.choice([None, None, 1])
        write = ("resume",) if self.cut_short else ("apply", skips, crash_at, landed, sprints, anew)
        upheavals = [
            ("restore",) if self.backup else ("back_up",),
            ("sync_from_laptop",),
            ("change_project_key",),
            ("add_story", chance.choice((-1, 1))),
            ("lift_within_sprint", sprint),
            *[("delete_sprint", sprint)] * (len(self.sprints) > 2),
        ]
        return [
            *([] if self.cut_short else upheavals),
            *[("drag", name, chance.choice((None, *self.sprints)))] * 4,
            *[write] * 4,
            *[("undo", crash_at, landed)] * (2 if self.applied else 0),
            ("lower_priority", name, 4),
            ("pin", name, sprint),
            ("unpin", name),
            ("propose", chance.randrange(3)),
            ("check_decisions",),
            ("delete_old_runs",),
        ]

    def check_decisions(self):
        listed = self.pipeline.pins("team").listed()
        self.unread.clear()
        found = {(self.names[it.story], it.source, it.kind, it.sprint_name) for it in listed}
        found -= {(name, "rank", "ranked_up", "") for name in self.lifted}
        expected = {(name, *decision) for name, decision in self.by_hand.items()}
        assert found == expected | {(name, "pin", "stay", it) for name, it in self.pins.items()}
        return listed

    def back_up(self):
        self.check_decisions()
        self.team.back_up()
        self.backup = dict(self.by_hand), dict(self.pins), self.board.assignment()
        self.dragged_since_backup = {}

    def restore(self):
        """Pins and declines are lost with the database. Drags are in the tracker's history."""
        self.team.restore()
        (self.by_hand, self.pins, places), self.backup = self.backup, None
        for name, decision in self.dragged_since_backup.items():
            if places[name] != self.board.assignment()[name]:
                self.by_hand[name] = decision
        self.proposal, self.applied = None, []
        self.check_decisions()

    def sync_from_laptop(self):
        self.check_decisions()
        run = self.laptop.plan(fresh=True)
        self.laptop.pipeline.apply(run)
        self.check_decisions()

    def change_project_key(self):
        self.proposal = None
        for item in self.board.items.values():
            item.project_key = "PAY" if item.project_key == "" else ""

    def add_story(self, end):
        """Trackers put a new story at the top or at the bottom."""
        number = len(self.board.items) + 1
        self.board.edit(
            self.board.add(f"Idea {number}", points=1, priority=4), rank=100 * number * end
        )

    def lift_within_sprint(self, sprint):
        cards = [
            it.name for it in self.board.ranked() if self.board.assignment()[it.name] == sprint
        ]
        if len(cards) > 1:
            self.check_decisions()
            self.board.rank(cards[-1], "above", cards[0])
            self.lifted.add(cards[-1])
            lifts = {it.story: it.above for it in self.check_decisions() if it.source == "rank"}
            assert lifts[self.key(cards[-1])] == tuple(map(self.key, cards[:-1][:3]))

    def delete_sprint(self, sprint):
        self.check_decisions()
        self.board.delete_sprint(sprint, next((it for it in self.sprints if it > sprint), None))
        self.by_hand = {name: it for name, it in self.by_hand.items() if it[2] != sprint}
        self.pins = {name: it for name, it in self.pins.items() if it != sprint}
        self.backup, self.applied = None, []
        self.check_decisions()

    def drag(self, name, target_sprint):
        source = self.board.assignment()[name]
        # A drag to either end of a write in doubt cannot be told from that write.
        if source == target_sprint or name in self.unread | self.unsure:
            return
        self.board.move(name, target_sprint)
        self.unread.add(name)
        self.by_hand[name] = self.dragged_since_backup[name] = (
            ("move", "stay", target_sprint) if target_sprint else ("move", "kept_out", source)
        )

    def lower_priority(self, name, priority):
        self.board.edit(name, priority=max(priority, self.board.item(name).priority))

    def pin(self, name, sprint):
        self.pipeline.pins("team").pin(self.key(name), sprint)
        self.unread.clear()
        self.by_hand.pop(name, None)
        self.pins[name] = sprint

    def unpin(self, name):
        self.pipeline.pins("team").release(self.key(name))
        self.unread.clear()
        self.by_hand.pop(name, None)
        self.pins.pop(name, None)

    def propose(self, seed):
        self.proposal = self.team.plan(seed=seed)
        self.unread.clear()

    def writing(self, run, write, crash_at=None, landed=False):
        """Whatever is written, no story is taken from where a person's latest decision has it."""
        before = self.board.assignment()
        if crash_at:
            self.team.faults.before_write(crash_at, lambda: self.crash(landed))
        try:
            write()
        except UnavailableError:
            self.cut_short = run
            report = self.pipeline.report(run)
            self.unsure |= {it.title for it in report.moves if it.state == "sent"}
        else:
            self.cut_short, self.unsure = None, set()
        finally:
            self.team.faults.clear()
        return {name: it for name, it in self.board.assignment().items() if it != before[name]}

    def crash(self, landed):
        self.team.faults.inject(Fault("drop"), times=99)
        return Fault("drop", after=landed)

    def check_moves(self, moved, *, pins_too=True):
        for name, place in moved.items():
            pinned = ("pin", "stay", self.pins[name]) if pins_too and name in self.pins else None
            _, kind, sprint = self.by_hand.get(name) or pinned or (None, None, None)
            assert kind != "stay" or place == sprint
            assert kind != "kept_out" or place is None or place > sprint

    def apply(self, skips, crash_at, landed, sprints, anew):
        if anew or not self.proposal:
            self.propose(0)
        run, self.proposal = self.proposal, None
        changes = self.pipeline.changes(run, None, ApplyTerms(sprints=sprints))
        declined = [move for move in changes.stories if self.names[move.key] in skips]
        terms = ApplyTerms(skip=tuple(move.key for move in declined), sprints=sprints)
        self.unread.clear()
        with suppress(StalePlanError):
            moved = self.writing(
                run, lambda: self.pipeline.apply(run, terms=terms), crash_at, landed
            )
            self.applied.append(run)
            for move in declined:
                kind, sprint = ("stay", move.source) if move.source else ("kept_out", move.target)
                self.by_hand[self.names[move.key]] = ("decline", kind, changes.name_of(sprint))
            self.check_moves(moved)

    def resume(self):
        is_apply = self.team.state(self.cut_short) == "applying"
        if is_apply:
            self.unread.clear()

        def finish():
            with suppress(StalePlanError):
                self.pipeline.resume("team")

        moved = self.writing(self.cut_short, finish)
        self.check_moves(moved if is_apply else {})

    def undo(self, crash_at, landed):
        run = self.cut_short or self.applied[-1]
        self.applied = [it for it in self.applied if it != run]
        moved = self.writing(run, lambda: self.pipeline.undo(run), crash_at, landed)
        assert self.unread.isdisjoint(moved)

    def delete_old_runs(self):
        sweep(self.team.store, self.pipeline.settings.model_copy(update={"retention_days": 0}))
        kept = {run.id for run in self.team.store.runs.recent(limit=None)}
        self.applied = [run for run in self.applied if run in kept]
        self.proposal = self.proposal if self.proposal in kept else None


@pytest.mark.slow
@pytest.mark.parametrize("kind", BOTH_TRACKERS)
def test_no_decision_is_lost_or_invented(kind, tmp_path):
    taken = Counter()
    for seed in range(SEEDS):
        chance = random.Random(f"{kind} {seed}")
        board = board_of(dict(zip(NAMES, (5, 5, 3, 5, 2, 5, 8), strict=True)), future=4)
        (laptops := tmp_path / f"laptop {seed}").mkdir()
        with (
            team_on(kind, tmp_path / str(seed), board, retry_attempts=1) as team,
            closing(Team(team.sandbox, laptops)) as laptop,
        ):
            machine = TeamAndPlanner(team, laptop)
            for _ in range(45):
                step, *arguments = chance.choice(machine.steps(chance))
                print(step, *arguments)
                getattr(machine, step)(*arguments)
                taken[step] += 1
                taken.update(source for source, _, _ in machine.by_hand.values())
            machine.check_decisions()
    assert taken.keys() >= {"move", "decline", "pin", "undo", "resume", "delete_old_runs"}
    assert taken.keys() >= {"restore", "sync_from_laptop", "change_project_key", "delete_sprint"}
    assert taken.keys() >= {"add_story", "lift_within_sprint"}
