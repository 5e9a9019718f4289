"""What the forecast learns from finished work."""

import json

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from benchmarks.rival_task import fill_in_backlog_order
from planner import Backlog, BacklogError
from planner.explaining.outlook import Outlook
from planner.forecasting.backtest import backtest
from planner.forecasting.forecast import Forecaster, forecast_entries
from tests.support.commands import invoke
from tests.support.histories import day, past, velocity_of
from tests.support.programmes import sprint, story

NOISE = 0.03


def board(history, points=(4,) * 8, *, capacity=8, due=None, dated=None, **more):
    stories = [story(f"S{n}", points=size) for n, size in enumerate(points)]
    keys = [each["id"] for each in stories][:dated]
    capacities = capacity if isinstance(capacity, list) else [capacity] * 12
    return Backlog.from_dict(
        {
            "sprints": [sprint("api", j, capacity=c) for j, c in enumerate(capacities, 1)],
            "stories": stories,
            "milestones": [{"id": "Next", "stories": keys, "due": day(due, -1)}] if due else [],
            "history": history,
            "velocity": velocity_of(history) if history else [],
        }
        | more
    )


def entry(backlog, kind="backlog", plan=None):
    entries = forecast_entries(backlog, plan or fill_in_backlog_order(backlog))
    return next(each for each in entries if each.kind == kind)


def notices(backlog):
    return " ".join(notice.message for notice in Forecaster(backlog).notices())


def test_a_team_that_is_never_interrupted_keeps_to_its_plan():
    whole = entry(board(past()))
    assert (whole.sprints, whole.unwritten_days) == ({"50": 4, "85": 4, "95": 4}, 0)


def test_interruptions_take_their_share_and_are_named_as_the_delay():
    whole = entry(board(past(old=4, new=4)))
    assert (whole.sprints["85"], whole.unwritten_sprints, whole.unwritten_days) == (8, 4, 56)


def test_a_release_grows_as_earlier_ones_did():
    steady, growing = (
        entry(board(past(old=8 - added, added=added), due=4), "milestone") for added in (0, 3)
    )
    assert (steady.chance, steady.unwritten_days) == (1, 0)
    assert growing.chance < 0.25
    assert growing.sprints["50"] >= 6
    assert growing.unwritten_sprints == growing.sprints["85"] - 4


def test_a_release_gets_the_share_of_the_team_that_earlier_ones_got():
    upkeep = [item | {"release": "", "epic": ""} for item in past(old=4)]
    assert entry(board(past(old=4) + upkeep, due=4), "milestone").sprints["85"] == 8


def test_one_storys_own_date_does_not_grow():
    own = [{"id": "S0", "stories": ["S0"], "due": day(1, -1)}]
    assert entry(board(past(old=5, added=3), [2], milestones=own), "milestone").chance == 1


def test_without_history_the_forecast_says_what_it_leaves_out():
    backlog = board([], velocity=[8] * 6)
    assert entry(backlog).unwritten_days is None
    assert "not written yet is left out" in entry(backlog).left_out
    assert entry(board(past(), due=4)).left_out is None


def test_a_forecast_saved_by_an_earlier_release_also_says_what_it_leaves_out():
    backlog = board([], velocity=[8] * 6)
    saved = [entry(backlog).but(left_out=None)]
    outlook = Outlook(backlog, fill_in_backlog_order(backlog), saved)
    assert "not written yet is left out" in outlook.whole.left_out


def test_a_young_board_is_not_taken_to_finish_only_young_work():
    history = [item | {"created": day(-6, -1 - n % 10)} for n, item in enumerate(past(sprints=6))]
    assert entry(board(history, [4] * 24)).sprints["85"] == 12


def test_stand_in_work_is_part_of_the_delay_from_unwritten_work():
    guess = story("E~1", points=8, weight=0)
    whole = entry(board([], velocity=[8] * 6, stand_ins=[guess]).joined())
    assert (whole.sprints["85"], whole.unwritten_sprints) == (5, 1)


@pytest.mark.parametrize(
    ("today", "blocked", "chance"), [(-14, False, 1), (-14, True, 0), (-1, False, 0)]
)
def test_a_date_waits_for_what_is_left_of_the_active_sprint(today, blocked, chance):
    running = {"id": "A", "points": 8, "blocked": blocked, "milestones": ["Now"]}
    backlog = board(
        [],
        velocity=[8] * 6,
        today=day(0, today),
        active=[{"team": "api", "start": day(-1), "end": day(0, -1), "stories": [running]}],
        milestones=[{"id": "Now", "stories": [], "due": day(0, -1)}],
    )
    assert entry(backlog, "milestone").chance == pytest.approx(chance, abs=0.1)
    assert entry(backlog).sprints["85"] == 5 - chance


def test_impossible_history_is_skipped_with_a_notice():
    wrong = [
        {"created": day(-1), "finished": day(-2), "points": 90},
        {"created": day(-1), "finished": day(9), "points": 90},
    ]
    backlog = board(past() + wrong, velocity=[8] * 16)
    assert "skips 2 items" in notices(backlog)
    assert entry(backlog) == entry(board(past()))


def test_history_of_more_than_two_years_ago_is_left_out():
    backlog = board(past(sprints=60))
    assert "leaves out the oldest 64" in notices(backlog)


def test_a_bulk_close_is_not_pace():
    closed = [{"created": day(-50), "finished": day(-1, 13)}] * 60
    backlog = board(past() + closed)
    assert backlog.velocity[-1] == 68
    assert "closed in bulk on 3 Jan 2027" in notices(backlog)
    assert entry(backlog) == entry(board(past()))


def test_an_import_day_is_not_growth():
    imported = [
        item | {"created": day(-7, 1)} if item["finished"] > day(-7, 1) else item for item in past()
    ]
    backlog = board(imported, due=4)
    assert "created in bulk" in notices(backlog)
    assert entry(backlog, "milestone").chance == 1


@settings(max_examples=12, phases=[Phase.generate])
@given(
    st.lists(st.integers(1, 5), min_size=4, max_size=12),
    st.lists(st.integers(5, 12), min_size=12, max_size=12),
    st.integers(0, 11),
    st.integers(3, 8),
)
def test_more_capacity_or_less_work_never_lowers_a_chance(points, capacities, which, due):
    history = past(old=7, new=2, added=1, luck=3, seed=which)
    given = {"history": history, "points": points, "capacity": capacities, "due": due, "dated": -1}
    plan = fill_in_backlog_order(board(**given))

    def chance(**changes):
        return entry(board(**given | changes), "milestone", plan).chance

    def changed(amounts, by):
        return [amount + by * (n == which % len(amounts)) for n, amount in enumerate(amounts)]

    least = chance() - NOISE
    assert chance(capacity=changed(capacities, 20)) >= least
    assert chance(capacity=[each + 5 for each in capacities]) >= least
    assert chance(velocity=[1.2 * each for each in velocity_of(history)]) >= least
    assert chance(points=changed(points, -1)) >= least


def test_a_back_test_counts_the_dates_that_held():
    steady = {(each.kind, each.level): each for each in backtest(board(past()))}
    assert steady["backlog", 85].held == steady["backlog", 85].judged == 10
    assert steady["milestone", 85].held == steady["milestone", 85].judged > 0
    stalled = [
        item | {"finished": max(item["finished"], day(0, -n % 12 - 13))}
        if item["finished"] >= day(-5)
        else item
        for n, item in enumerate(past())
        if item["finished"] < day(-3)
    ]
    slowed = {(each.kind, each.level): each for each in backtest(board(stalled))}
    assert slowed["backlog", 85].held < slowed["backlog", 85].judged


def test_a_back_test_without_history_says_what_it_needs():
    with pytest.raises(BacklogError, match="created and finished dates"):
        backtest(board([], velocity=[8] * 9))


def test_the_command_speaks_in_plain_words(tmp_path):
    path = tmp_path / "backlog.json"
    path.write_text(json.dumps(board(past()).to_dict()))
    assert "On 10 past days, the 85 % date held 10 times." in invoke("backtest", path).stdout
    levels = json.loads(invoke("backtest", path, "--json").stdout)["levels"]
    assert levels[1] == {"kind": "backlog", "level": 85, "judged": 10, "held": 10}
