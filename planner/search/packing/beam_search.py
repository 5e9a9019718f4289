"""A beam search from one end of a problem: its arrays, its aim, and its plans.

No one style suits every backlog, so passes draw theirs at random while they grow wider. With two
stories to a sprint, what counts is which are hard to pair, and learnt prices find that out. With
more, it is filling each sprint to the last point, and only small bonuses break the ties.
"""

from typing import NamedTuple

import numpy as np

from planner.model.backlog import Sprint, Story
from planner.search.compiled import loader
from planner.search.packing.kernels import structures
from planner.search.packing.kernels.passes import advance
from planner.search.packing.kernels.structures import (
    FOUND,
    IMPOSSIBLE,
    MEASURES,
    PASS,
    Beam,
    Records,
)
from planner.search.packing.measures import SLACK, Floats, Wholes
from planner.search.packing.problem import PackingProblem
from planner.search.packing.terms import Place, Terms

# States times tasks. With the loads, a search takes at most six bytes for each.
_MOST_CELLS, _WIDEST = 3_000_000, 16_384
_SEEN = 1 << 16
# What handling a plan in Python takes, with the wait for its lock.
_WORK_A_PLAN = 200_000


class _Mix(NamedTuple):
    """Bonuses are in sprints, for a task that fills one."""

    growth: float  # of the width, from one pass to the next
    narrowing: float  # how far a pass with more steps is narrower for it
    priced_share: float
    priced_bonus: float
    bulk: float  # this and `freedom` are multiples of a pass's bonus
    freedom: float


_FOR_PAIRS = _Mix(1.06, narrowing=0, priced_share=0.8, priced_bonus=0.15, bulk=5, freedom=0.02)
_FOR_MORE = _Mix(1.11, narrowing=0.5, priced_share=0.25, priced_bonus=0.03, bulk=1, freedom=0.03)
_FEW_TASKS_A_SPRINT = 2.6
_PASSES = 400
# Now and then a far wider pass, since only one that leaves nothing out is a proof.
_WIDE_EVERY, _WIDE = 8, 4
_STEPS, _USUAL_STEPS, _STEPS_A_STATE = (200, 15_000), 1_000, 4
_LEARNING_RATE, _NOISE = 0.3, 0.02
_PLAIN_BONUSES, _GUIDED_URGENCIES = (0.0007, 0.1), (0.03, 2.0)


def passes_for(
    tasks_a_sprint: float, widest: int, random: np.random.Generator, *, is_guided: bool
) -> Records:
    def log_uniform(low: float, high: float) -> Floats:
        return low * (high / low) ** random.random(_PASSES)

    mix = _FOR_PAIRS if tasks_a_sprint < _FEW_TASKS_A_SPRINT else _FOR_MORE
    passes, numbers = np.zeros(_PASSES, PASS), np.arange(_PASSES)
    is_priced, steps = random.random(_PASSES) < mix.priced_share, log_uniform(*_STEPS)
    widths = mix.growth**numbers * np.where((numbers + 1) % _WIDE_EVERY, 1, _WIDE)
    passes["width"] = np.clip(widths * (_USUAL_STEPS / steps) ** mix.narrowing, 1, widest)
    passes["steps"] = steps + _STEPS_A_STATE * passes["width"]
    passes["trust"], passes["learning_rate"] = is_priced, is_priced * _LEARNING_RATE
    bonus = np.where(is_priced, mix.priced_bonus, log_uniform(*_PLAIN_BONUSES))
    most = {"bulk": mix.bulk * ~is_priced, "urgency": 1, "freedom": mix.freedom, "noise": _NOISE}
    for name, share in most.items():
        passes[name] = bonus * share * random.random(_PASSES)
    if is_guided:
        passes["urgency"] = log_uniform(*_GUIDED_URGENCIES)
    return passes


class BeamSearch:
    """A search from one end of the calendar, which favours the order of a `guide` if it has one."""

    def __init__(
        self,
        problem: PackingProblem,
        random: np.random.Generator,
        *,
        backward: bool,
        guide: Wholes | None = None,
    ) -> None:
        self._problem, self.is_backward = problem, backward
        self.aim = 0
        self.is_impossible = False
        """No plan is within the aim."""
        size, limits = len(problem.tasks), problem.amounts.shape[1] - 1
        width = min(_MOST_CELLS // size, _WIDEST)
        precedence = problem.backward if backward else problem.forward
        latest = -problem.earliest if backward else problem.latest
        followers = [
            task for after in precedence.after for task in sorted(after, key=after.__getitem__)
        ]
        smallest_first = np.sort(problem.amounts[:, 0]).cumsum()
        largest_load = smallest_first.searchsorted(problem.rooms[:, 0].max(), "right")
        tasks, levels = self._tasks(random, guide), len(problem.rooms) + size + 2
        self._beam = Beam(
            run=np.zeros(1, structures.RUN),
            passes=passes_for(size / problem.bound, width, random, is_guided=guide is not None),
            tasks=tasks,
            followers=np.array(followers, np.int32),
            dominators=precedence.dominators(problem.amounts, latest),
            uses=problem.amounts[:, 1:].copy(),
            levels=np.zeros(levels, structures.LEVEL),
            rooms=np.zeros((levels, limits + 1), np.int64),
            by_due=np.zeros(size, np.int32),
            by_worth=np.argsort(-tasks["share"], kind="stable").astype(np.int32),
            rows=np.empty((2, width, size), np.int16),
            parents=np.zeros(width, structures.STATE),
            children=np.zeros(width, structures.STATE),
            loads=np.empty((width, largest_load), np.int16),
            heap=np.zeros(width, np.int32),
            seen=np.zeros(_SEEN, np.int64),
            candidates=np.zeros(size, structures.CANDIDATE),
            picks=np.zeros(size + 1, structures.PICK),
            spare=np.zeros(limits, np.int64),
            plan=np.zeros(size, np.int16),
        )
        self._beam.run["stamp"] = random.integers(2**63)

    def _tasks(self, random: np.random.Generator, guide: Wholes | None) -> Records:
        problem = self._problem
        precedence = problem.backward if self.is_backward else problem.forward
        tasks = np.zeros(len(problem.tasks), structures.TASK)
        tasks["size"] = problem.amounts[:, 0]
        tasks["key"] = random.integers(-(2**63), 2**63, len(tasks))
        tasks["weights"] = problem.measures.weights[:MEASURES].T
        tasks["share"] = tasks["price"] = self._shares(problem.amounts)
        tails = problem.heads if self.is_backward else problem.tails
        if guide is not None:
            tails = guide if self.is_backward else guide.max() - guide
        tasks["tail"] = tails / len(problem.rooms)
        counts = np.array([len(after) for after in precedence.after])
        tasks["followers_to"] = counts.cumsum()
        tasks["followers_from"] = tasks["followers_to"] - counts
        apart = [sum(after.values()) for after in precedence.after]
        tasks["followers_apart"] = tasks["followers_to"] - apart
        tasks["waits"] = [len(before) for before in precedence.before]
        return tasks

    def _shares(self, amounts: Wholes) -> Records:
        """Express amounts as parts of the largest sprint, mostly by the tightest limit."""
        problem = self._problem
        demand = problem.amounts.sum(axis=0) / np.maximum(problem.rooms.sum(axis=0), 1)
        tightness = demand**4 + SLACK
        parts = amounts / np.maximum(problem.rooms.max(axis=0), 1)
        shares: Records = (parts * tightness).sum(axis=1) / tightness.sum()
        return shares

    def _aim_at(self, count: int) -> None:
        """Begin the present pass again, for a plan of `count` sprints, which must `may_fit`."""
        problem, beam, self.aim = self._problem, self._beam, count
        order = slice(count - 1, None, -1) if self.is_backward else slice(count)
        if self.is_backward:
            release, due = count + 1 - problem.latest, count + 1 - problem.heads
        else:
            release, due = problem.earliest, problem.due(count)
        beam.tasks["release"], beam.tasks["due"] = release, due
        beam.by_due[:] = np.argsort(due, kind="stable")
        beam.rooms[:] = problem.rooms.max(axis=0)
        beam.rooms[1 : count + 1] = problem.rooms[order]
        levels, numbers = beam.levels, np.arange(len(beam.levels))
        levels["share"] = self._shares(beam.rooms)
        levels["due_from"] = np.searchsorted(due[beam.by_due], numbers, "left")
        levels["due_to"] = np.searchsorted(due[beam.by_due], numbers, "right")
        capacities = problem.rooms[order, 0]
        allowances = problem.measures.allowances[:MEASURES, order].T
        aimed = levels[1 : count + 1]
        aimed["size_after"] = capacities.sum() - capacities.cumsum()
        aimed["weights_after"] = allowances.sum(axis=0) - allowances.cumsum(axis=0) + SLACK
        beam.run["level"] = 0

    @property
    def work(self) -> int:
        return int(self._beam.run["work"][0])

    def advance(self, aim: int, until: int) -> Wholes | None:
        """Find the next plan within `aim` sprints, unless `work` reaches `until` first."""
        if aim != self.aim:
            self._aim_at(aim)
        outcome = advance(self._beam, until)
        self.is_impossible = outcome == IMPOSSIBLE
        if outcome != FOUND:
            return None
        self._beam.run["work"] += _WORK_A_PLAN
        levels = self._beam.plan.astype(np.int64)
        return self._problem.brought_forward(self.aim + 1 - levels) if self.is_backward else levels


@loader
def load() -> None:
    place = Place(Story(id="A", points=1), earliest=1, latest=1, after=set(), gap=0)
    problem = PackingProblem(Terms({"A": place}, [Sprint(id="S", capacity=1)]))
    BeamSearch(problem, np.random.default_rng(0), backward=False).advance(1, 0)
