"""What a comparison says of two plans, and what a what-if does to one."""

import random
from contextlib import closing
from datetime import timedelta

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.rival_task import fill_in_backlog_order
from config.settings import Settings
from planner import Backlog, BacklogError
from planner.explaining.outlook import Outlook
from planner.model.evaluation import violations
from tests.support.programmes import sprint, story
from tests.support.strategies import programmes
from worker.edits.what_if_edits import Due, First
from worker.options import RunOptions
from worker.pipeline import Pipeline
from worker.planning.around import EarlierPlan
from worker.planning.what_if import imagined, settled_plan
from worker.questions.comparison import compare, compare_runs
from worker.store import open_store

TEAMS, FEATURES = ("api", "web"), ("Pay", "Search", "Help")
seeds = st.integers(0, 10**6)


def backlog_of(stories, capacity=10, first=1, **rest):
    numbers = range(first, 28)
    sprints = [sprint(team, number, capacity=capacity) for team in TEAMS for number in numbers]
    return Backlog.from_dict({"sprints": sprints, "stories": stories, **rest})


def random_stories(seed):
    chance, stories = random.Random(seed), []
    for number in range(chance.randint(6, 20)):
        needs = [each["id"] for each in stories if chance.random() < 0.06]
        facts = {"epic": FEATURES[number % 3], "after_all": needs, "weight": chance.randint(1, 9)}
        stories.append(story(f"S{number}", chance.choice(TEAMS), chance.randint(1, 8), **facts))
    return stories


def released(stories, **rest):
    members = [each["id"] for each in stories if each["epic"] != "Help"]
    milestones = [{"id": "2.4", "stories": members, "due": "2027-02-28"}]
    return backlog_of(stories, milestones=milestones, **rest)


def filled(backlog):
    return Outlook(backlog, fill_in_backlog_order(backlog))


def after(outlook, *edits):
    earlier = EarlierPlan(backlog=outlook.backlog, assignment=outlook.assignment, preference=None)
    options = RunOptions(hypothetical=True, around={"run": "any"}, edits=edits)
    plan = imagined(earlier, options.all_edits)
    assert violations(Backlog.from_dict(dict(plan.backlog)), plan.assignment) == []
    return Outlook(plan.backlog, plan.assignment)


def only(cause, items):
    none = {"scope": 0, "pace": 0, "order": 0}
    return all(item.causes == none | {cause: item.days} for item in items)


def by_id(then, now, finished=None):
    return {item.id: item for item in compare(then, now, finished)}


@given(seeds)
def test_a_plan_against_itself_shows_no_change(seed):
    outlook = filled(released(random_stories(seed)))
    for item in compare(outlook, outlook):
        assert (item.then, item.is_changed, set(item.causes.values())) == (item.now, False, {0})


@given(seeds, seeds, st.integers(8, 20), st.integers(1, 4))
def test_causes_sum_to_the_slip_whatever_has_changed(seed, other, capacity, first):
    then = filled(released(random_stories(seed)))
    now = filled(released(random_stories(other), capacity=capacity, first=first))
    for item in compare(then, now):
        assert sum(item.causes.values()) == item.days == (item.now.done - item.then.done).days


@given(seeds, st.integers(1, 8))
def test_a_change_of_scope_alone_is_put_down_to_scope(seed, points):
    stories, chance = random_stories(seed), random.Random(seed)
    more = [each | {"points": points} if chance.random() < 0.2 else each for each in stories]
    for number in range(3):
        new = story(f"N{number}", chance.choice(TEAMS), points, epic=chance.choice(FEATURES))
        more.insert(chance.randrange(len(more)), new)
    then, now = filled(released(stories)), filled(released(more))
    assert only("scope", compare(then, now)) and only("scope", compare(now, then))


@given(seeds, st.sampled_from([8, 9, 13, 20]))
def test_a_change_of_pace_alone_is_put_down_to_pace(seed, capacity):
    stories = random_stories(seed)
    then, now = filled(released(stories)), filled(released(stories, capacity=capacity))
    assert only("pace", compare(then, now))


@given(seeds)
def test_a_change_of_order_alone_is_put_down_to_order(seed):
    stories = random_stories(seed)
    assert only("order", compare(filled(released(stories)), filled(released(stories[::-1]))))


@settings(max_examples=10)
@given(programmes(), seeds)
def test_a_what_if_with_no_edits_changes_no_date(tmp_path, backlog, seed):
    with closing(open_store(f"sqlite:///{tmp_path}/db")) as store:
        pipeline, brief = Pipeline(Settings(), store), RunOptions(generations=1, threads=1)
        assume(fill_in_backlog_order(backlog))
        base = pipeline.execute(pipeline.create_file_run(backlog, "a.json", options=brief).id)
        again = RunOptions(hypothetical=True, around={"run": base.id}, generations=2, seed=seed)
        run = pipeline.execute(pipeline.create_run(None, options=again).id)
        comparison = compare_runs(store, base, run)
    assert all(item.then == item.now for item in (comparison.whole, *comparison.items))


def queue(keys, epic):
    return [story(key, points=10, epic=epic) for key in keys]


@pytest.mark.parametrize(("started", "cause"), [("A", "pace"), ("C", "order")])
def test_only_work_that_is_started_out_of_turn_changes_the_order(started, cause):
    stories = queue("ABC", "Pay")
    then = filled(backlog_of([*stories[:2], stories[2] | {"epic": "Help"}]))
    begun = [each | {"started": each["id"] == started} for each in stories]
    now = filled(backlog_of([*begun[:2], begun[2] | {"epic": "Help"}], first=2))
    causes = by_id(then, now)["Pay"].causes
    assert causes[cause] == 14
    assert bool(causes["order"]) == (cause == "order")


def test_a_sprint_lost_to_each_cause_is_told_apart():
    then = filled(backlog_of([*queue("ABCD", "Pay"), *queue("X", "Help")]))
    # Two sprints went by and finished one story. X has jumped the queue, and N and O are new.
    now = filled(backlog_of([*queue("X", "Help"), *queue("BCNOD", "Pay")], first=3))
    pay = by_id(then, now)["Pay"]
    assert (pay.days, pay.causes) == (56, {"scope": 28, "pace": 14, "order": 14})
    assert (pay.then.points, pay.now.points) == (40, 50)


def test_another_teams_new_order_is_not_blamed_for_what_new_scope_has_shuffled():
    web = [story(key, "web", 10, epic="Search") for key in "XY"]
    pay, help_page = queue("A", "Pay"), queue("B", "Help")
    then = filled(backlog_of([*pay, *help_page, *web]))
    backlog = backlog_of([*pay, *help_page, *queue("N", "Help"), *web[::-1]])
    now = Outlook(backlog, {"B": "api1", "N": "api2", "A": "api3", "Y": "web1", "X": "web2"})
    assert by_id(then, now)["Pay"].causes == {"scope": 28, "pace": 0, "order": 0}


def test_a_story_that_was_dropped_is_less_scope_and_no_faster_pace():
    then, now = (
        filled(backlog_of(queue("ABCD", "Pay"))),
        filled(backlog_of(queue("CD", "Pay"), first=2)),
    )
    assert by_id(then, now, {"A"})["Pay"].causes == {"scope": -14, "pace": 0, "order": 0}
    assert by_id(then, now, {"A", "B"})["Pay"].causes == {"scope": 0, "pace": -14, "order": 0}


@settings(max_examples=20)
@given(seeds, st.sampled_from(TEAMS), st.integers(1, 200))
def test_more_capacity_delays_nothing_and_less_hastens_nothing(seed, team, percent):
    then = filled(released(random_stories(seed)))
    for change in (percent, -percent / 2.5):
        items = compare(then, after(then, {"kind": "capacity", "team": team, "percent": change}))
        assert all(item.days * change <= 0 for item in items) and only("pace", items)


@settings(max_examples=20)
@given(seeds, st.sampled_from(FEATURES), st.sampled_from(TEAMS))
def test_each_edit_gives_a_sound_plan_and_is_put_down_to_its_own_cause(seed, feature, team):
    then = filled(released(random_stories(seed)))
    for cause, edit in [
        ("scope", {"kind": "drop", "feature": feature}),
        ("scope", {"kind": "add", "name": feature, "team": team, "points": 25}),
        ("order", {"kind": "move", "feature": feature, "team": team}),
        ("order", {"kind": "first", "feature": feature}),
    ]:
        assert only(cause, compare(then, after(then, edit)))
    assert (
        after(then, {"kind": "due", "release": "2.4", "due": "2027-03-31"}).assignment
        == then.assignment
    )


@settings(max_examples=20)
@given(programmes(), seeds)
def test_added_work_keeps_every_rule_and_choice_of_a_tangled_programme(backlog, seed):
    plan = fill_in_backlog_order(backlog)
    team = random.Random(seed).choice(backlog.sprints)
    assume(plan and team.capacity)
    now = after(
        Outlook(backlog, plan), {"kind": "add", "name": "N", "team": team.team, "points": 1}
    )
    assert {key for key in plan if now.assignment.get(key)} == {key for key in plan if plan[key]}


def test_capacity_changes_the_pace_too_and_only_from_its_day():
    teams = [{"id": team, "velocity": [10] * 4} for team in TEAMS]
    then = filled(backlog_of(queue("ABCD", "Pay"), teams=teams))
    now = after(then, {"kind": "capacity", "team": "API", "points": 20}).backlog
    assert (now.velocity_of("api"), now.velocity_of("web")) == ((20,) * 4, (10,) * 4)
    since = then.backlog.sprints[2].start - timedelta(1)
    later = after(then, {"kind": "capacity", "team": "api", "percent": 100, "since": since})
    assert [each.capacity for each in later.backlog.sprints[:4]] == [10, 10, 20, 20]
    assert later.backlog.velocity_of("api") == (15,) * 4
    assert by_id(then, later)["Pay"].days == -14


def test_a_date_is_kept_where_it_can_be_and_what_makes_way_keeps_its_turn():
    stories = [*queue("A", "Help"), *queue("B", "Search"), *queue("C", "Pay"), *queue("D", "Tax")]
    dated = [{"id": "2.4", "stories": ["C"], "due": "2027-02-14"}]
    then = filled(backlog_of(stories, milestones=dated))
    before = EarlierPlan(backlog=then.backlog, assignment=then.assignment, preference=None)

    def settled(day):
        plan = settled_plan(before, imagined(before, [Due(release="2.4", due=day)]))
        return plan and "".join(sorted(plan, key=plan.get))

    assert settled("2027-03-31") == "ABCD"
    assert settled("2027-01-17") == "CABD"
    assert settled("2027-01-10") is None  # No plan meets it, so a search finds the least late.
    # What goes first does not make way for a date.
    edits = [First(feature="Tax"), Due(release="2.4", due="2027-01-17")]
    assert settled_plan(before, imagined(before, edits)) is None


def test_work_that_outgrows_the_sprints_gets_projected_ones_and_no_story_is_lost():
    sprints = [sprint("api", number) for number in (1, 2)]
    then = filled(Backlog.from_dict({"sprints": sprints, "stories": queue("AB", "Pay")}))
    now = after(
        then, {"kind": "capacity", "percent": -50}, {"kind": "add", "name": "Tax", "points": 9}
    )
    assert not now.backlog.set_aside and now.whole.last.projected
    assert by_id(then, now)["Tax"].now.points == 9
    assert now.whole.done - then.whole.done >= timedelta(42)


@pytest.mark.parametrize(
    ("edit", "offer"),
    [
        ({"kind": "capacity", "team": "wbe", "percent": 5}, "no team 'wbe'.*api, web"),
        ({"kind": "drop", "feature": "Serch"}, "Did you mean 'Search'"),
        ({"kind": "move", "feature": "Pay", "team": "apii"}, "Did you mean 'api'"),
        ({"kind": "due", "release": "2.41", "due": "2027-03-01"}, "Did you mean '2.4'"),
    ],
)
def test_an_unknown_name_is_answered_with_the_nearest(edit, offer):
    with pytest.raises(BacklogError, match=offer):
        after(filled(released(random_stories(1))), edit)
