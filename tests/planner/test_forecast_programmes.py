"""Forecasts across teams. A team that never varies makes each outcome certain."""

from datetime import date, timedelta

import pytest
from hypothesis import Phase, assume, given, settings

from benchmarks.rival_task import fill_in_backlog_order
from planner import Backlog, Result, Stop, solve
from planner.forecasting.forecast import Forecaster, forecast_entries, why_no_forecast
from planner.model.backlog import Team
from planner.model.result import NO_HISTORY
from tests.support.programmes import programme, sprint, story
from tests.support.strategies import MONDAY, programmes


def fortnight_end(number):
    return MONDAY + timedelta(14 * number - 1)


def paces(api, web):
    return [{"id": "api", "velocity": [api] * 4}, {"id": "web", "velocity": [web] * 4}]


def medians(backlog, **plan):
    forecast = Forecaster(backlog).forecast(plan)
    return {key: forecast.finish([key]).likely[0].position for key in plan}


def test_a_delay_passes_along_a_hand_off_while_the_waiting_team_does_other_work():
    stories = [story("A", points=9), story("B", "web", 9, after_all=["A"]), story("C", "web", 9)]
    plan = {"A": "api1", "B": "web2", "C": "web3"}
    assert medians(programme(*stories, teams=paces(9, 9)), **plan) == {"A": 1, "B": 2, "C": 1}
    assert medians(programme(*stories, teams=paces(3, 9)), **plan) == {"A": 3, "B": 4, "C": 1}


def test_work_that_was_held_up_still_takes_its_time():
    waiting = [story(key, "web", 10, after_all=["A"]) for key in "BC"]
    backlog = programme(story("A", points=10), *waiting, teams=paces(2, 10))
    assert medians(backlog, A="api1", B="web2", C="web3") == {"A": 5, "B": 6, "C": 7}


def test_a_delay_goes_on_through_the_waiting_teams_own_links():
    stories = [story("A", points=9), story("B", "web", after_all=["A"])]
    backlog = programme(story("C", "web", after_all=["B"]), *stories, teams=paces(3, 9))
    assert medians(backlog, A="api1", B="web2", C="web2")["C"] == 4


@pytest.mark.parametrize(("handoff_days", "done"), [(0, 4), (13, 3)])
def test_a_late_hand_off_follows_the_rule_for_hand_offs(handoff_days, done):
    stories = [story("A", points=9), story("B", "web", after_all=["A"])]
    backlog = programme(*stories, teams=paces(3, 9), rules={"handoff_days": handoff_days})
    assert medians(backlog, A="api1", B="web2")["B"] == done


def test_any_one_of_several_prerequisites_is_enough():
    stories = [story("A", points=9), story("B", "web"), story("C", "web", after_any=["A", "B"])]
    assert medians(programme(*stories, teams=paces(1, 9)), A="api1", B="web1", C="web2")["C"] == 1


def test_an_epic_that_blocks_another_passes_its_delay_on():
    stories = [story("A", points=4), story("B", points=4), story("C", "web")]
    backlog = programme(
        *stories, teams=paces(2, 9), orderings=[{"first": ["A", "B"], "then": ["C"]}]
    )
    assert medians(backlog, A="api1", B="api1", C="web2")["C"] == 5


def test_what_a_date_needs_is_done_first_within_its_sprint():
    milestone = {"id": "M", "stories": ["B"], "due": fortnight_end(1)}
    stories = story("A", points=5), story("B", points=5)
    backlog = programme(*stories, teams=paces(5, 5), milestones=[milestone])
    assert medians(backlog, A="api1", B="api1") == {"A": 2, "B": 1}


def test_no_carried_over_work_is_done_in_a_sprint_without_capacity():
    sprints = [sprint("api", 1), sprint("api", 2, capacity=0), sprint("api", 3)]
    backlog = programme(story("A", points=10), sprints=sprints, velocity=[5] * 4)
    assert medians(backlog, A="api1") == {"A": 3}


def test_a_milestones_chance_agrees_with_its_dates():
    stories = [story("A", points=10), story("B", "web", 10, after_all=["A"])]
    teams = [{"id": team, "velocity": [4, 12, 7, 9, 3, 8]} for team in ("api", "web")]
    dues = [fortnight_end(number) for number in range(1, 30)]
    milestones = [{"id": str(due), "stories": ["A", "B"], "due": due} for due in dues]
    backlog = programme(*stories, teams=teams, milestones=milestones)
    whole, *entries = forecast_entries(backlog, {"A": "api1", "B": "web2"})
    assert entries[0].chance == 0 < entries[1].chance < 0.5
    for level, day in whole.dates.items():
        assert str(day) == next(it.id for it in entries if it.chance >= int(level) / 100)


def test_a_kanban_team_is_weeks_and_items_with_a_date_for_each():
    weeks = [
        sprint("web", j, start=MONDAY + timedelta(7 * j - 7), end=MONDAY + timedelta(7 * j - 1))
        for j in (1, 2, 3)
    ]
    items = [story(key, "web", after_all=["A"] * (key == "D")) for key in "BCD"]
    backlog = programme(
        story("A", points=10), *items, sprints=[sprint("api", 1), *weeks], teams=paces(5, 1)
    )
    forecast = Forecaster(backlog).forecast({"A": "api1", "B": "web1", "C": "web2", "D": "web3"})
    days = [forecast.finish([key]).likely[0].end for key in "BCD"]
    assert days == [date(2027, 1, 10), date(2027, 1, 17), date(2027, 2, 7)]


def test_each_team_with_work_needs_a_history_of_its_own():
    teams = [{"id": "api", "velocity": [9] * 4}]
    backlog = programme(story("A"), story("B", "web"), teams=teams, velocity=[9] * 9)
    assert "too little for web." in why_no_forecast(backlog)
    assert forecast_entries(backlog, {"A": "api1", "B": "web1"}) == ()
    assert why_no_forecast(programme(story("A"), teams=teams)) is None


def test_a_result_holds_the_forecast_of_its_selected_plan():
    data = {
        "name": "Shop",
        "sprints": [sprint("api", 1), sprint("api", 2)],
        "stories": [story("A", points=10, epic="Pay", weight=9), story("B", points=10)],
        "milestones": [{"id": "2.4", "stories": ["A"], "due": fortnight_end(2)}],
    }

    def solved(**more):
        return solve(Backlog.from_dict(data | more), algorithm="exact", stop=Stop(seconds=60))

    def entry(kind, key, number):
        levels = ("50", "85", "95")
        dates = dict.fromkeys(levels, str(fortnight_end(number)))
        return {"kind": kind, "id": key, "sprints": dict.fromkeys(levels, number), "dates": dates}

    result = solved(velocity=[5] * 4)
    assert result.to_dict()["forecast"] == [
        entry("backlog", "Shop", 4) | {"left_out": NO_HISTORY},
        entry("epic", "Pay", 2),
        entry("milestone", "2.4", 2) | {"chance": 1},
    ]
    assert Result.model_validate(result.to_dict()) == result
    assert solved(velocity=[5] * 3).to_dict()["forecast"] == []


@pytest.mark.parametrize(
    "hold", [{"sprint": "api3", "pinned": True}, {"not_before": "api3"}, {"uses": {"ios": 1}}]
)
def test_work_that_is_held_in_its_sprint_is_not_pulled_forward(hold):
    sprints = [sprint("api", j, limits={"ios": 1}) for j in (1, 2, 3)]
    backlog = programme(story("A", **hold), story("B"), sprints=sprints, velocity=[9] * 4)
    assert medians(backlog, A="api3", B="api3") == {"A": 3, "B": 1}


def test_a_team_that_is_behind_protects_dated_work_once_its_sprint_has_come():
    stories = [story(key, points=10) for key in "ABC"]
    milestone = {"id": "M", "stories": ["C"], "due": fortnight_end(4)}
    backlog = programme(*stories, teams=paces(5, 5), milestones=[milestone])
    assert medians(backlog, A="api1", B="api2", C="api3")["C"] == 4


@settings(max_examples=40, phases=[Phase.generate])
@given(programmes())
def test_ample_pace_keeps_the_plan_and_a_slow_one_keeps_every_prerequisite(backlog):
    plan = fill_in_backlog_order(backlog)
    assume(plan)
    planned = [each for each in backlog.stories if plan[each.id]]

    def at_pace(velocity):
        teams = tuple(Team(id=name, velocity=velocity) for name in backlog.team_names())
        forecast = Forecaster(backlog.model_copy(update={"teams": teams})).forecast(plan)
        return {each.id: forecast.finish([each.id]) for each in planned}

    assert all(each.likely[-1].end <= each.planned.end for each in at_pace((1e9,) * 4).values())
    slow = at_pace((2, 6, 3, 5))
    for each in planned:
        positions = [moment.position for moment in slow[each.id].likely]
        assert positions == sorted(positions)
        for first in filter(plan.get, each.after_all):
            pairs = zip(slow[first].likely, slow[each.id].likely, strict=True)
            assert all(a.end <= b.end for a, b in pairs)
