"""What a time limit cuts short, and what it must not."""

import itertools
from datetime import date, timedelta

import pytest
from hypothesis import given, settings

from benchmarks.generate import generate
from benchmarks.rival_task import fill_in_backlog_order
from planner import Backlog, PlannerError, Stop, solve
from planner.dates.bound import _Relaxation
from planner.dates.dates_first import solve_dates_first
from planner.exact.bounds import priority_cost_bound, quick_priority_cost_bound
from planner.forecasting.forecast import why_no_forecast
from planner.model.evaluation import objectives_of, violations
from planner.model.fill import sound_fill
from planner.model.problem import Problem
from planner.model.result import SearchReport
from planner.search.encoding import Encoding
from planner.search.kernels.structures import new_pool, new_solution
from planner.search.worker_pool import OutOfTimeError, Task, WorkerPool, new_job
from planner.solving import budget
from planner.solving.request import Outcome, Request
from tests.support.brute_force import true_front
from tests.support.strategies import backlogs


def plain(stories, sprints, **more):
    return Backlog.from_dict(
        {
            "sprints": [{"id": f"S{j}", "capacity": 5} for j in range(sprints)],
            "stories": [{"id": f"T{i}", "points": 1 + i % 4} for i in range(stories)],
            **more,
        }
    )


def test_a_generation_that_is_called_off_leaves_no_trace(monkeypatch):
    backlog, finish, timed = generate(60), WorkerPool.finish, itertools.count(1)

    def too_late_the_third_time(workers, seconds=float("inf")):
        if seconds < 1000 and next(timed) == 3:
            raise OutOfTimeError
        return finish(workers, seconds)

    monkeypatch.setattr(WorkerPool, "finish", too_late_the_third_time)
    cut_short = solve(backlog, stop=Stop(seconds=999), threads=2)
    repeated = solve(backlog, stop=Stop(generations=cut_short.search.generations), threads=1)

    assert cut_short.search.generations == 3
    assert cut_short.plans == repeated.plans


@pytest.mark.timeout(120)
def test_closing_the_pool_ends_a_job_that_would_take_many_minutes():
    encoding = Encoding(Problem(generate(2000)))
    workers = WorkerPool(encoding.data, threads=1)
    job = new_job(prices=(0, 1, 0, 0), iterations=2**31 - 1, width=2000, temperature=1)
    workers.make([Task(new_job(), [encoding.encode({})])])
    workers.begin([Task(job, [encoding.encode({})])])

    with pytest.raises(OutOfTimeError):
        workers.finish(0.01)
    workers.close()


def test_a_threads_memory_is_bounded_however_many_sprints_there_are():
    data = Encoding(Problem(plain(stories=8000, sprints=8000))).data

    assert sum(it.nbytes for it in (*new_pool(data), *new_solution(data))) < 40e6


def test_a_large_backlog_gets_a_greedy_plan_in_its_first_generation():
    backlog = generate(3100)

    result = solve(backlog, stop=Stop(generations=1, seconds=1))

    cheapest = result.plans[result.choices["priority"]].objectives.priority_cost
    assert result.priority_cost_bound <= cheapest <= 1.1 * result.priority_cost_bound


def large_and_dated(stories, sprints):
    """Sprints hold 5 points. The last stories are due in the first two, and need three."""
    ends = [date(2027, 1, 10) + timedelta(weeks=j) for j in range(sprints)]
    calendar = [
        {"id": f"S{j}", "capacity": 5, "start": end - timedelta(days=6), "end": end}
        for j, end in enumerate(ends)
    ]
    dated = [{"id": f"D{i}", "points": 5} for i in range(3)]
    return Backlog.from_dict(
        {
            "sprints": calendar,
            "stories": [{"id": f"T{i}", **story} for i, story in enumerate(stories)] + dated,
            "milestones": [{"id": "M", "due": ends[1], "stories": [it["id"] for it in dated]}],
        }
    )


def test_the_bound_on_days_late_does_not_grow_as_stories_times_sprints():
    def terms(stories):
        backlog = large_and_dated([{"points": 5}] * stories, sprints=stories + 30)
        keys = [it.id for it in backlog.stories]
        halves = tuple(
            backlog.milestones[0].model_copy(update={"id": name, "stories": tuple(keys[start::2])})
            for start, name in enumerate("MN")
        )
        return len(
            _Relaxation(Problem(backlog.model_copy(update={"milestones": halves}))).program.columns
        )

    assert 0 < terms(400) <= terms(100)


class TestALargeBacklogWithDatesAndNoTime:
    STOP = Stop(seconds=0.001)
    STORIES = tuple({"points": 1, "weight": 1 + i % 7} for i in range(3000))

    def test_it_is_filled_by_date_and_then_by_priority_and_the_result_says_so(self):
        backlog = large_and_dated(self.STORIES, sprints=603)

        result = solve(backlog, stop=self.STOP)

        weights = sorted((it["weight"] for it in self.STORIES), reverse=True)
        best = 1 + 2 + 3 + sum((4 + i // 5) * weight for i, weight in enumerate(weights))
        plan, (late,) = result.recommended, result.milestones
        assert violations(backlog, plan.assignment) == []
        assert (plan.objectives.days_late, plan.objectives.priority_cost) == (7, best)
        assert "must do 15 points" in late.causes[0].sentence
        assert "no time to search" in result.search.remarks[0]
        assert result.cost_of_dates is None

    def test_it_stays_in_backlog_order_where_priority_order_would_not_fit(self):
        backlog = large_and_dated([{"points": 3}, {"points": 2}] * 1500, sprints=1503)
        assert sound_fill(Problem(backlog), "date-then-density") is None

        plan = solve(backlog, stop=self.STOP).recommended

        assert (violations(backlog, plan.assignment), plan.objectives.days_late) == ([], 7)

    def test_a_story_that_has_a_sprint_keeps_it(self):
        stories = [self.STORIES[0] | {"sprint": "S5"}, *self.STORIES[1:]]

        result = solve(large_and_dated(stories, sprints=603), stop=self.STOP, prefer="calm")

        assert (result.search.generations, result.recommended.moves) == (0, 0)

    def test_it_is_searched_all_the_same_if_its_sprints_cannot_be_kept(self):
        stories = [*(story | {"sprint": "S5"} for story in self.STORIES[:9]), *self.STORIES[9:]]

        result = solve(large_and_dated(stories, sprints=603), stop=self.STOP)

        assert (result.search.generations, result.search.remarks) == (1, ())

    def test_a_baseline_that_knows_no_dates_still_says_so(self):
        with pytest.raises(PlannerError, match="milestones"):
            solve(large_and_dated(self.STORIES, 603), stop=self.STOP, algorithm="paper-nsga2")


@settings(max_examples=40)
@given(backlogs(max_stories=5, max_sprints=3))
def test_no_plan_is_below_the_quick_bound(backlog):
    bound = quick_priority_cost_bound(Problem(backlog))

    assert all(bound <= cost for _, cost, _ in true_front(backlog))


def test_without_links_the_quick_bound_is_the_usual_one():
    backlog = generate(200, links="none")

    assert quick_priority_cost_bound(Problem(backlog)) == pytest.approx(
        priority_cost_bound(Problem(backlog)), abs=1
    )


def test_with_no_time_to_weigh_each_move_none_is_made_and_the_result_says_so(monkeypatch):
    loose = generate(40, links="none")
    places = fill_in_backlog_order(loose)
    stories = tuple(it.model_copy(update={"sprint": places[it.id]}) for it in loose.stories)
    monkeypatch.setattr(budget, "checks_for_people", lambda backlog, calm: 10**12)

    board = loose.model_copy(update={"stories": stories})
    arguments = {"stop": Stop(generations=2, seconds=999), "calm": True, "move_price": 0}
    assert solve(board, **arguments).search.remarks == (), "an ordinary board always has the time"
    monkeypatch.setattr(budget, "_STORIES_ALWAYS_RESEATED", 39)
    result = solve(board, **arguments)

    assert result.recommended.moves == 0 < result.plans[result.choices["priority"]].moves
    assert "no time to weigh each move" in result.search.remarks[0]


def test_a_plan_of_decades_gets_no_forecast():
    assert why_no_forecast(plain(3, 2000, velocity=[5] * 4)) is None
    assert "at most 2,000 sprints" in why_no_forecast(plain(3, 2001, velocity=[5] * 4))


@pytest.mark.parametrize(
    "unsound",
    [{}, {"A": "S3"}, {"A": "S3", "B": "S1", "C": "S2"}, {"A": "S3", "B": "S3", "C": "S3"}],
    ids=["empty", "partial", "out of order", "overfull"],
)
def test_a_date_is_hastened_only_from_a_sound_plan(unsound):
    days = [("01-04", "01-17"), ("01-18", "01-31"), ("02-01", "02-14"), ("02-15", "02-28")]
    backlog = Backlog.from_dict(
        {
            "sprints": [
                {"id": f"S{j}", "capacity": 5, "start": f"2027-{a}", "end": f"2027-{b}"}
                for j, (a, b) in enumerate(days, 1)
            ],
            "stories": [
                {"id": "A", "points": 5},
                {"id": "B", "points": 5, "after_all": ["A"]},
                {"id": "C", "points": 5},
            ],
            "milestones": [{"id": "M", "due": "2027-01-31", "stories": ["A", "B"]}],
        }
    )
    late = {"C": "S1", "A": "S3", "B": "S4"}

    def solver(request):
        report = SearchReport(algorithm="nsga2", seed=0)
        return Outcome(assignments=[unsound, late], report=report)

    outcome = solve_dates_first(solver, Request(problem=Problem(backlog), starts=(unsound,)))

    sound = [plan for plan in outcome.assignments if not violations(backlog, plan)]
    assert min(objectives_of(backlog, plan).days_late for plan in sound) == 0
    assert not violations(backlog, outcome.ignoring_dates)
