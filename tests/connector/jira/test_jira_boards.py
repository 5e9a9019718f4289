"""Jira boards and sites as real teams keep them."""

from datetime import timedelta

import pytest

from connector.errors import TrackerError
from connector.rules.build import build_backlog
from sprintwright.sandbox.jira import site
from tests.support.commands import QUICK, flat, team_on
from tests.support.damage import Damage
from tests.support.faults import Fault
from tests.support.jira_boards import items, pull, requests_to, rewrite, rewrite_searches
from tests.support.sandbox import board_of, board_with_history, connected, serving
from tests.support.sandboxes import jira_site

SPRINTS = "GET agile/1.0/board/1/sprint"
GERMAN = {"Won't Do": "Wird nicht erledigt", "High": "Hoch", "is blocked by": "wird blockiert von"}


def cautions(snapshot):
    return " ".join(caution.cause for caution in snapshot.cautions)


def velocity(sandbox, **keys):
    return [it.completed_points for it in pull(sandbox, **keys).sprints if it.state == "closed"]


@pytest.fixture
def team(kind, tmp_path):
    board = board_of({"Urgent": 10})
    board.add("Doing", points=5, priority=5, sprint="Sprint 1")
    board.add("Later", points=10, priority=4, sprint="Sprint 2")
    with team_on(kind, tmp_path, board, move_price=0) as team:
        yield team


class TestWorkUnderWay:
    @pytest.mark.parametrize(
        ("fields", "warning"),
        [
            ((jira_site.SPARE_SPRINT_FIELD, site.SPRINT_FIELD), "several Sprint fields"),
            ((jira_site.SPARE_SPRINT_FIELD,), "its Sprint field does not show"),
        ],
    )
    def test_a_wrong_sprint_field_misleads_neither_apply_nor_undo(self, team, fields, warning):
        team.sandbox.dialect.site.sprint_fields = fields
        before, run = team.board.assignment(), team.plan()
        assert warning in flat(team.invoke("doctor", "team").output)
        assert team.pipeline.apply(run).complete
        assert team.board.assignment() == before | {"Urgent": "Sprint 2", "Later": "Sprint 3"}
        team.pipeline.undo(run)
        assert team.board.assignment() == before

    def test_a_story_that_joins_the_active_sprint_unseen_is_not_written(self, team):
        def as_it_was(page, _):
            for issue in page["issues"]:
                if issue["key"] == key and site.SPRINT_FIELD in issue["fields"]:
                    first.setdefault("value", issue["fields"][site.SPRINT_FIELD])
                    issue["fields"][site.SPRINT_FIELD] = first["value"]
            return page

        key, first = team.sandbox.key("Later"), {}
        rewrite_searches(team.sandbox, as_it_was)
        team.faults.after_write(1, lambda: team.board.move("Later", "Sprint 1"))
        report = team.pipeline.apply(team.plan())
        assert team.reasons(report) == {"Later": "a running sprint holds it"}
        assert team.board.assignment()["Later"] == "Sprint 1"

    def test_undo_spares_a_started_sprint_that_the_board_fails_to_list(self, team):
        run = team.plan()
        team.pipeline.apply(run)
        team.board.edit_sprint("Sprint 2", state="active")
        rewrite(team.sandbox, SPRINTS, lambda page, _: page | {"values": []})
        team.pipeline.undo(run)
        assert team.board.assignment()["Urgent"] == "Sprint 2"


class TestSprints:
    def test_a_copied_board_stops_with_the_remedy_and_then_works(self, team):
        for sprint in team.board.sprints.values():
            sprint.elsewhere = True
        team.configure(create_sprints=True)
        output = team.invoke("sync", "team", "--yes", *QUICK, code=2).output
        assert "sprint_boards = [2]" in flat(output)
        assert not team.sandbox.writes
        team.configure(create_sprints=True, sprint_boards=[2], move_price=0)
        team.pipeline.apply(team.plan())
        assert team.board.assignment()["Urgent"] == "Sprint 2"

    def test_another_boards_sprint_lends_no_name(self, kind):
        board = board_of({"A": 5}, future=0)
        board.add("Shared", sprint=board.add_sprint("Sprint 2", "closed", elsewhere=True))
        with serving(kind, board) as sandbox:
            backlog = build_backlog(pull(sandbox), sandbox.settings(capacity=10))
        assert [sprint.name for sprint in backlog.sprints] == ["Sprint 3"]

    def test_a_sprint_can_still_be_planned_on_its_first_day(self, kind):
        board = board_of({})
        start = board.sprint("Sprint 1").start + timedelta(days=3)
        board.edit_sprint("Sprint 1", state="future", start=start)
        with serving(kind, board) as sandbox:
            assert {sprint.state for sprint in pull(sandbox).sprints} == {"future"}

    def test_dates_are_in_the_accounts_zone_unless_the_board_has_one(self, sandbox):
        sandbox.dialect.site.timezone = "Pacific/Honolulu"
        day = sandbox.board.sprint("Sprint 1").start.date()
        assert pull(sandbox).sprints[0].start.date() == day - timedelta(days=1)
        assert pull(sandbox, timezone="UTC").sprints[0].start.date() == day
        sandbox.dialect.site.timezone = "Mars/Olympus"
        with connected(sandbox) as tracker:
            assert [it.check for it in tracker.diagnose() if it.level != "ok"] == ["time zone"]


@pytest.mark.parametrize(
    "options", [{"filter_jql": "project = SW AND issuetype = Story"}, {"filter_shared": False}]
)
def test_links_of_tasks_and_epics_that_the_board_does_not_list_are_read(kind, options):
    board = board_of(dict.fromkeys("ABCD", 1))
    for name in "AB":
        board.edit(name, parent=board.add(f"Epic {name}", kind="epic"))
    board.link("Epic B", "blocks", "Epic A")
    board.link("D", "blocks", board.add("Task", kind="sub-task", parent="C"))
    with serving(kind, board, **options) as sandbox:
        backlog = build_backlog(pull(sandbox), sandbox.settings(capacity=10))
    assert [story.after_all for story in backlog.stories] == [("SW-2",), (), ("SW-4",), ()]


class TestVelocity:
    @pytest.fixture
    def board(self):
        return board_with_history([5])

    def add(self, board, points, **fields):
        board.add(
            f"Of {points}", points=points, **{"status": "done", "sprint": "Sprint 1"} | fields
        )

    def test_the_column_at_the_close_counts_and_not_the_resolution(self, kind, board):
        end, day = board.sprint("Sprint 1").end, timedelta(days=1)
        self.add(board, 15, resolved_at=end + 3 * day)
        reopened = (("new", end - day), ("done", end + day))
        self.add(board, 100, status="started", earlier_statuses=reopened)
        with serving(kind, board) as sandbox:
            assert velocity(sandbox) == [120]

    def test_late_work_does_not_count_though_no_resolution_dates_it(self, kind, board):
        self.add(board, 13, finished_at=board.sprint("Sprint 1").end + timedelta(days=9))
        with serving(kind, board, resolutions={}) as sandbox:
            assert velocity(sandbox) == [5]

    def test_a_history_that_the_search_cuts_short_is_read_in_full(self, board):
        end, hour = board.sprint("Sprint 1").end, timedelta(hours=1)
        steps = tuple((("started", "done")[n % 2], end + (n + 1) * hour) for n in range(5))
        self.add(board, 13, earlier_statuses=steps)
        with serving("jira-cloud", board, changes_in_search=2) as sandbox:
            assert velocity(sandbox) == [5]
            assert len(requests_to(sandbox, "/changelog")) == 1

    def test_dropped_work_is_known_in_any_language(self, kind, board):
        self.add(board, 8, status="removed")
        with serving(kind, board, translations=GERMAN) as sandbox:
            assert velocity(sandbox) == velocity(sandbox, dropped=["Wird nicht erledigt"]) == [5]

    def test_a_site_on_which_nothing_means_dropped_draws_a_warning(self, sandbox):
        def warnings(**overrides):
            with connected(sandbox, **overrides) as tracker:
                return [found.detail for found in tracker.diagnose() if found.level != "ok"]

        assert not warnings()
        sandbox.dialect.site.resolutions["removed"] = "Papierkorb"
        assert "means dropped" in warnings()[0]
        assert not warnings(dropped=["closed"]) + warnings(states={"Papierkorb": "dropped"})


def test_settings_written_in_the_accounts_language_keep_working(sandbox):
    sandbox.dialect.site.translations = GERMAN
    read = items(sandbox, priorities=["Hoch", "Highest"], blocked_by_links=["wird blockiert von"])
    assert (read["B"].priority, read["B"].blocked_by) == (1, (sandbox.key("A"),))


class TestReplies:
    @pytest.mark.parametrize(
        ("path", "skip", "lost"),
        [("/priority", 0, "order of priorities"), ("/2/search", 3, "velocity is not known")],
    )
    def test_optional_data_that_fails_gives_a_notice_and_a_plan(self, kind, path, skip, lost):
        board = board_with_history([5])
        board.add("A", points=5)
        with serving(kind, board) as sandbox:
            sandbox.faults.inject(Fault("error", status=500), path=path, skip=skip, times=99)
            backlog = build_backlog(pull(sandbox), sandbox.settings(capacity=10))
        assert lost in backlog.notices[0].message
        assert [story.title for story in backlog.stories] == ["A"]

    def test_paging_goes_past_empty_pages_of_sprints(self, sandbox):
        sandbox.dialect.site.hidden_sprints = 120
        assert len(pull(sandbox).sprints) == 4
        with connected(sandbox) as tracker:
            assert tracker.create_sprint("Sprint 4", None, None).id == "4"

    def test_a_page_that_is_empty_once_is_asked_for_again(self, kind):
        with serving(kind, board_of({}, future=60)) as sandbox:
            empty = Damage(path="/sprint", kind="empty", field=("values",), lasting=False)
            sandbox.faults.damage(empty)
            assert len(pull(sandbox).sprints) == 61

    def test_a_list_of_sprints_that_never_ends_stops_at_the_bound(self, sandbox):
        rewrite(sandbox, SPRINTS, lambda page, _: page | {"isLast": False})
        snapshot = pull(sandbox)
        assert len(snapshot.sprints) == 4
        assert "20 pages in a row" in cautions(snapshot)

    def test_a_search_that_never_ends_is_an_error(self, sandbox):
        def endless(*_):
            return {"issues": [], "total": 10**9, "nextPageToken": str(len(sandbox.log))}

        sandbox.dialect.routes = {"GET api/2/search.*": endless} | sandbox.dialect.routes
        with pytest.raises(TrackerError, match="more issues would follow"):
            pull(sandbox)

    def test_a_long_filter_is_read_beyond_its_first_page(self, cloud):
        cloud.dialect.site.page_size = 3
        cloud.dialect.site.filter_jql = f"project in (SW, {'P' * 3480})"
        assert len(items(cloud)) == 7

    def test_a_search_that_jira_cut_short_is_reported(self, cloud):
        cloud.dialect.site.search_warning = "JQL_FUNCTION_LIMIT_EXCEEDED"
        (notice,) = build_backlog(pull(cloud), cloud.settings(capacity=10)).notices
        assert "incomplete (JQL_FUNCTION_LIMIT_EXCEEDED" in notice.message
