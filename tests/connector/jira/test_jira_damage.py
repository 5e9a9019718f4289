"""Whatever is wrong with a reply, the outcome is a right plan, a notice or a clear error."""

import pytest

from benchmarks.rival_task import fill_in_backlog_order
from connector.errors import SourceError, TrackerError
from connector.rules.build import build_backlog
from connector.writer.changes import changes_for
from connector.writer.sending import Writer
from tests.support.damage import EACH, Damage
from tests.support.journal import MemoryJournal
from tests.support.sandbox import JIRA_KINDS, board_with_history, connected, serving
from tests.support.slow import slow_for

SAMPLE = 30
MOST_REQUESTS = 150
RUNNING = {"Doing": "Sprint 2", "Theirs": "Their sprint"}


def full_board():
    """A little of all that is read. Sprint 2 is active, and the velocity is 10."""
    board = board_with_history([10], future=2)
    board.add_sprint("Their sprint", "active", elsewhere=True)
    for name, sprint in RUNNING.items():
        board.add(name, points=1, sprint=sprint)
    board.add("B", points=3, sprint="Sprint 4", labels=["sprintwright-pin"])
    board.add("A", points=5, parent=board.add("Epic", kind="epic"))
    board.add("C", points=8, priority=1, sprint="Sprint 4")
    board.link("C", "blocks", board.add("Task", kind="sub-task", parent="A"))
    return board


def serve(kind):
    return serving(kind, full_board(), page_size=4)


def plan_and_write(sandbox):
    """Where the stories end up, and all that the user is told."""
    with connected(sandbox) as tracker:
        snapshot = tracker.pull()
        backlog = build_backlog(snapshot, sandbox.settings())
        changes = changes_for(
            snapshot, backlog, fill_in_backlog_order(backlog), create_sprints=False
        )
        journal = MemoryJournal(changes.moves)
        Writer(tracker, journal, snapshot.sprints).apply()
    reasons = (it.reason for it in (*backlog.set_aside, *journal.moves()) if it.reason)
    return sandbox.board.assignment(), {*backlog.notices, *reasons}


def outcome(kind, damage, right, usually_told):
    with serve(kind) as sandbox:
        sandbox.faults.damage(damage)
        try:
            places, told = plan_and_write(sandbox)
            result = "right" if places == right else "notice" if told - usually_told else "silent"
        except (TrackerError, SourceError) as error:
            assert ". " in str(error), f"No remedy for {damage}"
            result = "error"
    places = sandbox.board.assignment()
    assert {k: v for k, v in places.items() if v in RUNNING.values()} == RUNNING, damage
    assert len(sandbox.log) < MOST_REQUESTS, damage
    return result


def could_be_true(damage):
    """With a link, a label or a sprint left out of its list, it is the reply of another board."""
    return damage.kind == "empty" or (damage.kind == "absent" and damage.field[-1] == EACH)


def clean_run(kind):
    with serve(kind) as sandbox:
        return *plan_and_write(sandbox), sandbox.possible_damage(seed=11)


@pytest.mark.parametrize("kind", slow_for(JIRA_KINDS, "jira-dc"))
def test_a_sample_of_all_possible_damage(kind):
    right, told, possible = clean_run(kind)
    assert [right[name] for name in "ABC"] == ["Sprint 4", "Sprint 4", "Sprint 3"]
    outcomes = {damage: outcome(kind, damage, right, told) for damage in possible[:SAMPLE]}
    assert [it for it in outcomes if outcomes[it] == "silent" and not could_be_true(it)] == []
    assert {"right", "error"} <= set(outcomes.values())


@pytest.mark.parametrize(
    ("field", "expected"), [(("parent",), "right"), (("issuelinks", EACH, "inwardIssue"), "notice")]
)
def test_a_sub_tasks_link_is_not_lost_without_a_word(field, expected):
    right, told, _ = clean_run("jira-dc")
    damage = Damage(path="/search", kind="absent", field=("issues", EACH, "fields", *field))
    assert outcome("jira-dc", damage, right, told) == expected


def test_a_cloud_site_that_does_not_say_so_ends_in_an_error_with_a_remedy():
    with serve("jira-cloud") as sandbox:
        sandbox.faults.damage(Damage(path="/serverInfo", kind="absent", field=("deploymentType",)))
        with pytest.raises(TrackerError, match=r"\(410\).*removed. Try again"):
            plan_and_write(sandbox)
