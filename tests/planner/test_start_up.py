"""What a search loads, and what it leaves of the process as it was."""

import gc
import subprocess
import sys

import pytest

from planner.solving.clock import rare_collections
from tests.support.shared import ROOT

SCRIPT = """
import sys
from benchmarks.generate import generate
from planner import Stop, solve
solve(generate(8), stop=Stop(generations=2))
assert not any(name.startswith("scipy.spatial") for name in sys.modules)
from pymoo.operators.survival.rank_and_crowding.metrics import pdist
assert pdist([[0, 0], [3, 4]]).tolist() == [5]
from scipy.spatial.distance import euclidean
"""
TOGETHER = """
import sys
from concurrent.futures import ThreadPoolExecutor
from benchmarks.generate import generate
from planner import Stop, solve
def plan(algorithm):
    return solve(generate(8), algorithm=algorithm, stop=Stop(generations=3))
with ThreadPoolExecutor() as threads:
    others = threads.map(plan, sys.argv[2:])
    assert all(result.plans for result in (plan(sys.argv[1]), *others))
"""


def test_the_default_search_leaves_scipys_distances_unloaded_until_they_are_called():
    subprocess.run([sys.executable, "-c", SCRIPT], cwd=ROOT, check=True)


def test_searches_that_overlap_leave_the_collector_as_it_was():
    usual, first, second = gc.get_threshold(), rare_collections(), rare_collections()

    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    meanwhile = gc.get_threshold()
    second.__exit__(None, None, None)

    assert meanwhile > usual == gc.get_threshold()


@pytest.mark.slow
@pytest.mark.parametrize("others", ["nsga2", "spea2 moead sms-emoa"])
def test_searches_that_are_a_process_s_first_may_start_together(others):
    subprocess.run([sys.executable, "-c", TOGETHER, "nsga2", *others.split()], cwd=ROOT, check=True)
