import pytest
from hypothesis import given
from hypothesis import strategies as st

from connector.errors import TrackerError
from connector.jira.sprints import mentions
from connector.rules.build import build_backlog
from sprintwright.sandbox.jira import site
from tests.support.jira_boards import (
    items,
    pull,
    refuse_route,
    requests_to,
    rewrite,
    rewrite_searches,
)
from tests.support.sandbox import board_with_history, connected, serving
from tests.support.sandboxes import jira_site
from tests.support.sandboxes.board import FullBoard

CONFIGURATION = "GET agile/1.0/board/1/configuration"


def set_field(sandbox, field, value):
    def changed(page, _):
        for issue in page["issues"]:
            issue["fields"][field] = value
        return page

    rewrite_searches(sandbox, changed)


def notices(snapshot):
    return {notice.message: notice.stories for notice in snapshot.notices}


@pytest.mark.parametrize(
    ("estimation", "unit", "size"),
    [("points", "points", 2.5), ("time", "hours", 2.5), ("count", "issues", 1)],
)
def test_the_boards_own_estimate_is_used(sandbox, estimation, unit, size):
    sandbox.dialect.site.estimation = estimation
    sandbox.board.edit("A", points=2.5)
    snapshot = pull(sandbox)
    assert (snapshot.unit, snapshot.items[0].points, snapshot.notices) == (unit, size, ())


def test_a_board_with_no_estimation_counts_stories_and_says_so(sandbox):
    sandbox.dialect.site.estimation = "none"
    snapshot = pull(sandbox)
    assert {item.points for item in snapshot.items} == {1}
    assert "no estimation field" in snapshot.notices[0].message


@pytest.mark.parametrize("estimation", ["points", "none"])
def test_a_team_managed_project_uses_its_own_points_field(cloud, estimation):
    cloud.dialect.site.team_managed, cloud.dialect.site.estimation = True, estimation
    cloud.board.edit("B", priority=None)
    pulled = items(cloud)
    assert (pulled["A"].points, pulled["B"].priority, pulled["B"].epic_title) == (5, None, "Epic")


def test_the_estimate_can_be_overridden_by_id_or_name(sandbox):
    assert items(sandbox, estimate_field=jira_site.SPARE_POINTS_FIELD)["A"].points is None
    assert items(sandbox, estimate_field="issue-count")["A"].points == 1
    assert pull(sandbox, estimate_field="original ESTIMATE").unit == "hours"


@pytest.mark.parametrize(
    ("name", "fault"), [("Story Points", "fits several"), ("Size", "not a number field")]
)
def test_an_unclear_estimate_field_lists_the_ids(sandbox, name, fault):
    with pytest.raises(TrackerError, match=f"{fault}.*{site.POINTS_FIELD}"):
        pull(sandbox, estimate_field=name)


@pytest.mark.parametrize(
    "value", [-3, "NaN", "large", {"value": "XL"}, pytest.param(10**400, id="huge")]
)
def test_an_unusable_estimate_counts_as_none(cloud, value):
    set_field(cloud, site.POINTS_FIELD, value)
    snapshot = pull(cloud)
    assert snapshot.items[0].points is None
    assert "SW-1" in snapshot.notices[0].stories


def test_zero_points_are_an_estimate(sandbox):
    sandbox.board.edit("A", points=0)
    assert items(sandbox)["A"].points == 0


def test_fields_are_found_by_type_on_a_translated_site(sandbox):
    rewrite(sandbox, "GET api/2/field", lambda fields, _: [f | {"name": "Feld"} for f in fields])
    sandbox.dialect.site.type_names |= {"epic": "Vorhaben", "sub-task": "Unteraufgabe"}
    pulled = items(sandbox)
    assert list(pulled) == [*"ABCDEF", "Doing"]
    assert (pulled["A"].points, pulled["A"].epic, pulled["Doing"].sprint) == (5, "SW-7", "1")


def test_an_account_that_cannot_see_the_sprint_field_is_told_so(sandbox):
    rewrite(sandbox, "GET api/2/field", lambda fs, _: [f for f in fs if f["name"] != "Sprint"])
    with pytest.raises(TrackerError, match="cannot see the Sprint field"):
        pull(sandbox)


def test_an_item_carries_its_type_status_labels_epic_and_address(sandbox):
    sandbox.board.edit("A", kind="bug", status="started", labels=["x", "y"])
    sandbox.board.edit("Epic", elsewhere=True)
    item = items(sandbox)["A"]
    assert (item.kind, item.status, item.labels) == ("Bug", "In Progress", ("x", "y"))
    assert (item.epic, item.epic_title) == ("OPS-7", "Epic")
    assert (item.url, item.followers) == (f"{sandbox.origin}/browse/SW-1", ())


def test_priorities_follow_the_sites_order_and_may_be_missing(sandbox):
    sandbox.board.edit("B", priority=None)
    snapshot = pull(sandbox)
    assert [item.priority for item in snapshot.items][:6] == [1, None, 2, 3, 3, 4]
    assert (snapshot.priority_levels, snapshot.items[0].priority_name) == (5, "Highest")


def test_priorities_can_be_listed_in_the_settings(sandbox):
    pulled = items(sandbox, priorities=["low", "Highest"])
    assert [pulled[name].priority for name in "FAB"] == [1, 2, None]


def test_priorities_outlive_clouds_deprecated_lists(cloud):
    cloud.dialect.site.priorities = ("Low", "Medium", "High", "Highest")
    refuse_route(cloud, "GET api/2/priority", 410)
    pulled = items(cloud)
    assert pulled["A"].priority < pulled["F"].priority
    refuse_route(cloud, "GET api/2/priority/search", 410)
    pulled = items(cloud)
    assert pulled["F"].priority < pulled["A"].priority


def test_the_last_column_with_statuses_is_done_whatever_the_category(sandbox):
    sandbox.dialect.site.columns = (("new",), ("done", "started"), ())
    with connected(sandbox) as tracker:
        assert "Doing" not in [item.title for item in tracker.pull().items]
        assert tracker.locate([sandbox.key("Doing")])[sandbox.key("Doing")].done


def test_a_done_category_is_never_planned_whatever_its_column(sandbox):
    sandbox.dialect.site.columns = (("new", "done"), ("started",))
    sandbox.dialect.site.filter_shared = False
    rewrite(sandbox, CONFIGURATION, lambda reply, _: reply | {"columnConfig": None})
    assert "Done" not in items(sandbox)


def test_a_story_that_the_board_hides_is_left_alone_and_named(sandbox):
    sandbox.dialect.site.columns = (("new",), ("done",))
    sandbox.board.edit("A", status="started")
    snapshot = pull(sandbox)
    assert [blocker.key for blocker in snapshot.outside] == ["SW-1"]
    assert "SW-1" not in [item.key for item in snapshot.items]
    assert "SW-1" in snapshot.notices[0].stories


@pytest.mark.parametrize("sorted_keys", [True, False])
@pytest.mark.parametrize("reverse", [True, False])
def test_the_open_sprint_is_chosen_by_state_not_position(kind, sorted_keys, reverse):
    def reordered(page, _):
        for issue in page["issues"] if reverse else ():
            (issue["fields"].get(site.SPRINT_FIELD) or []).reverse()
        return page

    board = board_with_history([5, 5])
    board.edit_sprint("Sprint 4", goal="Ship [it],id=1,state=CLOSED,\nname=x]")
    board.add("Carried", sprint="Sprint 4", past_sprints=["Sprint 1", "Sprint 2"])
    board.add("Left behind", sprint="Sprint 2")
    with serving(kind, board, sorted_sprint_keys=sorted_keys) as sandbox:
        rewrite_searches(sandbox, reordered)
        assert [item.sprint for item in pull(sandbox).items] == ["4", None]


@given(
    name=st.text("ab,=[] \n", max_size=20),
    goal=st.lists(st.sampled_from([",id=99,", "name=", ",state=CLOSED", "]", "[id=3,", "\n", ","])),
    state=st.sampled_from(["closed", "active", "future"]),
    sorted_keys=st.booleans(),
)
def test_no_name_or_goal_confuses_data_centers_sprint_text(name, goal, state, sorted_keys):
    board = FullBoard()
    item = board.add("A", sprint=board.add_sprint(name, state, goal="".join(goal)))
    options = jira_site.FullSite(cloud=False, sorted_sprint_keys=sorted_keys)
    text = options.issue_json(board, item, ["*all"])["fields"][site.SPRINT_FIELD]
    assert [(mention.id, mention.state) for mention in mentions(text)] == [(1, state)]


def test_sprint_text_without_a_state_is_settled_by_the_sprint_api(data_center):
    set_field(data_center, site.SPRINT_FIELD, ["Sprint@1[goal=<null>,id=3]"])
    with connected(data_center) as tracker:
        assert {p.sprint for p in tracker.locate(["SW-1", "SW-2"]).values()} == {"3"}
        assert len(requests_to(data_center, "/sprint/3$")) == 1
        data_center.board.edit_sprint("Sprint 3", state="closed")
        assert tracker.locate(["SW-1"])["SW-1"].sprint is None


def test_a_story_in_a_sprint_that_cannot_be_seen_is_left_alone(data_center):
    set_field(data_center, site.SPRINT_FIELD, ["Sprint@1[id=77,name=Secret]"])
    # Jira's search knows better where this one is.
    assert {name: item.sprint for name, item in items(data_center).items()} == {"Doing": "1"}


def test_an_unreadable_sprint_field_is_not_taken_for_the_backlog(data_center):
    set_field(data_center, site.SPRINT_FIELD, ["Sprint 1"])
    with pytest.raises(TrackerError, match="names no sprint"):
        pull(data_center)


def test_several_active_sprints_and_undated_future_ones(sandbox):
    sandbox.board.edit_sprint("Sprint 3", state="active")
    sandbox.board.add_sprint("Later")
    sprints = pull(sandbox).sprints
    assert [(sprint.name[-1], sprint.state, bool(sprint.end)) for sprint in sprints] == [
        ("1", "active", True),
        ("3", "active", True),
        ("2", "future", True),
        ("4", "future", True),
        ("r", "future", False),
    ]


@pytest.mark.parametrize("state", ["active", "future"])
def test_another_teams_sprint_is_neither_filled_nor_emptied(sandbox, state):
    sandbox.board.move("A", sandbox.board.add_sprint("Theirs", state, elsewhere=True))
    with connected(sandbox) as tracker:
        snapshot = tracker.pull()
        assert "Theirs" not in [s.name for s in (*snapshot.sprints, *tracker.sprints())]
    assert [(b.key, b.sprint.name) for b in snapshot.outside] == [("SW-1", "Theirs")]
    backlog = build_backlog(snapshot, sandbox.settings(capacity=10))
    assert "SW-1" not in [story.id for story in backlog.stories]
    assert any("sprint_boards" in message for message in notices(snapshot))


def test_sprints_created_on_another_board_can_be_claimed(sandbox):
    sandbox.board.move("A", sandbox.board.add_sprint("Ours too", elsewhere=True))
    snapshot = pull(sandbox, sprint_boards=[site.OTHER_BOARD_ID])
    assert (snapshot.sprints[-1].name, snapshot.items[0].sprint) == ("Ours too", "5")


def completed(sandbox, **overrides):
    sprints = pull(sandbox, **overrides).sprints
    return [sprint.completed_points for sprint in sprints if sprint.state == "closed"]


@pytest.mark.parametrize("filter_shared", [True, False])
def test_velocity_counts_delivered_stories_once_in_the_sprint_that_finished_them(
    kind, filter_shared
):
    board = board_with_history([10, 20])
    after_the_end = board.sprint("Sprint 3").start
    board.add("Carried", points=1, status="done", sprint="Sprint 2", past_sprints=["Sprint 1"])
    for name, fields in {
        "Unfinished": {"status": "started"},
        "Dropped": {"status": "removed"},
        "Late": {"finished_at": after_the_end},
        "Epic": {"kind": "epic"},
        "Task": {"kind": "sub-task", "parent": "Carried"},
        "Theirs": {"elsewhere": True},
        "In the active one": {"sprint": "Sprint 3", "past_sprints": ["Sprint 2"]},
        "Unestimated": {"points": None},
    }.items():
        board.add(name, **{"points": 100, "status": "done", "sprint": "Sprint 2", **fields})
    with serving(kind, board, filter_shared=filter_shared) as sandbox:
        assert completed(sandbox) == [10, 21]
        assert completed(sandbox, dropped=[]) == [10, 121]


def test_only_recent_sprints_are_counted_in_one_search(kind):
    with serving(kind, board_with_history(range(1, 61))) as sandbox:
        assert completed(sandbox) == list(range(51, 61))
        assert len(requests_to(sandbox, "/2/search")) == 2
        assert completed(sandbox, velocity_sprints=12) == list(range(49, 61))


def test_closed_sprints_are_ordered_by_when_they_closed(kind):
    board = board_with_history([10, 20, 30])
    board.sprints = dict(reversed(board.sprints.items()))
    with serving(kind, board) as sandbox:
        assert completed(sandbox) == [10, 20, 30]


def test_started_and_flagged_stories_are_told_from_the_rest(sandbox):
    sandbox.board.edit("B", flagged=True)
    read = items(sandbox)
    assert [name for name, item in read.items() if item.started] == ["Doing"]
    assert [name for name, item in read.items() if item.flagged] == ["B"]
