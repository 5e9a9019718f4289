"""When a search with no limit ends."""

import numpy as np
import pytest

from planner.search.archive import Archive
from planner.search.convergence import Convergence
from planner.search.worker_pool import Offspring


def last_generation(find, seconds_each=0.0, stories=100, is_rough=False):
    """`find` gives the cost and affinity of the plan found in a generation."""
    archive = Archive(move_price=0.0)
    convergence = Convergence(archive, "priority", stories, is_rough)
    for generation in range(1, 1000):
        scores = [(0, cost, -affinity, 0, 0) for cost, affinity in [(1000, 0), find(generation)]]
        archive.add([Offspring(True, np.array(scores, float), np.zeros((2, 1), np.int32))])
        if convergence.is_reached(generation, generation * seconds_each):
            return generation
    return None


@pytest.mark.parametrize(
    ("find", "expected"),
    [
        (lambda generation: (1010, 5), 40),
        (lambda generation: (1010, min(generation, 100)), 202),
        (lambda generation: (1000 - min(generation, 100), 0), 202),
        (lambda generation: (1010, 5 + generation / 1e6), 40),
    ],
    ids=["no gain", "the front gains", "the recommended plan gains", "trifling gains"],
)
def test_it_ends_once_a_doubling_of_the_generations_gained_little(find, expected):
    assert last_generation(find) == expected


def test_a_large_backlog_goes_on_only_while_the_recommended_plan_gains():
    assert last_generation(lambda generation: (1010, generation), stories=1500) == 40
    assert last_generation(lambda generation: (1000 - min(generation, 100), 0), stories=1500) == 202


def test_a_small_backlog_ends_sooner():
    assert last_generation(lambda generation: (1010, 5), stories=25) == 20


def test_a_search_that_keeps_gaining_ends_after_half_a_minute():
    assert last_generation(lambda generation: (1010, generation), seconds_each=0.5) == 60


def test_a_less_late_plan_gives_the_search_more_time():
    archive = Archive(move_price=0.0)
    convergence = Convergence(archive, "priority", stories=100, is_rough=False)
    for generation in range(1, 1000):
        scores = np.array([(0, 1000, 0, 0, 14 if generation < 35 else 0)], float)
        archive.add([Offspring(True, scores, np.zeros((1, 1), np.int32))])
        if convergence.is_reached(generation, 0.0):
            break

    assert generation == 80


def test_with_margins_only_a_larger_gain_keeps_a_search_going():
    def creeping(generation):
        return 1000 - min(generation, 100) / 10, min(generation, 100)

    assert last_generation(creeping) == 202
    assert last_generation(creeping, is_rough=True) == 40
