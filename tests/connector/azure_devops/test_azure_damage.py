"""Whatever is wrong with a reply, the outcome is a right plan, a notice or a clear error."""

from contextlib import suppress
from datetime import date, timedelta

import pytest

from connector.errors import SourceError, TrackerError
from connector.rules.build import build_backlog
from connector.writer.journal import Move
from connector.writer.sending import Writer
from tests.support.azure import azure, sent, team
from tests.support.damage import EACH, Damage
from tests.support.journal import MemoryJournal
from tests.support.sandbox import board_with_history, connected
from tests.support.sandboxes.azure_project import TeamMember

SAMPLE = 30
MOST_REQUESTS = 150
RUNNING = {"Doing": "Sprint 2", "In a week": "Sprint 2\\Week 1", "Theirs": "Other team's"}


def full_board():
    """A little of all that is read."""
    board = board_with_history([10], future=1)
    running = board.sprint("Sprint 2")
    board.add_sprint("Sprint 2\\Week 1", elsewhere=True)
    board.add_sprint("Other team's", elsewhere=True, start=running.start, end=running.end)
    board.edit_sprint("Sprint 3", days_off=(running.end.date() + timedelta(days=3),))
    board.add("A", points=3, labels=["ui"], parent=board.add("Feature", kind="epic"))
    board.add("Task", kind="sub-task", parent="A")
    board.link("Task", "blocks", board.add("B", points=2, priority=1))
    for name, sprint in RUNNING.items():
        board.add(name, points=1, sprint=sprint)
    return board


def read_and_write(sandbox, tracker):
    """What a plan would rest on. The writer is then told to move all that was read as free."""
    snapshot = tracker.pull()
    backlog = build_backlog(snapshot, sandbox.settings())
    places = {item.key: item.sprint for item in snapshot.items}
    moves = [
        Move(key=story.id, source=places[story.id], target=sprint.id)
        for sprint in backlog.sprints[:1]
        for story in backlog.stories
        if story.title != "B"
    ]
    with suppress(TrackerError):
        Writer(tracker, MemoryJournal(moves), snapshot.sprints).apply()
    stories = {(it.id, it.points, it.weight, it.after_all, it.sprint) for it in backlog.stories}
    sprints = [(it.id, it.capacity, it.start) for it in backlog.sprints]
    return (stories, sprints), set(backlog.notices)


def serving():
    members = {"Sprint 3": [TeamMember(6, ((date(2020, 1, 1), date(2020, 1, 2)),))]}
    return team(full_board(), members=members)


def clean_run():
    with serving() as (sandbox, tracker):
        return *read_and_write(sandbox, tracker), sandbox.possible_damage(seed=11)


def outcome(damage, right, usual_notices):
    with serving() as (sandbox, tracker):
        sandbox.faults.damage(damage)
        try:
            facts, notices = read_and_write(sandbox, tracker)
        except (TrackerError, SourceError) as error:
            assert ". " in str(error), f"No remedy for {damage}"
            result = "error"
        else:
            result = "right" if facts == right else "notice" if notices - usual_notices else "other"
    places = sandbox.board.assignment()
    assert {k: v for k, v in places.items() if v in RUNNING.values()} == RUNNING, damage
    assert len(sandbox.log) < MOST_REQUESTS, damage
    return result


def could_be_true(damage):
    """With a link, a day off or a story left out, a reply is simply that of another board."""
    return damage.kind in ("absent", "null", "empty")


@pytest.fixture(scope="module")
def clean():
    return clean_run()


def test_a_sample_of_all_possible_damage(clean):
    right, notices, possible = clean
    assert len(right[0]) == 2
    outcomes = {damage: outcome(damage, right, notices) for damage in possible[:SAMPLE]}
    assert [it for it in outcomes if outcomes[it] == "other" and not could_be_true(it)] == []
    assert {"right", "error"} <= set(outcomes.values())


@pytest.mark.parametrize("field", ["id", "routeTemplate"])
def test_a_damaged_list_of_routes_fails_one_run_and_not_the_next(field):
    once = Damage(path="/_apis", kind="reshaped", field=("value", EACH, field), lasting=False)
    with azure() as sandbox:
        sandbox.faults.damage(once)
        with connected(sandbox) as tracker, pytest.raises(TrackerError):
            tracker.pull()
        sandbox.log.clear()
        with connected(sandbox) as tracker:
            assert {"A", "F"} <= {item.title for item in tracker.pull().items}
        assert len(sent(sandbox, "/_apis")) == 1


def test_new_stories_are_not_lost_when_the_backlog_omits_their_state(clean):
    field = ("workItemTypeMappedStates", EACH, "states", "New")
    damage = Damage(path="/backlogconfiguration", kind="absent", field=field)
    assert outcome(damage, *clean[:2]) == "right"
