"""A programme on every tracker, through the real clients, and checked by reading it back."""

from contextlib import closing

import pytest

from connector.trackers.protocol import open_tracker
from tests.support.programme_site import empty_site, programme_on
from tests.support.sandboxes import KINDS
from tests.support.slow import slow_for

POINTS = {
    "api": {"Schema": 5, "Import": 5, "Index": 4, "Chore": 5},
    "web": {"Screen": 8, "Upload": 3, "Footer": 5},
    "app": {"Widget": 8, "Sync": 5, "Icon": 2},
}
# The last three come from a sub-task's link, and from one epic that blocks another.
HANDOFFS = [
    ("Schema", "Screen"), ("Screen", "Widget"),
    ("Import", "Upload"), ("Index", "Sync"), ("Index", "Icon"),
]  # fmt: skip
HANDOFF_DAYS, DATA_LIMIT, CAPACITY = 1, 5, 10


def shop():
    site = empty_site(future=2)
    site.teams["web"].also_shows = ("app",)
    for team, stories in POINTS.items():
        for name, points in stories.items():
            site.add(name, team=team, points=points)
    for epic, stories in (("Search", ["Index"]), ("Offline", ["Sync", "Icon"])):
        site.add(epic, kind="epic")
        for name in stories:
            site.edit(name, parent=epic)
    site.add("Import task", kind="sub-task", parent="Import")
    for first, then in (*HANDOFFS[:2], ("Import task", "Upload"), ("Search", "Offline")):
        site.link(first, "blocks", then)
    for name in ("Schema", "Import"):
        site.edit(name, labels=["data"])
    return site


def read_back(programme):
    """The sprint that holds each story, by the story's title."""
    held = {}
    for team, board in programme.pipeline.settings.teams("shop").items():
        with closing(open_tracker(board)) as tracker:
            snapshot = tracker.pull()
        future = {it.id: it for it in snapshot.sprints if it.state == "future"}
        held |= {it.title: future[it.sprint] for it in snapshot.items if it.title in POINTS[team]}
    return held


@pytest.mark.parametrize("kind", slow_for(KINDS, "jira-dc", "azure-devops"))
def test_every_handoff_limit_and_capacity_holds_on_the_boards(kind, tmp_path):
    keys = {
        "shop": {"handoff_days": HANDOFF_DAYS},
        "each": {"api": {"limits": {"label:data": DATA_LIMIT}}},
    }
    with programme_on(kind, tmp_path, shop(), create_sprints=True, **keys) as programme:
        report = programme.sync()
        assert report.complete
        assert {it.team for it in report.new_sprints} >= {"web", "app"}
        held = read_back(programme)
        for first, then in HANDOFFS:
            assert (held[first].end.date() - held[then].start.date()).days <= HANDOFF_DAYS
        assert held["Schema"] != held["Import"]
        assert all(programme.board.load(it.name) <= CAPACITY for it in held.values())
        assert "planned for app, whose board is the narrower" in programme.notices(report.run)

        programme.sandbox.log.clear()
        assert programme.sync(seed=5).moves == ()
        assert programme.sandbox.writes == []
        assert programme.pipeline.pins("shop").listed() == []
        programme.pipeline.undo(report.run)
        assert programme.places() == {}
        assert programme.pipeline.pins("shop").listed() == []


@pytest.mark.parametrize("kind", ["jira-cloud", "azure-devops"])
def test_a_sprint_that_two_boards_share_has_a_capacity_for_each(kind, tmp_path):
    site = empty_site(future=0)
    site.delete_sprint("Web Sprint 1")
    dates = site.sprint("Api Sprint 1")
    after = {"start": dates.end, "end": dates.end + (dates.end - dates.start)}
    shared = site.add_sprint("Api Sprint 2", team="api", chosen_by=(site.teams["web"],), **after)
    site.add("Schema", team="api", points=10)
    # Jira lists another board's sprint only once it holds one of this board's issues.
    site.add("Screen", team="web", points=2, sprint=shared)
    site.add("Upload", team="web", points=4)
    web = {"capacity": 6} | ({"sprint_boards": [101]} if kind == "jira-cloud" else {})
    with programme_on(kind, tmp_path, site, each={"web": web}) as programme:
        assert programme.sync().complete
        assert programme.places() == dict.fromkeys(("Schema", "Screen", "Upload"), shared.name)


def test_teams_that_divide_one_jira_board_by_jql_each_plan_their_own(tmp_path):
    site = empty_site()
    site.add("Front", team="api", points=8, labels=["front"], sprint="Api Sprint 2")
    site.add("Back", team="api", points=8, labels=["back"])
    each = {"api": {"jql": "labels = back"}, "web": {"board": 101, "jql": "labels = front"}}
    with programme_on("jira-dc", tmp_path, site, each=each) as programme:
        backlog = programme.store.runs.backlog(programme.sync().run)
        assert {it.title: (it.team, it.pinned) for it in backlog.stories} == {
            "Front": ("web", False),
            "Back": ("api", False),
        }
        assert programme.places() == {"Front": "Api Sprint 2", "Back": "Api Sprint 2"}
