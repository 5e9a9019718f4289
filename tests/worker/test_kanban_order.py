"""A Kanban team's order is written as rank, and taken back, through the real clients."""

from datetime import UTC, datetime, timedelta

import pytest

from connector.errors import UnavailableError
from connector.writer.staleness import StalePlanError
from tests.support.commands import BOTH_TRACKERS, QUICK, flat, team_on
from tests.support.faults import Fault
from tests.support.kanban import MIXED, MIXED_AS_PLANNED, kanban_board, order_of
from tests.support.programme_site import programme_on
from tests.support.sandboxes import KINDS
from tests.support.sandboxes.board import FullBoard

STACK_RANK = "Microsoft.VSTS.Common.StackRank"


def ranking_team(kind, folder, priorities=MIXED, **overrides):
    keys = {"capacity": 1, "write_order": True} | overrides
    return team_on(kind, folder, kanban_board(priorities, ()), **keys)


def sync(team, **options):
    """Plan and apply. Returns the run, and the names of the stories that it moved."""
    report = team.pipeline.apply(run := team.plan(**options))
    assert report.complete
    return run, [move.title for move in report.moved]


def rank_decisions(team):
    return [
        (it.kind, it.title) for it in team.pipeline.pins("team").listed() if it.source == "rank"
    ]


@pytest.mark.parametrize("kind", KINDS)
def test_the_order_is_written_as_one_drag_and_undone(kind, tmp_path):
    with ranking_team(kind, tmp_path) as team:
        if kind == "jira-cloud":
            team.sandbox.dialect.site.lagging = True
        shown = flat(team.invoke("sync", "team", "--yes", *QUICK).output)
        (run,) = team.store.runs.recent()
        assert order_of(team.board) == MIXED_AS_PLANNED
        assert "place 4 place 1" in shown
        assert "With priority" in shown
        assert [item.name for item in team.board.items.values() if item.revision > 1] == ["D"]
        team.sandbox.log.clear()
        for _ in range(2):
            again, moved = sync(team)
            assert not (moved or team.sandbox.writes or rank_decisions(team))
            assert "that plan stands" in team.store.runs.backlog(again).notices[-1].message
        team.invoke("undo", run.id, "--yes")
        assert order_of(team.board) == list(MIXED)
        assert not rank_decisions(team)


@pytest.mark.parametrize("kind", BOTH_TRACKERS)
def test_a_small_change_moves_one_story_and_a_persons_ranking_holds(kind, tmp_path):
    with ranking_team(kind, tmp_path, dict(zip("ABCDE", (2, 2, 3, 3, 4), strict=True))) as team:
        board = team.board
        assert sync(team)[1] == []
        board.add("New", priority=1)
        assert sync(team)[1] == ["New"]
        # Straight back from where we put it, and against its priority.
        board.rank("New", "below", "C")
        board.rank("E", "above", "B")
        dragged = order_of(board)
        assert (sync(team)[1], order_of(board)) == ([], dragged)
        assert sorted(rank_decisions(team)) == [("ranked_down", "New"), ("ranked_up", "E")]
        board.add("Needed", priority=4)
        board.link("Needed", "blocks", "A")
        assert set(sync(team)[1]) <= {"Needed", "A"}
        order = order_of(board)
        assert order.index("Needed") + 1 == order.index("A")
        assert [name for name in order if name not in ("Needed", "A")] == dragged[1:]


@pytest.mark.parametrize("kind", BOTH_TRACKERS)
def test_a_lift_past_other_boards_cards_is_one_write_and_reads_none_of_them(kind, tmp_path):
    priorities = {f"{owner} {n}": 3 for n in range(12) for owner in ("Own", "Other", "Other 2")}
    with ranking_team(kind, tmp_path, priorities | {"Own 11": 1}, capacity=3) as team:
        before = order_of(team.board)
        assert (sync(team)[1], len(team.sandbox.writes)) == (["Own 11"], 1)
        assert order_of(team.board) == ["Own 11", *(name for name in before if name != "Own 11")]
        replies = " ".join(str(line.response.body) for line in team.sandbox.log)
        assert "OPS-" not in replies
        assert "Elsewhere" not in replies


def test_a_date_brings_a_story_forward_and_the_list_says_so(tmp_path):
    with ranking_team("jira-dc", tmp_path, dict.fromkeys("ABCD", 3)) as team:
        today = datetime.now(UTC).date()
        team.board.edit("D", due=today + timedelta(days=-today.weekday() % 7 + 13))
        changes = team.pipeline.changes(run := team.plan())
        (cause,) = changes.causes.values()
        assert "brought forward" in cause
        assert "ranking holds" in team.invoke("apply", run, "--skip", "SW-4", code=2).stderr
        team.pipeline.apply(run)
        assert order_of(team.board) == list("ADBC")


def test_a_plan_is_refused_after_a_drag_a_start_or_switching_off(tmp_path):
    with ranking_team("jira-dc", tmp_path) as team:
        for change, words in (
            (lambda: team.board.rank("C", "above", "B"), "was ranked elsewhere"),
            (lambda: team.board.edit("B", status="started"), "was started"),
            (lambda: team.configure(capacity=1), "no longer written"),
        ):
            run = team.plan()
            change()
            with pytest.raises(StalePlanError, match=words):
                team.pipeline.apply(run)
        assert sync(team)[1] == []
        assert not team.sandbox.writes


def test_a_half_written_order_that_has_gone_stale_stops_and_can_be_undone(tmp_path):
    priorities = {"A": 2, "B": 4, "C": 4, "D": 1, "E": 3}
    with ranking_team("jira-dc", tmp_path, priorities, retry_attempts=1) as team:
        run = team.plan()
        team.faults.inject(Fault("error"), on="write", skip=1)
        with pytest.raises(UnavailableError):
            team.pipeline.apply(run)
        team.board.edit("C", priority=2)
        with pytest.raises(StalePlanError, match="had made 1 of its 2 moves"):
            team.pipeline.apply(run)
        assert order_of(team.board) == list("DABCE")
        assert team.pipeline.undo(run).complete
        assert (order_of(team.board), rank_decisions(team)) == (list("ABCDE"), [])


def test_a_board_that_shows_the_same_stories_takes_our_ranking_for_no_persons(tmp_path):
    site = FullBoard()
    site.add_team("ops", kanban=True)
    site.add_team("web", kanban=True, also_shows=("ops",))
    for name, priority in (("A", 3), ("B", 3), ("C", 1)):
        site.add(name, team="ops", priority=priority)
    site.add("D", team="web")
    each = {"ops": {"write_order": True}}
    with programme_on("jira-dc", tmp_path, site, each=each, capacity=1) as shop:
        shop.sync()
        assert order_of(site) == list("CABD")
        assert shop.pipeline.pins("web").listed() == []
        assert shop.sync().moves == ()


def test_other_boards_and_work_in_progress_may_change_before_the_apply(tmp_path):
    with ranking_team("jira-dc", tmp_path) as team:
        run = team.plan()
        team.board.edit("Doing", status="done")
        team.board.rank("Other", "above", "Doing")
        assert team.pipeline.apply(run).complete
        assert order_of(team.board) == ["Other", *"DABC"]


@pytest.mark.parametrize("kind", BOTH_TRACKERS)
def test_a_refused_story_and_one_ranked_since_are_named_and_left(kind, tmp_path):
    priorities = {"A": 4, "B": 4, "C": 4, "Locked": 1, "D": 2, "E": 3}
    with ranking_team(kind, tmp_path, priorities) as team:
        team.board.edit("Locked", locked=True)
        team.board.add("F", priority=4)
        team.board.rank("F", "above", "Locked")
        report = team.pipeline.apply(run := team.plan())
        assert (list(team.reasons(report)), team.state(run)) == (["Locked"], "partial")
        assert order_of(team.board) == [*"DEABCF", "Locked"]
        team.board.rank("D", "below", "B")
        assert "ranked it" in team.reasons(team.pipeline.undo(run))["D"]
        assert order_of(team.board) == [*"ABDCF", "Locked", "E"]


@pytest.mark.parametrize("value", [None, 7.0])
def test_azure_devops_stories_with_no_rank_or_the_same_one(value, tmp_path):
    def queue():
        return [it.title for it in team.store.runs.snapshots(team.plan())[""].items]

    with ranking_team("azure-devops", tmp_path, {"A": 1, "B": 3, "C": 3, "D": 2}) as team:
        for name in "ABCD":
            team.sandbox.dialect.project.overrides[name][STACK_RANK] = value
        run, moved = sync(team)
        assert (moved, queue()) == (["D"], list("ADBC"))
        assert team.pipeline.undo(run).complete
        assert (queue(), rank_decisions(team)) == (list("ABCD"), [])
