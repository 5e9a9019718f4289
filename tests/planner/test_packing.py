"""Packing finds the fewest sprints, its plans are sound, and its bounds are never too high."""

import json
import random
import time

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.rival_task import fill_in_backlog_order
from planner import Backlog, Stop, solve
from planner.model.calendars import Calendars
from planner.model.evaluation import objectives_of, violations
from planner.model.gates import with_gates
from planner.model.problem import Problem
from planner.search.packing import control
from planner.search.packing.attempt import Attempt
from planner.search.packing.bounds import quick_bounds, sprints_used
from planner.search.packing.problem import PackingProblem
from planner.search.packing.terms import certain_terms
from planner.solving import clock
from tests.support.brute_force import sound_assignments
from tests.support.shared import SHARED
from tests.support.strategies import backlogs, programmes


def count(backlog, plan):
    return sprints_used(Calendars(backlog), plan).total()


def packed(backlog, plan, generations=24):
    """The plans that packing makes of this one with no other search, and its bound."""
    packing, plans = control.Packing(Problem(backlog), 0, lambda progress: None), [plan]
    for generation in range(generations):
        for job in packing.jobs(generation, [plan, *plans[::-1]]):
            job()
        plans += packing.collect()
    return plans, packing.bound


@settings(max_examples=150)
@given(backlogs(max_stories=6, max_sprints=4) | programmes(max_stories=5), st.randoms())
def test_whatever_the_rules_plans_are_sound_and_no_later_and_bounds_hold(given, rng):
    backlog = with_gates(given)
    every = list(sound_assignments(backlog))
    assume(backlog.stories)
    rng.shuffle(every)
    start = max(every, key=lambda it: count(backlog, it))

    plans, bound = packed(backlog, start)

    assert (
        sum(quick_bounds(Problem(backlog)).values())
        <= bound
        <= min(count(backlog, it) for it in every)
    )
    for plan in plans:
        assert violations(backlog, plan) == []
        assert objectives_of(backlog, plan).days_late <= objectives_of(backlog, start).days_late


def tight_backlog(seed, size):
    """Two or three stories to a sprint, under each rule that leaves no choice but the sprint."""
    rng = random.Random(seed)
    unit, is_strict = rng.choice([1, 0.1, 1 / 3]), rng.random() < 0.4
    capacities = rng.choice([[12], [12], [12, 12, 9, 14, 0]])
    limits = rng.choice([[{}], [{}], [{"ios": 3}, {"ios": 3}, {"ios": 4}, {}]])
    sprints = [
        {"id": f"S{j}", "capacity": rng.choice(capacities) * unit, "limits": rng.choice(limits)}
        for j in range(1, 2 * size)
    ]
    stories = [
        {
            "id": f"K{i}",
            "points": rng.choice([0, 2, 3, 4, 4, 5, 5, 6, 7, 8, 9]) * unit,
            "after_all": [f"K{k}" for k in range(i) if rng.random() < 0.2],
            "uses": {"ios": rng.choice([0, 0, 1, 2])},
        }
        | rng.choice([{}] * 20 + [{"not_before": "S3"}, {"pinned": True, "sprint": "S2"}])
        for i in range(size)
    ]
    if not is_strict and rng.random() < 0.2:
        stories[0]["after_all"], stories[1]["after_all"] = ["K1"], ["K0"]
    rules = {"same_sprint_prerequisites": not is_strict}
    return Backlog.from_dict({"sprints": sprints, "stories": stories, "rules": rules})


def fewest_by_subsets(backlog):
    """Every set of stories that can be done by each sprint, with no rule of dominance or bound."""
    stories, sets = backlog.stories, np.arange(1 << len(backlog.stories))
    holds = sets[:, None] >> np.arange(len(stories)) & 1
    needs = [sum(1 << int(key[1:]) for key in story.after_all) for story in stories]
    needed, done = np.bitwise_or.reduce(holds * needs, axis=1), np.zeros((1, 1), int)
    for position, sprint in enumerate(backlog.sprints, 1):
        barred = [
            (it.pinned and it.sprint != sprint.id) or int((it.not_before or "S1")[1:]) > position
            for it in stories
        ]
        loads = sets[
            (holds @ [it.points for it in stories] <= sprint.capacity + 1e-7)
            & (holds @ [it.uses["ios"] for it in stories] <= sprint.limits.get("ios", 99))
            & (holds @ barred == 0)
        ]
        met = done | loads * backlog.rules.same_sprint_prerequisites
        done = np.unique((done | loads)[(done & loads == 0) & (needed[loads] & ~met == 0)])[:, None]
        if sets[-1] in done:
            return position
    return None


def test_a_plain_backlog_gets_its_fewest_sprints_and_the_proof():
    refuted = 0
    for seed in range(150):
        backlog = tight_backlog(seed, 10)
        if (fewest := fewest_by_subsets(backlog)) is None:
            continue
        terms = certain_terms(Problem(backlog), "", len(backlog.sprints))
        attempt, plans = Attempt(PackingProblem(terms), {}, np.random.default_rng(seed)), []
        first_bound = attempt.bound
        for _ in range(20):
            for job in [] if attempt.is_finished else attempt.jobs(1_000_000):
                job()
            plans += attempt.collect()

        assert (attempt.count, attempt.bound) == (fewest, fewest), seed
        assert not any(violations(backlog, plan) for plan in plans), seed
        refuted += first_bound < fewest
    assert refuted >= 5, "some proofs must take an exhaustive search"


def perfect_packing(sprints):
    """Triples that fill their sprints exactly, in chains that the hidden plan keeps."""
    rng, stories = random.Random(1), []
    for _ in range(sprints):
        one, two, done = rng.randint(260, 370), rng.randint(260, 370), len(stories)
        for points in (one, two, 1000 - one - two):
            after = [f"K{rng.randrange(max(done - 6, 0), done)}"] if done else []
            stories.append({"id": f"K{len(stories)}", "points": points, "after_all": after})
    rng.shuffle(stories)
    calendar = [{"id": f"S{j}", "capacity": 1000} for j in range(2 * sprints)]
    return Backlog.from_dict({"sprints": calendar, "stories": stories})


def test_the_search_takes_in_packed_plans_the_same_on_any_number_of_threads():
    backlog = perfect_packing(20)

    one, three = (solve(backlog, stop=Stop(generations=6), threads=it) for it in (1, 3))

    assert one.plans == three.plans
    fewest = one.fewest_sprints
    assert (fewest.sprints, fewest.bound, fewest.proven) == (20, 20, True)
    assert one.plans[fewest.plan].objectives.unused_capacity == 0
    assert solve(backlog, stop=Stop(generations=1)).fewest_sprints.proven is False


def test_choices_and_a_date_do_not_keep_a_backlog_from_being_packed():
    data = perfect_packing(12).to_dict()
    for number, sprint in enumerate(data["sprints"]):
        sprint |= {"start": f"{2027 + number}-01-01", "end": f"{2027 + number}-12-31"}
    data["stories"] += [
        {"id": "SMS", "points": 0, "after_any": ["K0", "K1"]},
        {"id": "PUSH", "points": 0},
    ]
    data["alternatives"] = [[["SMS"], ["PUSH"]]]
    data["milestones"] = [{"id": "M", "stories": ["K0"], "due": "2030-12-31"}]
    backlog = Backlog.from_dict(data)
    start = fill_in_backlog_order(backlog)

    plans, bound = packed(backlog, start)

    assert count(backlog, start) > bound == count(backlog, plans[-1]) == 12


def test_the_fewest_sprints_keep_priorities_as_far_as_they_can():
    rng = random.Random(0)
    sizes = [rng.randint(300, 650) for _ in range(80)]
    stories = [{"id": i, "points": it, "weight": it * (80 - i)} for i, it in enumerate(sizes)]
    sprints = [{"id": f"S{j}", "capacity": 1000} for j in range(60)]
    backlog = Backlog.from_dict({"sprints": sprints, "stories": stories})
    start = fill_in_backlog_order(backlog)

    plans, _ = packed(backlog, start, generations=16)

    fewest = min(count(backlog, it) for it in plans)
    costs = [
        objectives_of(backlog, it).priority_cost for it in plans if count(backlog, it) == fewest
    ]
    assert fewest < count(backlog, start)
    assert min(costs) < 1.02 * objectives_of(backlog, start).priority_cost < costs[0]


def test_a_backlog_at_its_bound_is_never_set_up_for_packing(monkeypatch):
    monkeypatch.setattr(control, "PackingProblem", None)
    stories = [{"id": f"K{i}", "points": 6} for i in range(5)]
    sprints = [{"id": f"S{j}", "capacity": 10} for j in range(8)]
    backlog = Backlog.from_dict({"sprints": sprints, "stories": stories})

    fewest = solve(backlog, stop=Stop(generations=6)).fewest_sprints

    assert (fewest.sprints, fewest.proven) == (5, True)


def test_the_clock_stands_still_for_compiling(monkeypatch):
    monkeypatch.setattr(time, "monotonic", iter([100, 101, 107, 109]).__next__)
    monkeypatch.setattr(clock, "_stood_still", clock.ContextVar("for a test", default=0.0))
    began = clock.now()
    with clock.stopped():
        pass
    elapsed = clock.now() - began
    monkeypatch.undo()
    assert elapsed == 3


@pytest.mark.parametrize("name", ["scholl-warnecke-58", "scholl-tonge-160", "scholl-lutz2-14"])
def test_published_optima_are_reached_and_proven(name):
    folder = SHARED / "line-balancing"
    if not folder.exists():
        pytest.skip("the published instances are absent")
    backlog = Backlog.from_dict(json.loads((folder / f"{name}.json").read_text()))

    plans, bound = packed(backlog, fill_in_backlog_order(backlog), generations=40)

    best = json.loads((folder / "best.json").read_text())[name]["sprints"]
    assert bound == min(count(backlog, it) for it in plans) == best
