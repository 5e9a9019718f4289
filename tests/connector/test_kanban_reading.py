"""Kanban boards are read and planned in weeks, through the real clients."""

import csv
import io
from datetime import UTC, date, datetime, timedelta

import pytest

from config.planning import PlanningSettings
from connector.errors import SourceError
from connector.rules.build import build_backlog
from connector.rules.weeks import whole_items
from connector.snapshot import Item, Snapshot
from planner.forecasting.forecast import Forecaster
from sprintwright.sandbox.board import SandboxRelease
from tests.support.commands import QUICK, flat, team_on
from tests.support.kanban import kanban_board
from tests.support.sandbox import JIRA_KINDS, connected, serving, small_board
from tests.support.sandboxes import KINDS


def pull(sandbox, **overrides):
    with connected(sandbox, **overrides) as tracker:
        return tracker.pull()


@pytest.mark.parametrize("kind", KINDS)
def test_a_kanban_team_gets_weeks_and_dates_and_nothing_is_written(kind, tmp_path):
    board = kanban_board({"A": 3, "B": 3, "Doing": 4, "C": 1, "Other": 1}, (3, 0, 2, 3))
    board.edit("A", points=13)
    board.add("This week", status="done")
    board.add("Dropped", status="removed", finished_at=datetime.now(UTC) - timedelta(days=7))
    with team_on(kind, tmp_path, board, capacity=None, create_sprints=True) as team:
        shown = flat(team.invoke("sync", "team", "--yes", *QUICK).output)
        (run,) = team.store.runs.recent()
        backlog, result = team.store.runs.backlog(run.id), team.store.runs.result(run.id)
        rows = list(csv.DictReader(io.StringIO(team.invoke("export", run.id).stdout)))
        findings = team.json("doctor", "team")
        assert not team.sandbox.writes
        names = {team.sandbox.key(name): name for name in ("A", "B", "C", "Doing")}
    first, second = backlog.sprints[:2]
    assert backlog.velocity == (3, 0, 2, 3)
    assert (first.capacity, first.start.weekday(), (second.start - first.start).days) == (2, 0, 7)
    assert 0 <= (first.start - datetime.now(UTC).date()).days < 7
    weeks = {names[key]: week for key, week in result.recommended.assignment.items()}
    assert weeks == {"Doing": first.id, "C": first.id, "A": second.id, "B": second.id}
    likely = {names[it.id]: it.dates for it in result.forecast if it.kind == "story"}
    assert first.end <= likely["C"]["50"] < likely["B"]["50"] < likely["B"]["95"]
    exported = {names[row["ID"]]: date.fromisoformat(row["85 % likely by"]) for row in rows}
    assert exported == {name: dates["85"] for name, dates in likely.items()}
    assert "Kanban items" in shown
    assert "2 items a week" in shown
    assert "rojected" not in shown
    assert {finding["level"] for finding in findings} == {"ok"}


@pytest.mark.parametrize("kind", JIRA_KINDS)
def test_released_work_is_off_the_board_and_still_counts_with_or_without_a_resolution(kind):
    board = kanban_board({"A": 3, "Shipped": 3}, (1, 2))
    for item in board.items.values():
        item.releases = (SandboxRelease(name="1.0", released=True),) * (item.name != "A")
    with serving(kind, board, resolutions={}) as sandbox:
        snapshot = pull(sandbox)
    assert ([item.title for item in snapshot.items], snapshot.throughput) == (["A"], (1, 2))


def test_a_team_managed_board_is_kanban_only_without_sprints():
    for board in (kanban_board({"A": 3}), small_board()):
        with serving("jira-cloud", board, team_managed=True) as sandbox:
            assert pull(sandbox).is_kanban == board.kanban


@pytest.mark.parametrize("kind", KINDS)
def test_the_setting_makes_any_board_kanban_and_a_new_one_asks_for_its_pace(kind):
    with serving(kind) as sandbox:
        snapshot, settings = pull(sandbox, kanban=True), sandbox.settings(kanban=True)
    assert {(item.sprint, item.points) for item in snapshot.items} == {(None, 1)}
    assert "Doing" in {item.title for item in snapshot.items if item.started}
    with pytest.raises(SourceError, match="finishes in a week"):
        build_backlog(snapshot, settings)
    slow = build_backlog(snapshot, settings.model_copy(update={"capacity": 0.4}))
    assert (len(slow.stories), slow.set_aside) == (7, ())


@pytest.mark.parametrize("rate", [0.1, 0.5, 2.5, 3, 7.35])
def test_whole_items_keep_to_the_rate(rate):
    for weeks in range(1, 30):
        assert abs(sum(whole_items(rate, j) for j in range(weeks)) - rate * weeks) < 0.51


def test_weeks_that_are_rounded_down_do_not_slow_the_forecast():
    items = tuple(Item(key=str(number), points=1) for number in range(6))
    snapshot = Snapshot(name="Slow", items=items, throughput=(1, 0) * 10, unit="issues")
    backlog = build_backlog(snapshot, PlanningSettings())
    weeks = [week.id for week in backlog.sprints if week.capacity]
    plan = dict(zip((item.key for item in items), weeks, strict=True))
    whole = Forecaster(backlog).forecast(plan).whole
    assert whole.planned.position == 11
    assert whole.likely[0].position <= 16
