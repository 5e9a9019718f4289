"""Boards from which too much could be concluded, through the real clients."""

from datetime import UTC, datetime, timedelta

import pytest

from connector.rules.build import build_backlog
from sprintwright.sandbox.board import SandboxRelease
from tests.support.commands import BOTH_TRACKERS, team_on
from tests.support.jira_boards import pull, rewrite
from tests.support.kanban import kanban_board
from tests.support.programme_site import programme_on
from tests.support.sandbox import board_of, empty_board, serving
from tests.support.sandboxes.board import FullBoard
from tests.support.sandboxes.jira_site import status_id
from tests.support.snapshots import MONDAY, built, item

both = pytest.mark.parametrize("kind", BOTH_TRACKERS)


def site_of(*teams, **shows):
    site = FullBoard()
    for team in teams:
        site.add_team(team, also_shows=shows.get(team, ()))
        site.add_cadence(team=team)
    return site


def stories_of(team, run):
    return {story.title: story for story in team.store.runs.backlog(run).stories}


@pytest.mark.parametrize(
    ("kind", "state"), [("jira-dc", "Selected for Development"), ("azure-devops", "Approved")]
)
def test_what_a_kanban_team_has_selected_is_next_wherever_it_is_ranked(kind, state, tmp_path):
    board = kanban_board({f"Idea {n}": 2 for n in range(9)}, (3, 3))
    for name in "ABC":
        board.add(name, state=state)
    with team_on(kind, tmp_path, board, capacity=None) as team:
        if kind == "jira-dc":
            team.sandbox.dialect.site.columns = (("new",), (state,), ("started",), ("done",))
        run = team.plan()
        first = team.store.runs.backlog(run).sprints[0].id
        plan = team.store.runs.result(run).recommended.assignment
        assert {key for key in plan if plan[key] == first} == set(map(team.sandbox.key, "ABC"))


@both
@pytest.mark.parametrize("ends_on", ["pay", "web"])
def test_the_board_that_owns_a_blocker_says_whether_it_is_done(kind, ends_on, tmp_path):
    state, site = "Ready for release", site_of("pay", "web")
    now = datetime.now(UTC)
    site.add("Blocker", team="web", status="started", state=state, created=now, finished_at=now)
    site.add("Story", team="pay")
    site.link("Blocker", "blocks", "Story")

    def with_last_column(reply, request):
        if reply["name"] == ends_on.capitalize():
            reply["columnConfig"]["columns"].append({"statuses": [{"id": status_id(state)}]})
        return reply

    each = {ends_on: {"states": {state: "done"}}} if kind == "azure-devops" else {}
    with programme_on(kind, tmp_path, site, each=each) as shop:
        if kind != "azure-devops":
            shop.sandbox.dialect.site.columns = (("new",), ("started", state), ("done",))
            rewrite(shop.sandbox, "GET agile/1.0/board/1/configuration", with_last_column)
        run = shop.plan()
        waits = (shop.sandbox.key("Blocker"),) * (ends_on == "pay")
        assert stories_of(shop, run)["Story"].after_all == waits
        assert "Blocked by" not in shop.notices(run)


def nested_site():
    site = site_of("parent", "mobile", parent=("mobile",))
    site.add("Own", team="parent", points=5)
    site.add("App", team="mobile", points=5)
    site.add("Running", team="mobile", points=5, status="started", sprint="Mobile Sprint 1")
    return site


@both
def test_a_story_that_two_boards_show_is_the_narrower_ones(kind, tmp_path):
    with programme_on(kind, tmp_path, nested_site()) as shop:
        shop.sync()
        assert shop.places()["App"] == "Mobile Sprint 2"


@pytest.mark.parametrize("name", ["shop", "parent"])
def test_the_longest_area_path_owns_a_story(name, tmp_path):
    site = nested_site()
    if name == "shop":
        site.delete("Own")
        site.delete("Running")
    with programme_on("azure-devops", tmp_path, site) as shop:
        project = shop.sandbox.dialect.project
        project.area_of = lambda team: (
            "Sandbox\\Parent" + "\\Mobile" * (team is site.teams["mobile"])
        )
        site.teams["parent"].also_shows = ()
        shop.pipeline.apply(run := shop.plan(name))
        assert shop.places().get("App") == ("Mobile Sprint 2" if name == "shop" else None)
        assert "whose area path is the longer" in shop.notices(run)


@both
def test_estimates_that_are_all_zero_are_none(kind, tmp_path):
    with team_on(kind, tmp_path, board_of(dict.fromkeys("ABCD", 0)), default_points=5) as team:
        (finding,) = (line for line in team.json("doctor", "team") if line["check"] == "estimates")
        backlog = team.store.runs.backlog(team.plan())
    assert (finding["level"], finding["detail"][:6]) == ("warning", "4 of 4")
    assert {story.points for story in backlog.stories} == {5}


def test_a_version_with_no_date_does_not_take_its_namesakes(tmp_path):
    site = site_of("pay", "web")
    due = site.sprint("Pay Sprint 2").end.date()
    site.add("Dated", team="pay", points=5, releases=(SandboxRelease(name="2.0", due=due),))
    site.add("Unrelated", team="web", points=5, releases=(SandboxRelease(name="2.0"),))
    with programme_on("jira-cloud", tmp_path, site) as shop:
        (milestone,) = shop.store.runs.backlog(run := shop.plan()).milestones
        assert milestone.stories == (shop.sandbox.key("Dated"),)
        assert "its stories are not given that one" in shop.notices(run)
        shop.configure(releases={"2.0": due})
        assert len(shop.store.runs.backlog(shop.plan()).milestones[0].stories) == 2


@both
@pytest.mark.parametrize("blocker", ["story", "epic"])
def test_a_story_waits_for_the_date_of_another_teams_blocker(kind, blocker):
    board = empty_board()
    due = board.sprint("Sprint 4").start.date() + timedelta(days=3)
    board.link(board.add("Theirs", kind=blocker, elsewhere=True, due=due), "blocks", board.add("A"))
    with serving(kind, board) as sandbox:
        backlog = build_backlog(pull(sandbox), sandbox.settings(capacity=10))
        assert backlog.stories[0].not_before == sandbox.sprint_id("Sprint 4")


@both
def test_a_kanban_item_that_is_due_on_friday_and_planned_first_is_on_time(kind):
    today = datetime.now(UTC).date()
    board = kanban_board(dict.fromkeys("ABCD", 3), (3, 3))
    board.edit("D", due=today + timedelta(days=(4 - today.weekday()) % 7))
    with serving(kind, board) as sandbox:
        backlog = build_backlog(pull(sandbox), sandbox.settings())
    assert backlog.sprints[0].end == backlog.milestones[0].due
    assert backlog.sprints[0].capacity >= 1


@pytest.mark.parametrize(("today", "due"), [(0, 2), (2, 4), (4, 4), (5, 9), (1, 8)])
def test_a_week_ends_on_a_due_day_only_if_the_work_fits_before_it(today, due):
    def first_weeks(count):
        items = [item(str(n), 1, due=MONDAY.date() + timedelta(days=due)) for n in range(count)]
        kanban = {"throughput": (5, 5), "taken_at": MONDAY + timedelta(days=today)}
        backlog = built(items, sprints=(), settings={"capacity": None}, **kanban)
        day = backlog.milestones[0].due
        return sum(week.capacity for week in backlog.sprints if week.end <= day)

    assert first_weeks(1) >= 1
    assert first_weeks(20) <= due - today + 1
