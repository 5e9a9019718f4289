"""What the terminal shows of a programme, in a window of 80 columns."""

import io
from datetime import date

import pytest
from rich.console import Console

from connector.files.export.plan_rows import milestone_rows, sprint_rows, story_rows
from planner import Result
from planner.explaining.outlook import Outlook
from planner.explaining.reselection import with_selected
from planner.forecasting.forecast import forecast_entries
from planner.model.evaluation import plan_of
from sprintwright.cli.layout import Screen
from sprintwright.cli.plan_view import print_result
from tests.support.commands import flat
from tests.support.programmes import programme, story

BACKLOG = programme(
    story("SCHEMA", points=10, uses={"ios": 5}, epic="Pay"),
    story("SCREEN", "web", 10, after_all=["SCHEMA"], epic="Pay"),
    story("HELP", "web", 4),
    milestones=[
        {"id": "2.4", "stories": ["SCREEN"], "due": "2027-01-24"},
        {"id": "Docs", "stories": ["HELP"], "due": "2027-02-01"},
    ],
    teams=[{"id": "api", "velocity": [5] * 4}, {"id": "web", "velocity": [10] * 4}],
)
PLANS = [
    {"SCHEMA": "api1", "SCREEN": "web2", "HELP": "web1"},
    {"SCHEMA": "api2", "SCREEN": "web3", "HELP": "web1"},
    {"SCHEMA": "api1", "SCREEN": "web2", "HELP": "web2"},
]
LATE = {
    "id": "2.4",
    "due": "2027-01-24",
    "done": "2027-01-31",
    "days_late": 7,
    "causes": [{"kind": "chain", "sentence": "It waits for api."}],
    "remedies": [
        {"kind": "take_out", "sentence": "Take out SCREEN."},
        {"kind": "move_date", "sentence": "Move it a week."},
    ],
}


def result_of(backlog=BACKLOG, **more):
    plans = [plan_of(backlog, plan) for plan in PLANS]
    forecast = forecast_entries(backlog, PLANS[0])
    known = {"milestones": [LATE], "forecast": forecast, "backlog_order": plans[1]}
    return Result(selected=0, plans=plans, search={"algorithm": "x"}, **known | more)


def shown(result, backlog=BACKLOG):
    console = Console(file=io.StringIO(), width=80)
    print_result(Screen(console), backlog, result)
    assert max(map(len, console.file.getvalue().splitlines())) <= 80
    return flat(console.file.getvalue())


def test_milestones_come_first_then_each_team_then_the_forecast():
    text = shown(result_of())
    parts = [
        "plan 0 meets 1 of 2 dates",
        "2.4 24 Jan 2027 31 Jan 2027 7 days late <1 % 14 Feb 2027",
        "Docs 1 Feb 2027 17 Jan 2027 likely >99 % 17 Jan 2027",
        "2.4 is 7 days late Why It waits for api. Fix Take out SCREEN. Or Move it a week.",
        "Against backlog order: 14 days less late",
        "Team api 1 story, 10 points, ends 17 Jan 2027",
        "Limits: ios 5 of 5 SCHEMA 10",
        "Team web 2 stories, 14 points, ends 31 Jan 2027",
        "SCREEN 10 for 2.4; after SCHEMA (api)",
        "All the work 31 Jan 2027 14 Feb 2027 14 Feb 2027 14 Feb 2027 Pay 31 Jan 2027",
    ]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)


@pytest.mark.parametrize(
    ("bound", "words"),
    [
        (7, "Proven: no plan does better."),
        (3, "Proven: every plan is at least 3 days late."),
        (0, "A plan that is less late is not ruled out."),
    ],
)
def test_only_what_is_proven_is_said_of_lateness(bound, words):
    assert f"7 days late in all. {words}" in shown(result_of(days_late_bound=bound))


def test_a_count_of_several_teams_sprints_says_that_it_is_a_sum():
    fewest = {"plan": 0, "sprints": 3, "bound": 3, "proven": True}

    assert "takes 3 sprints, summed over the teams, which" in shown(
        result_of(fewest_sprints=fewest)
    )


def test_without_histories_it_says_why_there_is_no_chance():
    backlog = BACKLOG.model_copy(update={"teams": ()})
    text = shown(result_of(backlog), backlog)
    assert "Chance" not in text
    assert "There is too little for api, web." in text


def test_another_plan_gets_its_own_dates_and_no_remedies_that_were_not_tried_for_it():
    text = shown(with_selected(BACKLOG, result_of(), 1))
    assert "2.4 24 Jan 2027 14 Feb 2027 21 days late <1 % 28 Feb 2027" in text
    assert "Take out" not in text


def test_a_plan_that_is_just_as_late_keeps_the_remedies():
    late, _ = with_selected(BACKLOG, result_of(), 2).milestones
    assert late.remedies[0].moves == {"HELP": "web1"}


def test_an_export_names_teams_and_milestones_and_ends_each_team_at_its_own_last_sprint():
    plan = plan_of(BACKLOG, PLANS[0])
    header, *stories = story_rows(BACKLOG, plan)
    screen = dict(zip(header, stories[-1], strict=True))
    assert (screen["Team"], screen["ID"], screen["Milestone"]) == ("web", "SCREEN", "2.4")
    sprints = [row[:2] for row in sprint_rows(BACKLOG, plan)]
    assert sprints[1:] == [["api", "api1"], ["web", "web1"], ["web", "web2"]]
    assert [(row[0], row[3]) for row in milestone_rows(Outlook(BACKLOG, PLANS[0]))][1:] == [
        ("2.4", 7),
        ("Docs", 0),
    ]


def test_a_date_that_is_met_on_paper_but_likely_to_slip_is_not_called_on_time():
    due = BACKLOG.milestones[0].model_copy(update={"due": date(2027, 1, 31)})
    backlog = BACKLOG.model_copy(update={"milestones": (due,)})
    assert "2.4 31 Jan 2027 31 Jan 2027 at risk <1 %" in shown(result_of(backlog), backlog)


def test_a_story_shows_its_own_due_date_rather_than_its_own_name():
    backlog = programme(
        story("HELP", "web", 4),
        milestones=[{"id": "HELP", "name": "HELP Pages", "stories": ["HELP"], "due": "2027-02-01"}],
    )
    plan = plan_of(backlog, {"HELP": "web1"})
    result = Result(selected=0, plans=(plan,), search={"algorithm": "nsga2"})
    assert "HELP 4 due 1 Feb 2027" in shown(result, backlog)
