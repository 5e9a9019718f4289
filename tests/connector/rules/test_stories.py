"""Which stories are planned, and the rules between them."""

import math

import pytest
from hypothesis import Phase, given, settings

from connector.errors import SourceError
from connector.rules.build import build_backlog
from connector.snapshot import OutsideBlocker, Snapshot
from planner import Backlog, Stop, solve
from planner.model.evaluation import violations
from tests.support.snapshots import (
    built,
    item,
    noticed,
    planning_settings,
    reasons,
    snapshots,
    sprint,
    stories,
)

PIN, ANY = ["sprintwright-pin"], ["sprintwright-any"]
STRICT = {"rules": {"same_sprint_prerequisites": False}}
WAIVED = {"rules": {"unchosen_prerequisites": "waived"}}


def alt(name):
    return [f"sprintwright-alt-{name}"]


def elsewhere(key, number=None):
    return OutsideBlocker(key=key, sprint=number and sprint(number, id=f"other {number}"))


def test_the_active_sprint_is_left_alone_and_counts_as_met():
    backlog = built([item("A", sprint="s1"), item("B", blocked_by=["A"], related=["A"])])
    (story,) = backlog.stories
    assert (story.id, story.after_all, story.affinity, backlog.set_aside) == ("B", (), {}, ())


def test_only_a_future_sprint_of_the_board_is_a_storys_sprint():
    places = {"A": "s3", "B": "s1", "C": "unlisted", "D": None}
    items = [item(key, sprint=place) for key, place in places.items()]
    backlog = built(items, sprints=[sprint(1, "closed"), sprint(3)])
    assert [story.sprint for story in backlog.stories] == ["s3", None, None, None]


def test_a_story_that_is_read_twice_is_planned_once():
    assert [story.points for story in built([item("A", 2), item("A", 5)]).stories] == [2]


@pytest.mark.parametrize("points", [None, -1, math.nan, math.inf])
def test_a_missing_or_impossible_estimate_gets_the_median_and_a_flag(points):
    backlog = built([item("A", 1), item("B", 5), item("C", 8), item("D", points)])
    assert stories(backlog)["D"].points == 5
    assert noticed(backlog, "counted as 5") == ["D"]


def test_the_default_estimate_can_be_set():
    assert built([item("A", None)], settings={"default_points": 2}).stories[0].points == 2


def test_the_switches_reach_the_backlog():
    rules = {"skip_sprints": True, **STRICT["rules"], **WAIVED["rules"]}
    others = {"handoff_days": 0, "confidence": 0.85}
    assert built([], settings={"rules": rules}).rules.model_dump() == rules | others


def test_an_oversize_story_and_an_oversize_cycle_are_set_aside_with_their_dependants():
    cycle = [item("C", 8, blocked_by=["D"]), item("D", 8, blocked_by=["C"])]
    backlog = built([item("A", 1e300), item("B", blocked_by=["A"]), *cycle, item("E")])
    assert (set(reasons(backlog)), list(stories(backlog))) == (set("ABCD"), ["E"])


def test_a_link_to_itself_is_ignored_and_flagged():
    backlog = built([item("A", blocked_by=["A"], related=["A"], alternative_to=["A"])])
    assert backlog.stories[0].after_all == ()
    assert noticed(backlog, "Blocked by itself") == ["A"]


def test_labels_can_be_renamed_and_have_any_letter_case():
    labels = {"pin_label": "Hold", "any_label": "Either", "alternative_label": "Or:"}
    items = [
        item("A", labels=["HOLD", "or:Pay"], sprint="s3"),
        item("B", labels=["OR:pay", *PIN]),
        item("C", labels=["either"], blocked_by=["A", "B"]),
    ]
    backlog = built(items, settings=labels)
    assert [story.pinned for story in backlog.stories] == [True, False, False]
    assert backlog.alternatives == ((("A",), ("B",)),)
    assert stories(backlog)["C"].after_any == ("A", "B")


def test_a_story_pinned_in_the_backlog_holds_up_what_needs_it_and_nothing_else():
    items = [
        item("A", labels=PIN),
        item("B", 4, blocked_by=["A"], sprint="s2"),
        item("C", blocked_by_any=["A", "B"]),
        item("D", blocked_by_any=["A", "E"]),
        item("E"),
    ]
    backlog = built(items)
    assert list(reasons(backlog)) == ["A", "B", "C"]
    assert "pinned" in reasons(backlog)["A"]
    assert "depends on A" in reasons(backlog)["B"]
    assert stories(backlog)["D"].after_any == ("E",)
    assert backlog.sprints[0].capacity == 6


@pytest.mark.parametrize(
    "fields",
    [
        {"labels": ANY, "blocked_by": ["A"], "has_finished_blocker": True},
        {"labels": ANY, "blocked_by": ["A", "active"]},
        {"blocked_by_any": ["A", "active"]},
        {"blocked_by_any": ["A", "soon"]},
    ],
)
def test_one_met_blocker_frees_an_any_of_story(fields):
    items = [item("A"), item("active", sprint="s1"), item("B", **fields)]
    story = stories(built(items, outside=[elsewhere("soon", 1)]))["B"]
    assert (story.after_all, story.after_any, story.not_before) == ((), (), None)


@pytest.mark.parametrize(
    ("number", "rules", "earliest"),
    [(1, {}, None), (2, {}, None), (3, {}, "s3"), (2, STRICT, "s3"), (6, {}, "Sprint 6")],
)
def test_a_dated_outside_blocker_sets_the_earliest_sprint(number, rules, earliest):
    backlog = built([item("A", blocked_by=["X"])], outside=[elsewhere("X", number)], settings=rules)
    assert (backlog.stories[0].not_before, backlog.notices) == (earliest, ())


def test_a_filtered_out_blocker_in_an_undated_sprint_of_this_board_is_respected():
    sprints = [sprint(number, start=None, end=None) for number in (1, 2)]
    outside = [OutsideBlocker(key="X", sprint=sprints[1])]
    backlog = built([item("A", blocked_by=["X"])], sprints=sprints, outside=outside)
    assert backlog.stories[0].not_before == "s2"


def test_all_of_waits_for_the_last_outside_blocker_and_any_of_for_the_first():
    items = [item("A", blocked_by=["X", "Y"]), item("B", blocked_by_any=["X", "Y", "Z"])]
    backlog = built(items, outside=[elsewhere("X", 3), elsewhere("Y", 4), elsewhere("Z")])
    assert [story.not_before for story in backlog.stories] == ["Sprint 4", "s3"]


def test_an_any_of_story_uses_an_outside_blocker_only_when_it_has_no_other():
    items = [
        item("held", labels=PIN),
        item("free"),
        item("A", blocked_by_any=["free", "X"]),
        item("B", blocked_by_any=["held", "X"]),
    ]
    backlog = built(items, outside=[elsewhere("X", 3)])
    waits = [(story.after_any, story.not_before) for story in backlog.stories[1:]]
    assert waits == [(("free",), None), ((), "s3")]
    assert noticed(backlog, "though X would do") == ["A"]


def test_an_undated_or_unseen_blocker_is_flagged():
    backlog = built([item("A", blocked_by=["X", "Y"])], outside=[elsewhere("X")])
    assert noticed(backlog, "Blocked by X") == noticed(backlog, "Blocked by Y") == ["A"]


def test_a_blocker_years_away_does_not_add_years_of_sprints():
    backlog = built([item("A", blocked_by=["X"])], outside=[elsewhere("X", 500)])
    assert "too far off" in reasons(backlog)["A"]
    assert len(backlog.sprints) == 2


def test_alternatives_come_from_labels_and_links():
    items = [
        item("A", labels=alt("pay")),
        item("B", labels=alt("pay--card")),
        item("C", labels=[*alt("pay"), *alt("pay--card")]),
        item("D", alternative_to=["A"]),
        item("E", alternative_to=["F"]),
        item("F"),
    ]
    assert built(items).alternatives == ((("A",), ("B", "C"), ("D",)), (("E",), ("F",)))


def test_a_story_in_two_groups_keeps_one_and_a_lone_option_is_planned():
    items = [item("A", labels=alt("y") + alt("x")), item("B", labels=alt("x"))]
    backlog = built([*items, item("C", labels=alt("y"))])
    assert backlog.alternatives == ((("A",), ("B",)),)
    assert noticed(backlog, "more than one group") == ["A"]
    assert noticed(backlog, "no other option") == ["C"]


@pytest.mark.parametrize("is_finished", [False, True])
@pytest.mark.parametrize("rules", [{}, WAIVED])
def test_work_begun_or_finished_settles_a_group(is_finished, rules):
    items = [
        item("rest", labels=alt("pay--card")),
        item("loser", labels=alt("pay--cash")),
        item("after loser", blocked_by=["loser"]),
    ]
    if is_finished:
        backlog = built(items, chosen_labels=alt("PAY--card"), settings=rules)
    else:
        backlog = built(
            [item("first", labels=alt("pay--card"), sprint="s1"), *items], settings=rules
        )
    assert backlog.alternatives == ()
    assert list(reasons(backlog)) == (["loser"] if rules else ["loser", "after loser"])


def test_an_option_is_set_aside_whole():
    items = [item("A", labels=alt("x--1") + PIN), item("B", labels=alt("x--1"))]
    backlog = built([*items, item("C", labels=alt("x"))])
    assert (list(reasons(backlog)), list(stories(backlog))) == (["A", "B"], ["C"])


def test_a_relates_link_is_mutual_and_outweighs_an_epic():
    items = [item("A", epic="E", related=["B"]), item("B", epic="E"), item("C", epic="E")]
    assert stories(built(items))["B"].affinity == {"A": 1, "C": 0.2}
    assert stories(built(items, settings={"epic_affinity": 0.5}))["C"].affinity["A"] == 0.5
    assert stories(built(items, settings={"epic_affinity": 0}))["B"].affinity == {"A": 1}


def test_an_epic_of_a_thousand_pulls_on_a_story_less_than_one_link():
    backlog = built([item(f"K{i}", epic="E") for i in range(1000)], settings={"capacity": 3000})
    assert all(0 < sum(story.affinity.values()) < 1 for story in backlog.stories)
    assert set(backlog.stories[500].affinity) == {"K498", "K499", "K501", "K502"}


# Shrinking a case that needs a search takes minutes.
@settings(max_examples=60, phases=[Phase.generate])
@given(snapshots, planning_settings)
def test_any_snapshot_gives_one_backlog_that_can_be_planned(snapshot, planning):
    try:
        backlog = build_backlog(snapshot, planning)
    except SourceError:
        assert planning.capacity is None
        return
    assert Backlog.from_dict(backlog.to_dict()) == backlog
    assert build_backlog(Snapshot(**snapshot.model_dump()), planning) == backlog
    active = {one.id for one in snapshot.sprints if one.state == "active" and one.id}
    first_seen = {one.key: one for one in reversed(snapshot.items) if one.key}
    expected = {key for key, one in first_seen.items() if one.sprint not in active}
    assert {*stories(backlog), *reasons(backlog)} == expected
    plan = solve(backlog, stop=Stop(generations=1), threads=1).recommended
    assert violations(backlog, plan.assignment) == []
