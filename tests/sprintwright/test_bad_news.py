"""Three ways in which a release once looked safe, on each tracker and through the real commands."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from connector.trackers.finished import Ledger
from sprintwright.sandbox.board import SandboxRelease
from tests.support.commands import BOTH_TRACKERS, QUICK, flat, invoke, team_on
from tests.support.sandbox import board_of, connected, serving
from tests.support.sandboxes import KINDS
from tests.support.slow import slow_for

TODAY = datetime.now(UTC).date()


def release(board, due, *names):
    """Put these items in release 2.4, and give the keys by which any tracker knows its date."""
    version = SandboxRelease(name="2.4", due=due)
    for name in names:
        board.edit(name, releases=(version,))
    return {"releases": {"2.4": due}}


def end_of(board, number):
    return board.sprint(f"Sprint {number}").end.date()


@pytest.mark.parametrize("kind", slow_for(KINDS, "jira-dc"))
def test_an_epic_with_no_stories_makes_its_release_as_late_as_its_stories_would(kind, tmp_path):
    board = board_of({"A": 10, "B": 10, "Other": 5}, future=4)
    board.add("Checkout", kind="epic", points=40)
    keys = release(board, end_of(board, 3), "A", "B", "Checkout") | {"capacity": 20}
    with team_on(kind, tmp_path, board, **keys) as team:
        epic, sprints = team.sandbox.key("Checkout"), len(board.sprints)
        text = flat(team.invoke("sync", "team", "--yes", *QUICK).stdout)
        (run,) = team.store.runs.recent("team")
        result = team.json("show", run.id)
        why = team.json("explain", run.id, f"{epic}~1")["reasons"]
        files = [team.invoke("export", run.id, "--format", it).stdout for it in ("csv", "jira")]
        files += [team.invoke("export", run.id, "--format", "azure-devops").stdout]
        assert not team.pipeline.changes(team.plan()).moves
        assert (board.item("Checkout").sprint, len(board.sprints)) == (None, sprints)

        for number in range(4):
            board.add(f"Part {number}", points=10, parent="Checkout")
        written = team.json("plan", "team", *QUICK)

    assert result["milestones"][0]["days_late"] == written["milestones"][0]["days_late"] == 14
    assert "a guess of 40 points for stories not yet written, in Checkout" in text
    assert "(guess) Unwritten stories of Checkout" in text
    assert "stand_in" in [reason["kind"] for reason in why]
    assert all(len(plan["assignment"]) == 3 for plan in result["plans"])
    assert len(result["plans"][0]["stand_ins"]) == 8
    assert "stand_ins" not in written["plans"][0]
    assert all("Other" in file and "~" not in file and "Unwritten" not in file for file in files)


@pytest.mark.parametrize("kind", BOTH_TRACKERS)
def test_a_release_whose_stories_are_blocked_in_the_active_sprint_is_late(kind, tmp_path):
    board, names = board_of({"Other": 5}), [f"Stuck {number}" for number in range(7)]
    for name in names:
        board.add(name, points=2, sprint="Sprint 1", status="started", flagged=True)
    keys = release(board, TODAY + timedelta(days=1), *names)
    with team_on(kind, tmp_path, board, **keys) as team:
        text = flat(team.invoke("sync", "team", "--yes", *QUICK).stdout)
        (outcome,) = team.json("show", team.store.runs.recent("team")[0].id)["milestones"]

    assert outcome["done"] == str(end_of(board, 2))
    assert "meets 0 of 1 date" in text
    assert "2.4: It waits for 7 stories in the active sprint." in text
    assert "are blocked in Sprint 1" in text
    assert {board.assignment()[name] for name in names} == {"Sprint 1"}


@pytest.mark.parametrize("kind", BOTH_TRACKERS)
def test_a_release_whose_date_has_passed_is_late_and_its_work_goes_first(kind, tmp_path):
    board = board_of({"Urgent": 10, "Overdue": 10})
    board.edit("Urgent", priority=1)
    keys = release(board, TODAY - timedelta(days=3), "Overdue")
    with team_on(kind, tmp_path, board, **keys) as team:
        text = flat(team.invoke("sync", "team", "--yes", *QUICK).stdout)

    assert "meets 0 of 1 date" in text
    assert "Its date passed" in text
    assert board.assignment() == {"Overdue": "Sprint 2", "Urgent": "Sprint 3"}


def test_a_sheet_tells_the_same_bad_news(tmp_path, monkeypatch):
    monkeypatch.setenv("SPRINTWRIGHT_DATA_DIR", str(tmp_path))
    start = TODAY + timedelta(days=3)
    days = {"2.4": start + timedelta(days=27), "2.3": start, "2.2": TODAY - timedelta(days=3)}
    rows = [
        "E,Checkout,Epic,40,To Do,,,2.4",
        "A,Pay,Story,10,To Do,,,2.4",
        "B,Stuck,Story,2,In Progress,yes,Sprint 1,2.3",
        "C,Overdue,Story,10,To Do,,,2.2",
    ]
    header = "ID,Title,Type,Points,Status,Flagged,Sprint,Release,Release date"
    sheet = tmp_path / "plan.csv"
    sheet.write_text("\n".join([header, *(f"{row},{days[row[-3:]]}" for row in rows)]))

    printed = invoke("plan", sheet, "--capacity", 20, "--start", start, "--json", *QUICK).stdout

    late = {it["id"]: it["days_late"] for it in json.loads(printed)["milestones"]}
    assert late == {"2.2": 19, "2.3": 13, "2.4": 14}


@pytest.mark.parametrize("kind", KINDS)
def test_an_epics_stories_are_found_on_any_board_and_in_any_state(kind):
    board = board_of({"A": 2})
    epics = {name: board.add(name, kind="epic", points=9) for name in ("Ours", "Shared", "Begun")}
    board.add("Closed", kind="epic", points=9, status="done")
    board.add("Theirs", kind="epic", points=9, elsewhere=True)
    board.edit("A", parent=epics["Ours"])
    board.add("Dropped", parent=epics["Ours"], status="removed")
    board.add("Away", parent=epics["Shared"], elsewhere=True)
    board.add("Done away", parent=epics["Begun"], elsewhere=True, status="done")
    with serving(kind, board) as sandbox, connected(sandbox) as tracker:
        tracker.ledger = Ledger()
        read = {it.title: (it.points, it.begun, it.children) for it in tracker.pull().relatives}

        assert read == {
            "Ours": (9, False, (sandbox.key("A"),)),
            "Shared": (9, False, (sandbox.key("Away"),)),
            "Begun": (9, True, ()),
        }
