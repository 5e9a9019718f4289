"""A sheet's finished work gives a history, a velocity and a forecast."""

from datetime import UTC, datetime, timedelta

import pytest

from config.planning import PlanningSettings
from connector.errors import SourceError
from connector.teams import today
from planner.forecasting.forecast import why_no_forecast


def ago(days):
    return today() - timedelta(days)


def sheet(*more, written=str, since=0):
    """Two points are finished every other day, for twelve weeks."""
    rows = [
        f"D{n},2,Done,{written(ago(since + 150))},{written(ago(since + n))},Web"
        for n in range(1, 86, 2)
    ]
    header = "ID,Points,Status,Created,Closed,Team"
    return "\n".join([header, f"A,3,To Do,{written(ago(9))},,Web", *rows, *more])


def said(loaded):
    return " ".join(notice.message for notice in loaded.backlog.notices)


def milliseconds(day):
    return f"{datetime.fromordinal(day.toordinal()).replace(tzinfo=UTC).timestamp():.0f}000"


@pytest.mark.parametrize(
    "written", [str, milliseconds, "{:%d/%b/%y} 9:05 AM".format, "{:%m/%d/%Y}".format]
)
def test_created_and_finished_dates_give_a_velocity_and_a_forecast(load, written):
    backlog = load(sheet("X,8,Cancelled,,,Web", written=written), capacity=None).backlog
    assert (backlog.velocity, backlog.sprints[0].capacity) == ((14,) * 6, 14)
    assert (len(backlog.history), backlog.history[-1].finished) == (43, ago(1))
    assert (backlog.stories[0].created, backlog.sprints[0].id) == (ago(9), "Sprint 1")
    assert why_no_forecast(backlog) is None


def test_an_old_export_has_the_pace_of_its_own_day(load):
    assert load(sheet(since=200), capacity=None).backlog.velocity == (14,) * 6


def test_a_bulk_close_is_no_pace(load):
    tidied = [f"T{n},5,Done,{ago(400)},{ago(20)},Web" for n in range(60)]
    loaded = load(sheet(*tidied), capacity=None)
    assert max(loaded.backlog.velocity) <= 14 and "clear-out" in said(loaded)


def test_each_team_has_its_own_past(load):
    others = [f"P{n},1,Done,{ago(150)},{ago(n)},App" for n in range(1, 44, 7)]
    backlog = load(sheet("B,1,To Do,,,App", *others), capacity=None, teams=True).backlog
    assert {team.id: team.velocity for team in backlog.teams} == {"Web": (14,) * 6, "App": (2,) * 3}


def test_a_date_of_the_past_that_cannot_be_read_is_named_and_stops_nothing(load):
    loaded = load("ID,Points,Status,Created,Closed\nA,1,,,\nB,1,Done,1/2/2026,3/4/2026\n")
    assert not loaded.backlog.history and "--date-order" in said(loaded)


@pytest.mark.parametrize("finished", ["Closed", "Resolved"])
def test_swapped_dates_of_the_past_are_named_with_a_remedy_that_works(load, finished):
    swapped = (
        sheet().replace("Created,Closed", f"{finished},Created").replace(f"To Do,{ago(9)}", ",")
    )
    cause = f"Columns E ('Created') and D ('{finished}') seem to be swapped"
    with pytest.raises(SourceError) as error:
        load(swapped, capacity=None)
    assert str(error.value).startswith(cause) and "D1, D3" in str(error.value)
    assert "--column created=D --column finished=E" in str(error.value)
    assert cause in said(load(swapped))

    mended = load(swapped, capacity=None, columns=(("created", "D"), ("finished", "E")))
    assert mended.backlog.velocity == (14,) * 6 and "swapped" not in said(mended)


def test_one_row_that_ends_before_it_begins_is_no_swap(load):
    assert "swapped" not in said(load(sheet(f"X,2,Done,{ago(3)},{ago(30)},Web"), capacity=None))


def test_a_lack_of_capacity_names_the_date_that_could_not_be_read(load):
    with pytest.raises(SourceError, match=r"Row 3, .* --date-order .* has no capacity"):
        load("ID,Points,Status,Created,Closed\nA,1,,,\nB,1,Done,1/2/2026,3/4/2026\n", capacity=None)


def test_the_states_setting_overrules_any_guess(load):
    states = {"Parked": "blocked", "Resolved": "started", "Live": "done", "Cut": "ready"}
    rows = "".join(f"{state},1,{state}\n" for state in states)
    items = load(
        f"ID,Points,Status\n{rows}", settings=PlanningSettings(states=states)
    ).snapshot.items
    assert [(item.key, item.started, item.flagged) for item in items] == [
        ("Parked", False, True),
        ("Resolved", True, False),
        ("Cut", False, False),
    ]
