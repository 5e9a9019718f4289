import math
import random
import runpy

import pytest

from planner import PlannerError
from planner.paper.indicators import indicators, non_dominated
from tests.support.backlog_variants import reference_front

# Scaled, these are (0, 0, 1), (0, ½, ½) and (0, 1, 0).
FRONT = [(5, 100, -1), (5, 150, -2), (5, 200, -3)]


def test_the_front_itself_scores_perfectly():
    assert indicators(FRONT, FRONT) == pytest.approx((1, 0, 0, 0, 0, 0))


def test_one_point_scores_as_worked_out_by_hand():
    found = indicators([(5, 160, -2)], FRONT)  # Scaled: (0, 0.6, 0.5).
    assert found.hv == pytest.approx(0.5 * 0.6 / (1.1 * 0.1 + 0.6 * 0.5 + 0.1 * 0.5))
    assert found.epsilon == pytest.approx(0.6)
    assert found.gd == pytest.approx(0.1)
    assert found.igd == pytest.approx((math.hypot(0.6, 0.5) + 0.1 + math.hypot(0.4, 0.5)) / 3)
    assert found.igd_plus == pytest.approx((0.6 + 0.1 + 0.5) / 3)
    assert found.spread == 1


def test_spread_grows_with_uneven_spacing():
    # Nearest neighbours lie 0.1, 0.1 and 0.9 diagonals away, and both ends are reached.
    uneven = [(5, 100, -1), (5, 110, -1.2), (5, 200, -3)]
    mean = 1.1 / 3
    assert indicators(uneven, FRONT).spread == pytest.approx((2 * (mean - 0.1) + 0.9 - mean) / 1.1)


def test_dominated_and_repeated_points_change_nothing():
    assert indicators([*FRONT, FRONT[0], (9, 300, 0)], FRONT) == indicators(FRONT, FRONT)
    assert non_dominated([*FRONT, FRONT[0], (9, 300, 0)]).tolist() == [list(p) for p in FRONT]


def test_no_plans_score_no_volume_and_no_distances():
    hv, *distances = indicators([], FRONT)
    assert hv == 0
    assert all(map(math.isnan, distances))


def test_an_empty_front_is_refused():
    with pytest.raises(PlannerError, match="empty"):
        indicators(FRONT, [])


@pytest.mark.parametrize("name", ["bank-10-2", "bank-60", "dense-200", "springxd-1500"])
def test_the_ratio_is_that_of_the_independent_checker(shared, name):
    hypervolume = runpy.run_path(str(shared / "tools" / "check_plan.py"))["hypervolume"]
    front, rng = sorted(reference_front(shared, name)), random.Random(name)

    def as_in_files(points):
        return [(unused, cost, -lost) for unused, cost, lost in points]

    for _ in range(5):
        points = [
            (unused, cost + rng.randint(-3, 20), lost + rng.uniform(-0.1, 0.3))
            for unused, cost, lost in rng.choices(front, k=20)
        ]
        expected = hypervolume(as_in_files(points), as_in_files(front))
        expected /= hypervolume(as_in_files(front), as_in_files(front))
        assert indicators(points, front).hv == pytest.approx(expected)
