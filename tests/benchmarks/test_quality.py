import json
import subprocess
import sys
from importlib.util import find_spec

import pytest

from benchmarks.generate import LINKS, POINTS, WEIGHTS, generate
from benchmarks.quality_cases import CASES
from benchmarks.quality_runs import Run, checked
from benchmarks.quality_tables import Scored, tables
from benchmarks.rival_task import Found, Task, fill_in_backlog_order
from benchmarks.rivals import RIVALS
from planner.exact.bounds import priority_cost_bound
from planner.model.evaluation import objectives_of
from planner.model.problem import Problem
from tests.support.shared import ROOT

CASE = {case.name: case for case in CASES}
FRONT = [(0, 1000, -1), (0, 1100, -2)]


def run(points=FRONT, **changes):
    usual = {"unsound": 0, "fewest_sprints": 12, "limit": 20, "seconds": 20, "megabytes": 300}
    return Run(points=points, **usual | changes)


def verdicts(name, **runs):
    targets = next(tables([Scored(CASE[name], runs, FRONT)]))
    return [line.split("|")[-2].strip() for line in targets.splitlines()[4:]]


@pytest.mark.parametrize("links", LINKS)
def test_generated_backlogs_repeat_and_can_be_planned(links):
    for points, weights in zip(POINTS, WEIGHTS, strict=True):
        backlog = generate(120, links=links, points=points, weights=weights)
        assert backlog == generate(120, links=links, points=points, weights=weights)
        assert backlog.stories != generate(120, seed=1, links=links, points=points).stories
        assert len(backlog.stories) == 120
        assert fill_in_backlog_order(backlog)


def test_an_unsound_plan_is_counted_and_earns_nothing():
    backlog = generate(40)
    sound, overfull = fill_in_backlog_order(backlog), {s.id: "S1" for s in backlog.stories}
    result = checked(Task(backlog=backlog, seconds=1), Found([overfull, sound], 1))
    assert (result.points, result.unsound) == ((objectives_of(backlog, sound).minimised(),), 1)


def test_each_target_can_be_met_and_missed():
    good, half = run(), run(FRONT[:1])
    assert verdicts("bank-10-1", exact=[good], nsga2=[good, half]) == ["met", "missed"]
    assert verdicts("bank-60", nsga2=[good, good, half]) == ["met"]
    assert verdicts("bank-60", nsga2=[good, half, run([])]) == ["missed"]
    rivals = {name: [half] for name in RIVALS}
    assert verdicts("bank-150-in-1s", nsga2=[good], **rivals) == ["met"] * 2
    assert verdicts("bank-150-in-1s", nsga2=[half], **rivals) == ["missed"] * 2
    assert verdicts("bank-150-paper-rules", nsga2=[good]) == ["met"]
    assert verdicts("bank-150-paper-rules", nsga2=[run(fewest_sprints=13)]) == ["missed"]
    assert verdicts("springxd-1500", nsga2=[run([(0, 1001, 0)])]) == ["met"]
    assert verdicts("springxd-1500", nsga2=[run([(0, 1003, 0)])]) == ["missed"]
    assert verdicts("generated-5000", nsga2=[good]) == ["met"] * 3
    bad = run(unsound=1, megabytes=1200, seconds=23)
    assert verdicts("generated-5000", nsga2=[good, good, bad]) == ["missed"] * 3


@pytest.mark.parametrize("rival", ["highs", pytest.param("cp_sat", marks=pytest.mark.may_skip)])
def test_a_solver_rival_reaches_the_optimum_of_a_small_backlog(rival):
    if rival == "cp_sat" and not find_spec("ortools"):
        pytest.skip("the bench extra is not installed")
    script = f"""
from benchmarks import generate, quality_runs, rivals
task = rivals.Task(backlog=generate.generate(20, seed=3), seconds=300, aim="priority_cost")
print(quality_runs.checked(task, rivals.{rival}(task)).model_dump_json())
"""
    result = json.loads(subprocess.check_output([sys.executable, "-c", script], cwd=ROOT))
    assert not result["unsound"]
    assert min(p[1] for p in result["points"]) == priority_cost_bound(Problem(generate(20, seed=3)))
