from datetime import date

from config.planning import PlanningSettings
from connector.rules.build import Member, build_programme
from connector.snapshot import FinishedItem, Release, Snapshot
from tests.support.snapshots import MONDAY, built, item, sprint

DAYS = {"created": date(2026, 1, 5), "finished": date(2026, 2, 2)}


def done(key, points=3, **fields):
    return FinishedItem(key=key, points=points, **DAYS | fields)


def test_history_names_epics_and_releases_as_the_open_stories_do():
    release = Release(name="Spring", due=date(2026, 5, 1))
    story = item("A", epic="E1", epic_title="Checkout", releases=[release], created=DAYS["created"])
    history = [
        done("B", epic="E1", epic_title="Its old title", releases=["1.0", "SPRING"]),
        done("C", None, epic="E2", epic_title="Search", releases=["1.0"]),
    ]
    backlog = built([story], history=history)
    assert [(work.points, work.epic, work.release) for work in backlog.history] == [
        (3, backlog.stories[0].epic, backlog.milestones[0].id),
        (0, "Search", "1.0"),
    ]
    assert backlog.stories[0].created == DAYS["created"]


def test_work_that_two_boards_show_counts_once_for_the_narrower():
    def member(key, history):
        sprints = [sprint(1, "active"), sprint(2)]
        snapshot = Snapshot(
            name=key, items=[item(key)], sprints=sprints, history=history, taken_at=MONDAY
        )
        return Member(snapshot, PlanningSettings(capacity=10))

    teams = {"all": member("A", [done("X", 1), done("Y", 2)]), "web": member("B", [done("Y", 2)])}
    history = build_programme("shop", teams).history
    assert {(work.team, work.points) for work in history} == {("all", 1), ("web", 2)}
