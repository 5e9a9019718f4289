"""Each rule by which a person's decision outranks the search, through the real commands."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.commands import BOTH_TRACKERS, QUICK, flat, team_on
from tests.support.sandbox import board_with_history
from tests.support.scenes import Scene, graded_board
from tests.support.slow import slow_for
from worker.errors import HeldBackError
from worker.options import RunOptions

PIN = "sprintwright-pin"


@pytest.fixture(params=slow_for(BOTH_TRACKERS, "azure-devops"))
def both(request, tmp_path):
    with team_on(request.param, tmp_path, graded_board()) as team:
        scene = Scene(team)
        assert scene.sync() == "AB CD EF"
        yield scene


@pytest.fixture
def scene(tmp_path):
    with team_on("jira-dc", tmp_path, graded_board()) as team:
        scene = Scene(team)
        assert scene.sync() == "AB CD EF"
        yield scene


def test_a_dragged_story_stays_until_it_is_released(both):
    both.board.move("H", "Sprint 2")
    assert both.sync()[:2] == "AH"
    assert f"It leaves Sprint 2 to make room for {both.key('H')}" in both.output.replace(
        "story ", ""
    )
    assert both.output.index("Leaving Sprint 2") < both.output.index("Other moves")
    assert both.decisions() == {("H", "move", "Stays in Sprint 2")}
    both.board.add("I", points=5, priority=1)
    assert both.sync()[:2] == "HI"
    both.run("unpin", "H")
    assert both.decisions() == set()
    assert both.sync()[:2] == "AI"


def test_a_story_taken_out_stays_out_until_its_priority_is_raised(both):
    both.board.move("A", None)
    assert both.sync() == "BC AD EF"
    assert both.decisions() == {("A", "move", "Not in Sprint 2 or earlier")}
    both.board.edit("A", priority=1)
    assert both.sync()[:2] == "AB"


def test_started_work_goes_first_unless_it_is_flagged_or_moved_out(both):
    both.board.edit("H", status="started", flagged=True)
    assert both.sync() == "AB CD EF"
    both.board.edit("H", flagged=False)
    assert both.sync()[:2] == "AH"
    assert "It has been started" in both.output
    both.board.move("H", None)
    assert "H" not in both.sync()


def test_a_story_ranked_up_is_no_later_than_what_it_passed_and_first_is_next(both):
    both.board.edit("H", rank=both.board.item("C").rank - 0.5)
    assert both.sync()[:5] == "AB CH"
    both.board.edit("G", rank=0)
    assert both.sync()[:2] == "AG"
    assert {it[:2] for it in both.decisions()} == {("G", "rank"), ("H", "rank")}
    both.board.edit("G", rank=99)
    assert {it[0] for it in both.decisions()} == {"H"}


def test_a_story_ranked_up_stays_ahead_when_those_that_it_passed_have_gone(scene):
    scene.board.edit("H", rank=scene.board.item("F").rank - 0.5)
    assert scene.decisions() == {("H", "rank", "No later than SW-6, SW-7")}
    scene.board.add("I", points=5)
    for name in "FG":
        scene.board.delete(name)
    assert scene.decisions() == {("H", "rank", "No later than SW-9")}


def test_a_pin_writes_nothing_holds_through_fresh_and_ends_when_its_sprint_starts(both):
    both.team.sandbox.log.clear()
    both.run("pin", "H", "sprint 2")
    assert both.team.sandbox.writes == []
    both.board.move("G", "Sprint 3")
    assert both.sync("--fresh") == "AH BC DE"
    assert both.decisions() == {("H", "pin", "Stays in Sprint 2")}
    both.next_sprint_starts()
    assert both.decisions() == set()


def test_undoing_a_fresh_plan_revives_the_move_that_it_overruled(scene):
    scene.board.move("H", "Sprint 2")
    scene.sync("--fresh")
    assert scene.decisions() == set()
    scene.team.invoke("undo", scene.team.store.runs.last_applied("team").id, "--yes")
    assert scene.decisions() == {("H", "move", "Stays in Sprint 2")}


def test_a_label_whose_sprint_is_over_is_planned_again_and_named(both):
    both.board.edit("A", labels=[PIN])
    assert both.decisions() == {("A", "label", "Stays in Sprint 2")}
    both.next_sprint_starts()
    both.next_sprint_starts(unfinished="A")
    both.board.move("A", None)
    assert "A" in both.sync()
    assert "that pin has ended" in both.output


def test_declined_moves_hold_and_what_they_break_is_said_before_asking(scene):
    scene.board.add("I", points=5, priority=1)
    run = scene.team.plan()
    refused = scene.team.invoke("apply", run, "--skip", scene.key("B"), code=5)
    assert "Sprint 2 would hold 15 points, over its capacity of 10" in flat(refused.output)
    assert scene.decisions() == set()
    scene.team.invoke("apply", run, "--skip", scene.key("B"), "--skip", scene.key("I"), "--yes")
    assert {it for it in scene.decisions() if it[1] == "decline"} == {
        ("B", "decline", "Stays in Sprint 2"),
        ("I", "decline", "Not in Sprint 2 or earlier"),
    }
    assert scene.sync()[:5] == "AB CI"


def test_declining_a_blockers_move_warns_of_the_link(tmp_path):
    board = graded_board()
    board.link("H", "blocks", "A")
    with team_on("jira-dc", tmp_path, board) as team:
        changes = team.invoke("apply", team.plan(), "--skip", team.sandbox.key("H"), code=5)
        needs = f"{team.sandbox.key('A')} would be in Sprint 2 without {team.sandbox.key('H')}"
        assert needs in flat(changes.output)


def test_only_the_next_sprints_are_written_and_the_rest_follows_later(tmp_path):
    with team_on("jira-dc", tmp_path, graded_board(), create_sprints=True) as team:
        scene = Scene(team)
        assert scene.sync("--sprints", 1) == "AB - -"
        team.configure(write_sprints=1, create_sprints=True)
        team.sandbox.log.clear()
        assert (scene.sync(), team.sandbox.writes) == ("AB - -", [])
        team.invoke("apply", team.plan(), "--sprints", 2, "--yes")
        assert scene.sprints() == "AB CD -"


def test_keep_only_fills_gaps(scene):
    scene.board.add("I", points=5, priority=1)
    scene.board.delete("C")
    assert scene.sync("--keep") == "AB DI EF"


def test_without_keep_manual_moves_a_drag_has_only_its_price(scene):
    scene.team.configure(keep_manual_moves=False)
    scene.board.move("H", "Sprint 2")
    assert scene.sync() == "AB CD EF"


def test_unattended_runs_leave_a_sprint_alone_just_before_it_starts(scene):
    team = scene.team

    def scheduled():
        options = RunOptions(generations=2, threads=1)
        return team.pipeline.execute(
            team.pipeline.create_run("team", trigger="schedule", options=options).id
        ).id

    scene.board.add("I", points=5, priority=1)
    early = scheduled()
    team.configure(freeze_hours=24 * 13)
    with pytest.raises(HeldBackError, match="Sprint 2 starts within freeze_hours"):
        team.pipeline.apply(early, unattended=True)
    team.pipeline.apply(scheduled(), unattended=True)
    assert scene.sprints()[:5] == "AB CI"
    assert scene.sync()[:2] == "AI"


def test_what_ifs_last_only_once_they_are_applied(scene):
    team, short = scene.team, {scene.team.sandbox.sprint_id("Sprint 2"): 5}
    run = team.plan_exactly({"H": "Sprint 3"}, capacities=short)
    assert scene.decisions() == set()
    team.pipeline.apply(run)
    scene.board.add("I", points=5, priority=4)
    assert scene.sync()[:4] == "A BH"
    planned_under = team.store.runs.decisions(team.plan())
    assert {(it.kind, it.source) for it in planned_under} == {("stay", "pin"), ("capacity", "page")}
    team.invoke("unpin", "team", "Sprint 2")
    assert scene.sync()[:2] == "AB"


def test_a_plan_that_a_later_pin_contradicts_is_refused(scene):
    scene.board.add("I", points=5, priority=1)
    run = scene.team.plan()
    scene.run("pin", "B")
    assert "stays in sprint 2" in flat(scene.team.invoke("apply", run, "--yes", code=5).output)
    assert scene.sprints() == "AB CD EF"


def test_contradictions_stand_and_are_flagged(scene):
    scene.board.link("A", "blocks", "B")
    scene.run("pin", "B")
    scene.board.move("A", "Sprint 4")
    scene.run("pin", "G", "Sprint 2")
    for name in "GH":
        scene.board.move(name, "Sprint 3")
    scene.board.move("E", "Sprint 3")
    places = scene.sync().split()
    assert ("B" in places[0], places[1], "A" in places[2]) == (True, "EGH", True)
    for flag in ("so that link is ignored", "over its capacity", "the later decision is followed"):
        assert flag in scene.output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("pin", "team", "SW-99"), "There is no open story 'SW-99'"),
        (("unpin", "team", "SW-99"), "There is no open story 'SW-99'"),
        (("pin", "team", "SW-1", "Sprint X"), "There is no sprint 'Sprint X'"),
        (("pin", "team", "SW-1", "Sprint 1"), "Sprint 1 has started. Give one of Sprint 2,"),
        (("pin", "team", "SW-8"), "SW-8 is in no coming sprint"),
    ],
)
def test_a_bad_pin_is_named_and_changes_nothing(tmp_path, arguments, message):
    with team_on("jira-dc", tmp_path, graded_board()) as team:
        assert message in flat(team.invoke(*arguments, code=2).output)
        assert team.json("pins", "team") == []


def test_skipping_what_does_not_move_is_named_and_changes_nothing(scene):
    scene.board.add("I", points=5, priority=1)
    run = scene.team.plan()
    said = scene.team.invoke("apply", run, "--skip", scene.key("A"), "--yes", code=2).output
    assert f"does not move {scene.key('A')}" in flat(said)
    assert (scene.team.state(run), scene.decisions()) == ("planned", set())


def test_a_decision_lapses_with_its_story(scene):
    scene.run("pin", "A")
    scene.run("pin", "B")
    scene.board.edit("A", status="done")
    scene.board.delete("B")
    assert scene.decisions() == set()


def test_a_sprint_within_a_tenth_of_velocity_is_left_alone_and_a_fall_is_remarked(tmp_path):
    board = board_with_history([24, 21, 18, 17])
    for name, points in zip("ABC", (8, 8, 6), strict=True):
        board.add(name, points=points, sprint="Sprint 6")
    with team_on("jira-dc", tmp_path, board, capacity=None) as team:
        scene = Scene(team)
        assert scene.sync() == "ABC - -"
        assert "within a tenth" in scene.output
        assert "Velocity keeps falling: 24, 21, 18, 17 points" in scene.output
        board.edit("C", points=7)
        assert scene.sync() == "AB C -"
        assert "too full: with it that would be 23 points, and it holds 20" in scene.output


def test_a_renamed_sprint_forges_no_decision_even_across_an_undo(both):
    run = both.team.store.runs.last_applied("team").id
    both.run("pin", "G", "Sprint 4")
    both.board.edit_sprint("Sprint 4", name="Sprint 4b")
    assert both.decisions() == {("G", "pin", "Stays in Sprint 4b")}
    both.team.invoke("undo", run, "--yes")
    assert both.sprints() == "- - -"
    assert both.decisions() == {("G", "pin", "Stays in Sprint 4b")}


def test_the_list_gives_each_decisions_source_and_age(scene):
    scene.team.store.now = lambda: datetime.now(UTC) - timedelta(days=3)
    scene.team.pipeline.pins("team").pin(scene.key("A"), None)
    listed = flat(scene.team.invoke("pins", "team").stdout)
    assert f"{scene.key('A')} A Stays in Sprint 2 Pinned 3 days" in listed


def test_a_sheets_started_stories_go_first(tmp_path):
    sheet = tmp_path / "backlog.csv"
    sheet.write_text("Id,Title,Points,Priority,Status\nA,One,5,High,New\nB,Two,5,Low,In Progress\n")
    with team_on("jira-dc", tmp_path) as team:
        result = team.json("plan", sheet, "--capacity", 5, *QUICK)
    assert all(plan["assignment"]["B"] < plan["assignment"]["A"] for plan in result["plans"])
