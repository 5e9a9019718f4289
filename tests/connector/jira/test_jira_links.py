import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from config.jira import split_query
from connector.errors import TrackerError
from connector.jira import jql
from connector.rules.build import build_backlog
from sprintwright.sandbox.dialect import RefusalError
from tests.support.jira_boards import SPRINT_CHECKS, items, pull, requests_to
from tests.support.sandboxes.board import FullBoard
from tests.support.sandboxes.jira_site import FullSite, parse

ANY = {"blocked_by_any_links": ["is enabled by"]}
ALTERNATIVE = {"alternative_links": ["is an alternative to"]}


def planned(sandbox, **overrides):
    backlog = build_backlog(pull(sandbox, **overrides), sandbox.settings(capacity=10))
    return {story.title: story for story in backlog.stories}


def test_blocks_points_forward_and_depends_on_backward(sandbox):
    sandbox.board.link("E", "depends", "F")
    sandbox.board.link("C", "duplicates", "F")
    blocked = {name: item.blocked_by for name, item in items(sandbox).items() if item.blocked_by}
    assert blocked == {"B": (sandbox.key("A"),), "E": (sandbox.key("F"),)}


def test_a_link_types_direction_can_be_reversed(sandbox):
    pulled = items(sandbox, blocked_by_links=["Blocks"])
    assert (pulled["A"].blocked_by, pulled["B"].blocked_by) == ((sandbox.key("B"),), ())


def test_a_written_wording_overrides_the_default_at_both_ends(sandbox):
    pulled = items(sandbox, related_links=["blocks"])
    assert (pulled["A"].related, pulled["B"].related) == (("SW-2",), ("SW-1",))
    assert (pulled["B"].blocked_by, pulled["C"].related) == ((), ())


@pytest.mark.parametrize("wording", ["is blokked by", "relates to"])
def test_a_wording_that_gives_no_order_is_reported(sandbox, wording):
    snapshot = pull(sandbox, blocked_by_links=[wording], related_links=[])
    assert not any(item.blocked_by for item in snapshot.items)
    assert repr(wording) in snapshot.notices[0].message


def test_one_wording_cannot_mean_two_things(cloud):
    with pytest.raises(ValidationError, match="in both blocked_by_links and related_links"):
        cloud.settings(blocked_by_links=["needs"], related_links=["Needs"])


@pytest.mark.parametrize(("status", "settled"), [("done", True), ("removed", False)])
def test_only_delivered_work_settles_a_choice_of_blockers(sandbox, status, settled):
    board = sandbox.board
    board.edit("A", status=status)
    board.edit("B", labels=["sprintwright-any"])
    board.link("C", "blocks", "B")
    board.link("A", "enables", "E")
    board.link("F", "enables", "E")
    pulled = items(sandbox, **ANY)
    assert (pulled["B"].blocked_by, pulled["B"].has_finished_blocker) == (("SW-3",), settled)
    assert pulled["E"].blocked_by_any == (() if settled else ("SW-6",))


def test_blockers_that_are_not_items_come_with_their_sprints(sandbox):
    board = sandbox.board
    end = board.sprint("Sprint 3").end
    theirs = board.add_sprint("Theirs", end=end, elsewhere=True)
    board.add("Scheduled", elsewhere=True, sprint=theirs)
    board.add("Unscheduled", elsewhere=True)
    board.add("Finished", elsewhere=True, status="done")
    board.move("A", "Sprint 2")
    for blocker in ("Scheduled", "Unscheduled", "Finished", "Epic", "A task"):
        board.link(blocker, "blocks", "F")
    outside = {b.title: b.sprint and b.sprint.end for b in pull(sandbox).outside}
    assert outside == {
        "Scheduled": end,
        "Unscheduled": None,
        "Epic": None,
        "A task": board.sprint("Sprint 2").end,
    }


def test_alternatives_are_linked_at_both_ends(sandbox):
    sandbox.board.link("E", "alternative", "F")
    pulled = items(sandbox, **ALTERNATIVE)
    assert (pulled["E"].alternative_to, pulled["F"].alternative_to) == (("SW-6",), ("SW-5",))


@pytest.mark.parametrize(("status", "still_wanted"), [("done", False), ("removed", True)])
@pytest.mark.parametrize("by", ["link", "group", "option"])
def test_a_delivered_alternative_settles_its_group(sandbox, by, status, still_wanted):
    board = sandbox.board
    if by == "link":
        board.link("E", "alternative", "F")
    for name in "EF" if by != "link" else ():
        board.edit(name, labels=["Sprintwright-alt-pay" + f"--{name}" * (by == "option")])
    board.edit("E", status=status)
    assert ("F" in planned(sandbox, **ALTERNATIVE)) == still_wanted


def test_finished_labels_are_not_sought_on_a_board_without_alternatives(sandbox):
    pull(sandbox)
    assert len(requests_to(sandbox, "/2/search")) == 1 + SPRINT_CHECKS


@pytest.mark.parametrize("filter_shared", [True, False])
def test_a_narrowing_selects_within_the_board(sandbox, filter_shared):
    sandbox.dialect.site.filter_shared = filter_shared
    sandbox.dialect.site.filter_jql = "project = SW OR labels = shared ORDER BY Rank"
    sandbox.board.add("Theirs", elsewhere=True)
    sandbox.board.edit("B", labels=["web"])
    snapshot = pull(sandbox, jql="labels = web OR project = OPS ORDER BY key DESC")
    assert [item.title for item in snapshot.items] == ["B"]
    assert [blocker.title for blocker in snapshot.outside] == ["A"]


def test_a_story_outside_the_narrowing_keeps_its_room_in_a_sprint(sandbox):
    sandbox.board.edit("B", labels=["web"])
    sandbox.board.move("E", "Sprint 2")
    stories = planned(sandbox, jql="labels = web")
    assert {name: story.pinned for name, story in stories.items()} == {"B": False, "E": True}


@pytest.mark.parametrize(
    "narrowing",
    [
        "labels = a) OR (project = OPS",
        "(labels = a",
        'labels = "a',
        'labels = "(") OR (labels = ")"',
        r"labels = a\() OR (labels = b\)",
        "(labels = a ORDER BY key)",
    ],
)
def test_a_narrowing_that_would_escape_its_brackets_is_refused(cloud, narrowing):
    with pytest.raises(ValidationError, match=r"bracket|quotation"):
        cloud.settings(jql=narrowing)


def test_brackets_and_keywords_in_quotation_marks_are_text():
    condition = r"""summary ~ "a) \" order by (" OR summary ~ 'it\'s ('"""
    assert split_query(f"{condition} Order  By rank") == (condition, "rank")


def test_a_narrowing_that_jira_refuses_is_named(sandbox):
    with pytest.raises(TrackerError, match=r"'teem' does not exist.*the jql setting"):
        pull(sandbox, jql="teem = web")


PIECES = ["project = OPS", " OR ", " OR project = OPS", "(", ")", ") OR (", '"', "'", "\\", "NOT "]


@given(st.lists(st.sampled_from(PIECES), min_size=1, max_size=5).map("".join))
def test_no_accepted_narrowing_reaches_another_board(narrowing):
    theirs = FullBoard().add("Theirs", elsewhere=True)
    try:
        condition, _ = split_query(f"project = OPS{narrowing}project = OPS")
        query = parse(jql.all_of("project = SW", condition), FullSite(cloud=True))
    except (ValueError, RefusalError):
        return
    assert query.run([theirs]) == []


@given(st.text("ab\"'\\(), \n\t", min_size=1) | st.text(min_size=1))
def test_any_value_stays_one_value(label):
    board = FullBoard()
    wanted, other = board.add("A", labels=[label]), board.add("B", labels=[label + "x"])
    query = parse(jql.one_of("labels", [label]), FullSite(cloud=True))
    assert query.run([wanted, other]) == [wanted]


def test_a_label_with_quotation_marks_reaches_jira_as_text(sandbox):
    label = 'sprintwright-alt-27"-or-(32\\)'
    sandbox.board.edit("F", labels=[label])
    long_ago = sandbox.board.sprint("Sprint 1").start.replace(year=2020, day=1)
    sandbox.board.edit("E", labels=[label], status="done", finished_at=long_ago)
    assert pull(sandbox).chosen_labels == (label,)
