from datetime import date, timedelta

import pytest

from benchmarks import programmes, waiting
from planner import Backlog


@pytest.fixture
def handoff(tmp_path):
    """B's date holds only if A does its minor blocker first."""
    starts = [date(2027, 1, 4) + timedelta(weeks=2 * n) for n in range(3)]
    sprints = [
        {"id": f"{team}{n}", "team": team, "capacity": 5, "start": it, "end": it + timedelta(13)}
        for team in "AB"
        for n, it in enumerate(starts, 1)
    ]
    stories = [
        {"id": "MAJOR", "team": "A", "points": 5, "weight": 10},
        {"id": "BLOCKER", "team": "A", "points": 5, "weight": 1},
        {"id": "DUE", "team": "B", "points": 5, "weight": 1, "after_all": ["BLOCKER"]},
    ]
    milestones = [{"id": "M", "stories": ["DUE"], "due": "2027-01-31"}]
    backlog = Backlog(sprints=sprints, stories=stories, milestones=milestones)
    (file := tmp_path / "programme.json").write_text(backlog.model_dump_json())
    return file


@pytest.mark.parametrize(
    ("method", "best"),
    [
        ("nsga2", (0, 23)),
        ("highs", (0, 23)),
        ("earliest-date", (0, 23)),
        ("each-team-alone", (14, 15)),
    ],
)
def test_each_method_is_scored_by_days_late_and_then_cost(handoff, method, best):
    (run,) = programmes.run_here(method, handoff, seconds=20 if method == "highs" else 0.2, seeds=1)

    assert (run.best, run.unsound) == (best, 0)


@pytest.mark.parametrize(
    ("change", "is_met"),
    [
        ({}, True),
        ({"best": (0, 9999)}, True),
        ({"best": (14, 1006)}, False),
        ({"best": (15, 1)}, False),
        ({"best": None}, False),
        ({"unsound": 1}, False),
        ({"seconds": 11.1}, False),
        ({"megabytes": 1001}, False),
    ],
)
def test_a_programmes_target_can_be_met_and_missed(change, is_met):
    run = programmes.Run(best=(14, 1004), unsound=0, seconds=10, megabytes=300)._replace(**change)

    assert programmes.meets_target(run, days_late=14, cost=1000, seconds=10) == is_met


@pytest.mark.parametrize(
    ("case", "ours", "verdict"),
    [
        ("start-up", waiting.Run(2.9, 1, 200, 0), "met"),
        ("start-up", waiting.Run(3.1, 1, 200, 0), "missed"),
        # The fill costs 13,387,740, and is 434 days late.
        ("10000-dated", waiting.Run(3, 1, 200, 0.96 * 13_387_740, days_late=434), "met"),
        ("10000-dated", waiting.Run(3, 1, 200, 0.98 * 13_387_740, days_late=434), "missed"),
        ("10000-dated", waiting.Run(3, 1, 200, 0.96 * 13_387_740, days_late=448), "missed"),
        ("50000", waiting.Run(20, 5.9, 1400, 0), "met"),
        ("50000", waiting.Run(20, 6.1, 1400, 0), "missed"),
        ("50000", waiting.Run(20, 5.9, 1600, 0), "missed"),
    ],
)
def test_a_waiting_target_can_be_met_and_missed(case, ours, verdict):
    rows = waiting.rows_of(case, {"now": ours, "release": waiting.Run(3, 1, 200, 100)})

    assert [row["Target"].rpartition(" ")[2] for row in rows] == [verdict, ""]
