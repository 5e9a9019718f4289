"""A difference on the board is a decision only if a person made it, and saw what it implies."""

from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.commands import BOTH_TRACKERS, Team, flat, team_on
from tests.support.kanban import MIXED, MIXED_AS_PLANNED, kanban_board, order_of
from tests.support.sandbox import board_of
from tests.support.sandboxes.board import FullBoard
from tests.support.scenes import Scene, graded_board
from tests.support.slow import slow_for
from worker.decisions.board_memory import BoardMemory
from worker.errors import HeldBackError

OTHER_WRITER = "Something else writes to this board"
LAST_WEEK = datetime.now(UTC) - timedelta(days=7)


@pytest.fixture(params=slow_for(BOTH_TRACKERS, "jira-cloud"))
def kind(request):
    return request.param


@contextmanager
def planned(kind, folder, board, expected, **overrides):
    with team_on(kind, folder, board, **overrides) as team:
        scene = Scene(team)
        assert scene.sync() == expected
        yield scene


@pytest.fixture
def scene(kind, tmp_path):
    with planned(kind, tmp_path, graded_board(), "AB CD EF") as scene:
        yield scene


def with_priorities(**priorities):
    board = board_of(dict.fromkeys(priorities, 5))
    for name, priority in priorities.items():
        board.edit(name, priority=priority)
    return board


@contextmanager
def restored_afterwards(team):
    """Whatever the database learns within the block is lost."""
    team.back_up()
    yield
    team.restore()


@contextmanager
def laptop_beside(team, **overrides):
    (folder := team.folder / "laptop").mkdir()
    with closing(Team(team.sandbox, folder, **overrides)) as laptop:
        yield Scene(laptop)


def history_requests(sandbox):
    requests = (exchange.request for exchange in sandbox.log)
    return [
        it for it in requests if it.path.endswith("/updates") or it.param("fields") == "created"
    ]


@contextmanager
def history_refused(sandbox):
    answer = sandbox.dialect.handle

    def handle(request):
        is_history = request.path.endswith("/updates") or request.param("fields") == "created"
        return sandbox.dialect.error(403, "No.") if is_history else answer(request)

    sandbox.dialect.handle = handle
    yield
    del sandbox.dialect.handle


@pytest.mark.slow
@pytest.mark.parametrize("how", ["up", "down", "exchange"])
def test_swapping_two_cards_of_a_late_sprint_moves_nothing(kind, tmp_path, how):
    board = with_priorities(E=4, A=1, B=1, C=3, D=3, F=4)
    with planned(kind, tmp_path, board, "AB CD EF") as scene:
        if how == "exchange":
            board.edit("F", rank=1)
            board.edit("E", rank=6)
        else:
            board.rank(*(("F", "above", "E") if how == "up" else ("E", "below", "F")))
        assert scene.sync() == "AB CD EF"
        assert scene.decisions() <= {("F", "rank", f"No later than {scene.key('E')}")}
        board.delete("E")
        assert (scene.sync(), scene.decisions()) == ("AB CD F", set())


def test_passing_an_urgent_card_that_is_held_in_a_late_sprint_moves_nothing(scene):
    scene.board.edit("E", priority=1)
    scene.run("pin", "E")
    scene.board.rank("F", "above", "E")
    assert scene.sync() == "AB CD EF"


def test_an_idea_that_the_tracker_puts_on_top_is_nobodys_decision(scene):
    for name, rank in (("I", -1), ("J", -2)):
        scene.board.add(name, points=5, priority=4)
        scene.board.edit(name, rank=rank)
        assert (scene.sync()[:5], scene.decisions()) == ("AB CD", set())


def test_a_new_story_that_a_person_then_drags_to_the_top_is_first(scene):
    scene.board.add("I", points=5, priority=4, created=datetime.now(UTC) - timedelta(minutes=1))
    scene.board.rank("I", "above", "A")
    assert scene.sync()[:2] == "AI"


def test_a_story_that_only_comes_into_view_is_not_placed_by_hand(scene):
    scene.board.add("Old", points=5, sprint="Sprint 2", created=LAST_WEEK)
    scene.board.add("New", points=5, sprint="Sprint 3")
    assert scene.decisions() == {("New", "move", "Stays in Sprint 3")}


@pytest.mark.parametrize("edition", slow_for(["jira-cloud", "jira-dc"], "jira-dc"))
def test_decisions_and_undo_follow_a_change_of_the_projects_key(edition, tmp_path):
    # The history is refused, so only the ids can tell these stories from new ones.
    with planned(edition, tmp_path, graded_board(), "AB CD EF") as scene:
        run = scene.team.store.runs.last_applied("team").id
        scene.run("pin", "F")
        scene.board.move("G", "Sprint 4")
        scene.board.rank("D", "above", "C")
        assert len(scene.decisions()) == 3
        for item in scene.board.items.values():
            item.project_key = "PAY"
        expected = {("F", "pin", "Stays in Sprint 4"), ("G", "move", "Stays in Sprint 4")}
        expected.add(("D", "rank", "No later than PAY-3"))
        with history_refused(scene.team.sandbox):
            assert scene.decisions() == expected
            scene.team.invoke("undo", run, "--yes")
            assert (scene.sprints(), scene.decisions()) == ("- - G", expected)
        scene.board.add("I", points=5, priority=1)
        assert "I" in scene.sync().split()[0]


@pytest.mark.slow
@pytest.mark.parametrize("heir", ["Sprint 3", "Sprint 4", None])
def test_the_stories_of_a_deleted_sprint_are_planned_again(scene, heir):
    scene.board.delete_sprint("Sprint 2", heir)
    assert (scene.sync()[:4], scene.decisions()) == ("AB C", set())
    assert scene.board.load("Sprint 4") == 10
    assert OTHER_WRITER not in scene.output


def test_stories_dragged_just_before_or_after_a_sprint_is_deleted_stay(scene):
    scene.board.move("C", "Sprint 2")
    scene.board.delete_sprint("Sprint 3", "Sprint 4")
    scene.board.move("E", "Sprint 2")
    assert scene.decisions() == {(name, "move", "Stays in Sprint 2") for name in "CE"}


def test_after_a_restore_our_moves_have_only_their_price_and_peoples_hold(kind, tmp_path):
    with team_on(kind, tmp_path, graded_board()) as team:
        scene = Scene(team)
        assert scene.decisions() == set()
        with restored_afterwards(team):
            assert scene.sync() == "AB CD EF"
            scene.board.move("B", None)
            scene.board.move("H", "Sprint 4")
            assert scene.sync() == "AC BD EH"
        scene.board.add("I", points=5, priority=1)
        assert scene.sync()[:2] == "AI"
        assert OTHER_WRITER in scene.output
        assert scene.decisions() == {
            ("B", "move", "Not in Sprint 2 or earlier"),
            ("H", "move", "Stays in Sprint 4"),
        }
        assert {it["by"] for it in team.json("pins", "team")} == {"Product owner"}


def test_after_a_restore_our_ranking_of_a_kanban_board_is_nobodys_decision(kind, tmp_path):
    with team_on(kind, tmp_path, kanban_board(MIXED, ()), capacity=1, write_order=True) as team:
        scene = Scene(team)
        started = scene.decisions()
        with restored_afterwards(team):
            scene.sync()
        assert (order_of(team.board), scene.decisions()) == (MIXED_AS_PLANNED, started)
        scene.sync()
        assert OTHER_WRITER in scene.output


def test_a_second_installation_forges_nothing_and_each_side_warns(scene):
    scene.run("pin", "H", "Sprint 2")
    scene.board.move("G", "Sprint 3")
    assert scene.sync()[:5] == "AH BG"
    with laptop_beside(scene.team) as laptop:
        assert laptop.sync()[:2] == "AB"
        assert OTHER_WRITER in laptop.output
    assert scene.sync()[:5] == "AH BG"
    assert OTHER_WRITER in scene.output
    assert {it[:2] for it in scene.decisions()} == {("H", "pin"), ("G", "move")}


def test_two_installations_do_not_undo_each_other_unattended_for_ever(tmp_path):
    with planned("jira-dc", tmp_path, graded_board(), "AB CD EF") as scene:
        team = scene.team

        def a_round():
            with team.board.edited_by(team.board.account):
                team.board.move("A", None)
            team.pipeline.apply(team.plan(), unattended=True)

        a_round()
        a_round()
        with pytest.raises(HeldBackError, match="keeps writing"):
            a_round()


def test_with_a_persons_own_token_their_drag_holds_and_a_lost_apply_does_not(kind, tmp_path):
    board = FullBoard(account="Ana", editor="Ana")
    board.add_cadence()
    for name in "ABCDEFGHIJ":
        board.add(name, points=2.5)
    with team_on(kind, tmp_path, board) as team:
        scene = Scene(team)
        assert scene.decisions() == set()
        with restored_afterwards(team):
            assert scene.sync() == "ABCD EFGH IJ"
        assert scene.decisions() == set()
        board.move("J", "Sprint 2")
        assert scene.decisions() == {("J", "move", "Stays in Sprint 2")}


def test_bot_accounts_overrules_the_guess(scene):
    scene.team.configure(bot_accounts=["release script"])
    for name, account in (("G", "Release script"), ("H", scene.board.account)):
        with scene.board.edited_by(account):
            scene.board.move(name, "Sprint 2")
    assert scene.decisions() == {("H", "move", "Stays in Sprint 2")}


def test_an_apps_move_is_nobodys_decision(tmp_path):
    with planned("jira-cloud", tmp_path, graded_board(), "AB CD EF") as scene:
        scene.team.sandbox.dialect.site.apps = ("Automation",)
        with scene.board.edited_by("Automation"):
            scene.board.move("H", "Sprint 2")
        assert scene.sync()[:2] == "AB"
        assert "no record of what Automation moved" in scene.output


def test_a_burst_by_another_account_holds_and_the_warning_says_how_to_release_it(kind, tmp_path):
    with team_on(kind, tmp_path, board_of(dict.fromkeys("ABCDEFGHIJ", 2.5))) as team:
        scene = Scene(team)
        team.store.now = lambda: LAST_WEEK
        team.pipeline.pins("team").pin(scene.key("J"), "Sprint 4")
        for index, name in enumerate("ABCDEFGH"):
            team.board.move(name, f"Sprint {2 + index % 2}")
        scene.sync()
        assert len(scene.decisions()) == 9
        command = scene.output.partition("`sprintwright unpin BOARD")[2].partition("`")[0]
        team.invoke("unpin", "team", *command.split())
        assert scene.decisions() == {("J", "pin", "Stays in Sprint 4")}


def test_an_unreadable_history_gives_a_notice_loses_nothing_and_is_read_later(scene):
    scene.board.move("H", "Sprint 4")
    assert len(scene.decisions()) == 1
    scene.board.move("G", "Sprint 2")
    with scene.board.edited_by(scene.board.account):
        scene.board.move("H", "Sprint 3")
    with history_refused(scene.team.sandbox):
        assert "history could not be read" in flat(scene.team.invoke("pins", "team").stderr)
        assert {it[0] for it in scene.decisions()} == {"G", "H"}
    assert scene.decisions() == {
        ("G", "move", "Stays in Sprint 2"),
        ("H", "move", "Stays in Sprint 4"),
    }


def test_the_history_is_read_only_for_stories_that_have_changed(scene):
    sandbox = scene.team.sandbox
    sandbox.log.clear()
    scene.sync()
    unchanged = len(sandbox.log)
    assert history_requests(sandbox) == []
    scene.board.move("H", "Sprint 4")
    scene.sync()
    (request,) = history_requests(sandbox)
    assert f"/{scene.key('H')}/" in request.path or request.param("jql") == 'key in ("SW-8")'
    sandbox.log.clear()
    scene.sync()
    assert len(sandbox.log) == unchanged


def test_decisions_that_the_last_release_forged_are_released_or_named(scene):
    """Its memory is rebuilt here with only the keys that it stored."""
    scene.board.move("H", "Sprint 4")
    scene.board.add("Idea", points=5, priority=4, rank=-1)
    scene.decisions()
    since, sprint_id = datetime.now(UTC), scene.team.sandbox.sprint_id

    def stored(name, kind, source, sprint=None):
        where = {"sprint": sprint_id(sprint), "sprint_name": sprint} if sprint else {}
        return {"kind": kind, "source": source, "story": scene.key(name), "since": since, **where}

    def as_it_was(memory):
        old = memory.model_dump(include={"readings", "stories", "order", "sprints"})
        old["stories"] = {
            key: {"sprint": it["sprint"], "priority": it["priority"]}
            for key, it in old["stories"].items()
        }
        old["decisions"] = [
            stored("A", "stay", "move", "Sprint 2"),
            stored("H", "stay", "move", "Sprint 4"),
            stored("Idea", "ranked_first", "rank"),
            stored("D", "ranked_first", "rank"),
        ]
        return memory.model_validate(old)

    BoardMemory(scene.team.store, scene.team.pipeline.settings.board("team")).change(as_it_was)
    assert {it[0] for it in scene.decisions()} == {"H", "D"}
    notices = scene.team.store.runs.backlog(scene.team.plan()).notices
    named = {it.message[:18]: set(it.stories) for it in notices}
    assert named["A decision was rel"] == {scene.key("A"), scene.key("Idea")}
    assert named["An earlier release"] == {scene.key("H"), scene.key("D")}


def test_decisions_are_released_in_bulk(scene):
    team = scene.team
    team.store.now = lambda: LAST_WEEK
    team.pipeline.pins("team").pin(scene.key("A"), None)
    scene.board.move("H", "Sprint 2")
    scene.board.edit("G", status="started")
    assert team.invoke("unpin", "team", "--since", "2h").stdout.count("Released") == 2
    assert scene.decisions() == {("A", "pin", "Stays in Sprint 2")}
    team.invoke("unpin", "team", "--all")
    assert scene.decisions() == set()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "Give one of STORY, --all and --since"),
        (("SW-1", "--all"), "Give one of STORY, --all and --since"),
        (("--since", "teatime"), "such as 2026-12-01T09:30"),
        (("--since", "99999999999d"), "such as 2026-12-01T09:30"),
    ],
)
def test_a_bad_unpin_is_named(tmp_path, arguments, message):
    with team_on("jira-dc", tmp_path) as team:
        assert message in flat(team.invoke("unpin", "team", *arguments, code=2).output)
