"""Floors under plan quality, at fixed seeds and generation counts. Speed is for the benchmarks."""

import json
import math

import pytest

from benchmarks.generate import generate
from planner import Rules, Sprint, Stop, solve
from planner.paper.indicators import indicators
from tests.support.backlog_variants import reference_backlog, reference_front
from tests.support.brute_force import true_front

# The best front known for generate(60, seed=7, links="dense"), from two runs of 200 generations.
DENSE_60 = {
    (25, 624, -3.3), (25, 625, -4), (25, 626, -5.3), (25, 628, -5.9), (25, 629, -6),
    (25, 633, -6.7), (25, 634, -7.4), (25, 635, -8), (25, 640, -8.2), (25, 641, -9),
    (25, 643, -9.6), (25, 646, -9.7), (25, 649, -9.9), (25, 650, -10.2), (25, 651, -10.3),
    (25, 652, -10.6), (25, 653, -10.8), (25, 655, -11.2), (25, 656, -11.8), (25, 659, -12),
    (25, 663, -12.3), (25, 664, -13), (25, 671, -13.6),
}  # fmt: skip


def points_of(result):
    return [plan.objectives.minimised() for plan in result.plans]


def gap_to_bound(result):
    return min(cost for _, cost, _ in points_of(result)) / result.priority_cost_bound - 1


@pytest.mark.parametrize("number", range(1, 8))
def test_a_small_bank_backlog_gets_exactly_its_front(shared, number):
    name = f"bank-10-{number}"

    result = solve(reference_backlog(shared, name), stop=Stop(generations=20))

    assert set(points_of(result)) == reference_front(shared, name)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "algorithm", "generations", "floor"),
    [
        ("bank-60", "nsga2", 80, 0.99),
        ("bank-150", "nsga2", 60, 0.99),
        ("bank-150", "spea2", 30, 0.98),
        ("bank-150", "moead", 30, 0.98),
        ("bank-150", "sms-emoa", 30, 0.98),
        ("dense-200", "nsga2", 30, 0.96),
    ],
)
def test_the_front_is_close_to_the_best_known(shared, name, algorithm, generations, floor):
    backlog = reference_backlog(shared, name)

    result = solve(backlog, algorithm=algorithm, stop=Stop(generations=generations))

    assert indicators(points_of(result), reference_front(shared, name)).hv >= floor


def test_every_published_plan_is_dominated(shared):
    published = json.loads((shared / "backlogs" / "bank-150-published-result.json").read_text())

    ours = points_of(solve(reference_backlog(shared, "bank-150"), stop=Stop(generations=10)))

    assert published["plans"]
    for plan in published["plans"]:
        scores = plan["objectives"]
        theirs = (scores["unused_capacity"], scores["priority_cost"], -scores["affinity"])
        assert any(p != theirs and all(map(float.__le__, p, map(float, theirs))) for p in ours)


def test_the_papers_rules_allow_twelve_sprints(shared):
    result = solve(reference_backlog(shared, "bank-150-paper-rules"), stop=Stop(generations=20))

    fullest = result.plans[result.choices["capacity"]]
    assert len(set(fullest.assignment.values()) - {None}) == 12


@pytest.mark.slow
def test_a_real_backlog_of_1500_stories_comes_close_to_the_best_known_cost(shared):
    result = solve(reference_backlog(shared, "springxd-1500"), stop=Stop(generations=20))

    best_known = min(cost for _, cost, _ in reference_front(shared, "springxd-1500"))
    assert min(cost for _, cost, _ in points_of(result)) <= best_known * 1.002


@pytest.mark.parametrize("seed", range(4))
def test_a_small_generated_backlog_gets_exactly_its_front(seed):
    backlog = generate(8, seed=seed, links="dense")
    sizes = [story.points for story in backlog.stories]
    sprints = [Sprint(id=f"S{j}", capacity=max(*sizes, sum(sizes) // 2)) for j in range(3)]
    backlog = backlog.model_copy(update={"sprints": tuple(sprints)})

    assert set(points_of(solve(backlog, stop=Stop(generations=20)))) == true_front(backlog)


@pytest.mark.parametrize("algorithm", ["nsga2", "spea2", "moead", "sms-emoa"])
def test_the_front_of_a_generated_backlog_is_close_to_the_best_known(algorithm):
    backlog = generate(60, seed=7, links="dense")

    result = solve(backlog, algorithm=algorithm, stop=Stop(generations=10))

    assert indicators(points_of(result), DENSE_60).hv >= 0.9


def test_every_plan_of_the_papers_algorithm_on_a_generated_backlog_is_matched_or_beaten():
    backlog = generate(30, seed=7)

    theirs = points_of(solve(backlog, algorithm="paper-nsga2", stop=Stop(generations=20)))
    ours = points_of(solve(backlog, stop=Stop(generations=10)))

    assert all(any(all(map(float.__le__, own, plan)) for own in ours) for plan in theirs)


def test_under_the_papers_rules_a_generated_backlog_takes_as_few_sprints_as_its_points_allow():
    backlog = generate(150, seed=7)
    points = {story.id: story.points for story in backlog.stories}
    unchosen = sum(max(points[key] for (key,) in group) for group in backlog.alternatives)
    capacity = math.ceil((sum(points.values()) - unchosen) / 12)
    sprints = tuple(Sprint(id=f"S{j}", capacity=capacity) for j in range(15))
    rules = Rules(skip_sprints=True, unchosen_prerequisites="waived")

    tight = backlog.model_copy(update={"sprints": sprints, "rules": rules})
    result = solve(tight, stop=Stop(generations=10))

    assert result.fewest_sprints.sprints == 12


@pytest.mark.slow
@pytest.mark.parametrize(
    ("recipe", "most"),
    [
        ({"size": 100, "links": "dense", "points": "hours", "weights": "value"}, 0.005),
        ({"size": 200, "weights": "tracker"}, 0.001),
        ({"size": 300, "points": "fractional"}, 0.005),
        ({"size": 1500, "links": "sparse", "weights": "tracker"}, 0.0005),
    ],
    ids=["value", "tracker", "fractional", "large"],
)
def test_a_generated_backlog_comes_close_to_its_proven_bound(recipe, most):
    result = solve(
        generate(**recipe, seed=1), stop=Stop(generations=15 if recipe["size"] < 1000 else 3)
    )

    assert gap_to_bound(result) <= most


def test_a_backlog_of_hundreds_of_sprints_gets_both_ends_of_its_front():
    backlog = generate(3000)
    degrees = sum(sum(story.affinity.values()) for story in backlog.stories)

    result = solve(backlog, stop=Stop(generations=2))

    assert gap_to_bound(result) <= 0.01
    assert result.plans[result.choices["affinity"]].objectives.affinity >= degrees / 2
