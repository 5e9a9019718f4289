"""`solve` as a program sees it: repeatable, calm, stoppable, and at ease with odd backlogs."""

import os
import subprocess
import sys

import pytest

from benchmarks.generate import generate
from planner import Backlog, PlannerError, Stop, Tuning, solve
from planner.model.evaluation import violations
from tests.support.backlog_variants import rescaled

SEARCHES = ["nsga2", "spea2", "moead", "sms-emoa"]
BRIEFLY = Stop(generations=4)


def backlog_of(stories, capacities=(10, 10, 10), **rest):
    sprints = [{"id": f"S{j}", "capacity": each} for j, each in enumerate(capacities, 1)]
    return Backlog.from_dict({"sprints": sprints, "stories": stories, **rest})


def placed(backlog, assignment):
    stories = tuple(s.model_copy(update={"sprint": assignment[s.id]}) for s in backlog.stories)
    return backlog.model_copy(update={"stories": stories})


def assignments(result):
    return [plan.assignment for plan in result.plans]


@pytest.fixture(scope="module")
def team():
    return generate(60, seed=5, links="dense")


def test_the_worked_example_has_one_best_plan():
    backlog = backlog_of(
        [
            {"id": "A", "points": 8, "weight": 5, "affinity": {"B": 0.4}},
            {"id": "B", "points": 5, "weight": 3, "after_all": ["A"]},
            {"id": "SMS", "points": 5, "weight": 2, "after_any": ["A", "B"]},
            {"id": "PUSH", "points": 8, "weight": 2},
        ],
        capacities=(20, 20),
        alternatives=[[["SMS"], ["PUSH"]]],
    )

    (plan,) = solve(backlog).plans

    assert plan.assignment == {"A": "S1", "B": "S1", "SMS": "S1", "PUSH": None}
    assert plan.objectives.minimised() == (2, 10, -0.4)


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_a_seed_and_a_generation_count_fix_the_plans_on_any_number_of_threads(team, algorithm):
    one, three = (
        solve(team, algorithm=algorithm, seed=7, stop=BRIEFLY, threads=threads)
        for threads in (1, 3)
    )

    assert one.plans == three.plans
    assert one.search.generations == 4


@pytest.mark.slow
def test_the_plans_do_not_depend_on_the_hash_seed_of_the_process():
    script = (
        "from benchmarks.generate import generate; from planner import Stop, solve;"
        "print(solve(generate(1000, links='dense'), stop=Stop(generations=1)).plans)"
    )

    def plans(hash_seed):
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        return subprocess.check_output([sys.executable, "-c", script], env=environment)

    assert plans("1") == plans("2")


def test_another_seed_gives_other_plans(team):
    first, second = (solve(team, seed=seed, stop=Stop(generations=2)) for seed in (1, 2))

    assert first.plans != second.plans


@pytest.mark.parametrize("stop", [Stop(seconds=0.2), Stop()], ids=["timed", "until settled"])
def test_a_search_is_repeated_from_its_report(team, stop):
    first = solve(team, seed=3, stop=stop)

    again = solve(team, seed=3, stop=Stop(generations=first.search.generations))

    assert again.plans == first.plans


def test_the_units_of_points_and_weights_change_nothing(team):
    """Powers of two, so that the scaled numbers are exact."""
    plain = solve(team, stop=BRIEFLY)
    scaled = solve(rescaled(team, points=1024, weights=1 / 512), stop=BRIEFLY)

    assert assignments(scaled) == assignments(plain)
    assert scaled.choices == plain.choices


def test_each_preference_gets_the_plan_that_is_best_for_it(team):
    result = solve(team, stop=BRIEFLY, prefer="affinity")
    scores = [plan.objectives for plan in result.plans]

    assert result.selected == result.choices["affinity"]
    assert scores[result.choices["affinity"]].affinity == max(s.affinity for s in scores)
    assert scores[result.choices["priority"]].priority_cost == min(s.priority_cost for s in scores)
    fullest = scores[result.choices["capacity"]]
    assert fullest.unused_capacity == min(s.unused_capacity for s in scores)


@pytest.mark.parametrize("algorithm", SEARCHES)
@pytest.mark.parametrize(
    ("stories", "objectives"),
    [
        ([], (0, 0, 0)),
        ([{"id": "A", "points": 3}], (7, 1, 0)),
        ([{"id": key, "points": 0} for key in "ABC"], (10, 3, 0)),
        ([{"id": key, "points": 5, "weight": 0} for key in "ABCD"], (0, 0, 0)),
        ([{"id": key, "points": 10} for key in "ABC"], (0, 6, 0)),
        ([{"id": f"K{i}", "points": 0.1} for i in range(100)], (0, 100, 0)),
    ],
    ids=["empty", "one story", "no points", "no weights", "no slack", "tenths"],
)
def test_a_degenerate_backlog_just_works(algorithm, stories, objectives):
    (plan,) = solve(backlog_of(stories), algorithm=algorithm, stop=BRIEFLY).plans

    assert plan.objectives.minimised() == objectives


def test_a_cycle_shares_a_sprint():
    stories = [
        {"id": "A", "points": 5, "weight": 9, "after_all": ["B"]},
        {"id": "B", "points": 5, "weight": 0, "after_all": ["A"]},
        {"id": "C", "points": 5, "weight": 5},
    ]

    plan = solve(backlog_of(stories), stop=BRIEFLY).recommended

    assert plan.assignment == {"A": "S1", "B": "S1", "C": "S2"}


def test_a_packing_with_no_slack_is_found_where_first_fit_fails():
    sizes = [3, 3, 3, 3, 4, 4, 5, 5, 2, 8]
    backlog = backlog_of([{"id": i, "points": p} for i, p in enumerate(sizes)], (10,) * 4)

    result = solve(backlog, stop=BRIEFLY)

    assert result.backlog_order is None
    assert result.recommended.objectives.unused_capacity == 0


def test_a_move_must_be_worth_its_price():
    stories = [
        {"id": "A", "points": 10, "weight": 10, "sprint": "S1"},
        {"id": "B", "points": 10, "weight": 11, "sprint": "S2"},
    ]
    backlog = backlog_of(stories)

    assert solve(backlog, stop=BRIEFLY).recommended.moves == 0
    assert solve(backlog, stop=BRIEFLY, move_price=0.01).recommended.moves == 2
    assert solve(backlog, stop=BRIEFLY, fresh=True).recommended.assignment["B"] == "S1"


def test_a_pin_holds_even_in_a_fresh_plan():
    stories = [
        {"id": "A", "points": 10, "weight": 1, "sprint": "S1", "pinned": True},
        {"id": "B", "points": 10, "weight": 99},
    ]

    result = solve(backlog_of(stories), stop=BRIEFLY, fresh=True)

    assert assignments(result) == [{"A": "S1", "B": "S2"}]


def test_a_board_that_breaks_a_rule_is_mended_with_few_moves(team):
    plan = dict(solve(team, stop=BRIEFLY).recommended.assignment)
    plan[next(key for key, sprint in plan.items() if sprint == "S3")] = "S2"
    board = placed(team, plan)
    assert violations(board, plan)

    result = solve(board, stop=Stop(generations=10), prefer="calm")

    assert result.recommended.moves == 1


def test_a_warm_start_is_never_lost(team):
    good = solve(team, stop=Stop(generations=15), prefer="priority").recommended

    result = solve(team, stop=Stop(generations=1), warm_start=good.assignment, prefer="priority")

    assert result.recommended.objectives.priority_cost <= good.objectives.priority_cost


def test_a_partial_or_outdated_warm_start_is_completed(team):
    warm_start = {team.stories[0].id: "S2", team.stories[1].id: "gone", "unknown": "S1"}

    result = solve(team, stop=BRIEFLY, warm_start=warm_start, keep_warm_start=True)

    assert violations(team, result.recommended.assignment) == []


def test_progress_is_reported_for_each_generation(team):
    seen = []

    solve(team, stop=BRIEFLY, on_progress=seen.append)

    searching = [progress for progress in seen if progress.phase == "searching"]
    assert [progress.generation for progress in searching] == [1, 2, 3, 4]
    assert [progress.fraction for progress in searching] == [0.25, 0.5, 0.75, 1]


def test_ctrl_c_returns_the_front_so_far(team):
    def interrupt(progress):
        if progress.generation == 3:
            raise KeyboardInterrupt

    result = solve(team, stop=Stop(generations=1000), on_progress=interrupt)

    assert result.search.interrupted
    assert result.plans == solve(team, stop=Stop(generations=3)).plans


def test_a_cancelled_search_returns_the_front_so_far(team):
    result = solve(team, stop=Stop(generations=1000, cancelled=lambda: True))

    assert result.search.interrupted
    assert result.search.generations == 1
    assert violations(team, result.recommended.assignment) == []


def test_with_no_limit_the_search_ends_on_the_front_that_a_far_longer_one_finds():
    backlog = generate(30, seed=2, links="dense", weights="tracker")

    settled, long = solve(backlog), solve(backlog, stop=Stop(generations=120))

    assert settled.search.generations == 20
    assert not settled.search.interrupted
    assert [p.objectives for p in settled.plans] == [p.objectives for p in long.plans]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda b: solve(b, algorithm="tabu"), "no algorithm 'tabu'. Use nsga2"),
        (lambda b: solve(b, prefer="speed"), "no preference 'speed'. Use balanced"),
        (lambda b: solve(b, seed=-1), "seed is -1"),
        (lambda b: solve(b, threads=0), "thread count is 0"),
        (lambda b: solve(b, move_price=float("nan")), "move price is nan"),
        (lambda b: Stop(seconds=0), "time limit is 0"),
        (lambda b: Stop(generations=0), "generation limit is 0"),
        (lambda b: Tuning(population=2), "population is 2"),
    ],
)
def test_an_unusable_argument_is_named(call, message):
    with pytest.raises(PlannerError, match=message):
        call(backlog_of([]))
