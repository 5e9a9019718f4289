"""Spreadsheets with teams, dates and releases, in and out."""

import json
from contextlib import closing

import pytest

from config.load import load_settings
from tests.support.commands import QUICK, flat, invoke
from tests.support.shared import ROOT
from worker.options import RunOptions
from worker.pipeline import Pipeline
from worker.store import open_store

ROADMAP = ROOT / "tests/connector/files/samples/roadmap.csv"
FLAGS = ("--capacity", "Web=10, app=6", "--start", "4 Jan 2027")


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def sheet(tmp_path):
    def write(text):
        (tmp_path / "sheet.csv").write_text(text, encoding="utf-8")
        return tmp_path / "sheet.csv"

    return write


def pulled(path, *flags):
    return json.loads(invoke("pull", path, *flags).stdout)


def milestones(backlog):
    return {it["id"]: (it["due"], it["stories"]) for it in backlog.get("milestones", ())}


def test_teams_have_their_own_dated_sprints_and_share_a_release():
    backlog = pulled(ROADMAP, *FLAGS)
    firsts = {it["team"]: it for it in reversed(backlog["sprints"])}
    assert {team: (it["capacity"], it["start"], it["end"]) for team, it in firsts.items()} == {
        "App": (6, "2027-01-04", "2027-01-17"),
        "Web": (10, "2027-01-04", "2027-01-17"),
    }
    assert milestones(backlog) == {
        "A2": ("2027-01-31", ["A2"]),
        "W2": ("2027-02-03", ["W2"]),
        "2.4": ("2027-02-14", ["A1", "W1"]),
    }


def test_without_the_flags_the_columns_change_nothing_and_the_summary_says_how(sheet):
    rows = [line.split(",") for line in ROADMAP.read_text().splitlines()]
    bare = sheet("\n".join(",".join([*row[:2], *row[3:5]]) for row in rows))
    result = invoke("pull", ROADMAP, "--capacity", 10)
    assert json.loads(result.stdout) | {"name": "sheet"} == pulled(bare, "--capacity", 10)
    assert "('Due') does not bind yet" in flat(result.stderr)
    assert "--start DATE" in flat(result.stderr)


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_an_exported_plan_reads_back_the_same(name):
    result = json.loads(invoke("plan", ROADMAP, *FLAGS, *QUICK, "--json", "--export", name).stdout)
    before, after = pulled(ROADMAP, *FLAGS), pulled(name, *FLAGS)
    places = {story["id"]: story.pop("sprint") for story in after["stories"]}
    assert places == result["plans"][result["selected"]]["assignment"]
    assert (after["stories"], after["milestones"]) == (before["stories"], before["milestones"])


def test_a_jira_export_binds_by_its_epics_dates_and_names_an_undated_version(sheet):
    path = sheet(
        "Summary,Issue key,Issue id,Issue Type,Story Points,Parent,Due date,Fix versions\n"
        "Checkout,P-1,10001,Epic,,,24/Mar/27 12:00 AM,\n"
        "Pay,P-2,10002,Story,3,10001,,2.4\n"
    )
    backlog = pulled(path, "--capacity", 5, "--start", "2027-01-04")
    assert milestones(backlog) == {"P-1": ("2027-03-24", ["P-2"])}
    assert "No date is known for release 2.4" in backlog["notices"][-1]["message"]


def test_releases_and_teams_are_read_as_people_type_them(sheet):
    path = sheet(
        "ID;Points;Crew;Release;Release date\nA;1;App;２．４;1 Mar\nB;1;Ａｐｐ;2.4, 3,1;\n"
        "C;1;app;3,1;1 Apr\nD;1;App;;1 May\n"
    )
    backlog = pulled(path, "--capacity", 5, "--start", "2027-01-04", "--column", "team=Crew")
    assert {story["team"] for story in backlog["stories"]} == {"App"}
    assert milestones(backlog) == {
        "2.4": ("2027-03-01", ["A", "B"]),
        "3,1": ("2027-04-01", ["B", "C"]),
        "D": ("2027-05-01", ["D"]),
    }


def test_a_what_if_on_a_sheet_keeps_its_teams_and_dates(tmp_path):
    config = tmp_path / "sprintwright.toml"
    config.write_text('database_url = "sqlite:///state.db"')
    run = json.loads(invoke("plan", ROADMAP, *FLAGS, *QUICK, "--json").stdout)["run"]
    settings = load_settings(config)
    with closing(open_store(settings.database_url)) as store:
        pipeline, pins = Pipeline(settings, store), {"W3": "Web/Sprint 2"}
        options = RunOptions(based_on=run, pins=pins, generations=1, threads=1)
        again = pipeline.execute(pipeline.create_run(None, options=options).id).id
        before, after = store.runs.backlog(run), store.runs.backlog(again)
        assert store.runs.result(again).recommended.assignment["W3"] == "Web/Sprint 2"
    assert after.milestones == before.milestones
    assert {(it.team, it.capacity) for it in after.sprints} == {("App", 6), ("Web", 10)}


def test_each_team_has_its_own_velocity_and_keeps_to_its_own_sprints(sheet):
    path = sheet(
        "ID,Team,Points,Status,Sprint\n1,Web,8,Done,Web 1\n2,App,3,Done,App 1\n"
        "3,Web,1,To Do,Web 2\n4,App,1,To Do,\n"
    )
    firsts = {it["team"]: it for it in reversed(pulled(path, "--teams")["sprints"])}
    assert [(it["name"], it["capacity"]) for it in firsts.values()] == [("App 2", 3), ("Web 2", 8)]


@pytest.mark.parametrize(
    ("row", "flags", "words"),
    [
        ("A,3,Web,01/02/2027", ("--start", "2027-01-04"), "Row 2, column D ('Due'): '01/02/2027'"),
        ("A,3,Web,", ("--start", "04/01/2027"), "--date-order dmy"),
        ("A,3,,", ("--teams",), "No team is given for A"),
        ("A,3,Web,", ("--capacity", "Wbe=3"), "The teams are Web"),
        ("A,3,Web,", ("--capacity", "Web=3, 4"), "must be TEAM=POINTS"),
        ("A,3,Web,\nB,3,App,", ("--capacity", "Web=3"), '--capacity "Web=3, App=30"'),
    ],
)
def test_bad_input_names_the_remedy(sheet, row, flags, words):
    path = sheet(f"ID,Points,Team,Due\n{row}\n")
    assert words in flat(invoke("pull", path, *flags, code=2).stderr)


@pytest.mark.parametrize(("typed", "meant"), [("Wbe", "Web"), ("Paymnts", "Payments")])
def test_a_row_with_a_mistyped_team_is_named(sheet, typed, meant):
    path = sheet(f"ID,Points,Team\nA,3,{meant}\nB,3,{meant}\nC,3,{typed}\nD,3,Data\n")

    refusal = flat(invoke("pull", path, "--capacity", f"{meant}=9, Data=9", code=2).stderr)
    notices = pulled(path, "--teams", "--capacity", 9)["notices"]

    assert f"It is the team of C. Did you mean '{meant}'?" in refusal
    (slip,) = (notice for notice in notices if "was meant" in notice["message"])
    assert slip["stories"] == ["C"] and slip["message"].startswith(f"{typed}: ")
    assert f"If {meant} was meant" in slip["message"]


def test_a_small_team_with_a_like_name_is_no_slip(sheet):
    path = sheet("ID,Points,Team\nA,3,Team A\nB,3,Team A\nC,3,Team B\n")
    assert "was meant" not in str(pulled(path, "--teams", "--capacity", 9))


def test_a_date_whose_work_is_set_aside_is_not_counted_as_met(sheet):
    path = sheet("Key,Title,Points,Due\nA,Small,3,2099-03-01\nB,Huge,40,2099-03-02\n")

    text = flat(invoke("plan", path, "--capacity", 10, "--start", "2099-01-05", *QUICK).stdout)

    assert "meets 1 of 2 dates" in text
    assert "B Huge has no planned date, as all of it is set aside: B." in text


def test_teams_that_are_planned_as_one_are_pointed_out():
    hint = "add --teams"

    assert hint in flat(invoke("pull", ROADMAP, "--capacity", 10).stderr)
    assert hint not in flat(invoke("pull", ROADMAP, "--capacity", 10, "--teams").stderr)


@pytest.mark.parametrize(("year", "is_warned_of"), [(2020, True), (2099, False)])
def test_a_start_that_has_passed_is_warned_of(year, is_warned_of):
    said = invoke("pull", ROADMAP, "--capacity", 10, "--start", f"{year}-01-05").stderr

    assert ("work is planned in the past" in flat(said)) is is_warned_of


def test_stories_that_block_each_other_get_a_notice(sheet):
    path = sheet("Key,Title,Points,Depends on\nA,One,3,B\nB,Two,3,A\nC,Three,3,A\n")

    notices = pulled(path, "--capacity", 10)["notices"]

    assert [it["stories"] for it in notices if "block each other" in it["message"]] == [["A", "B"]]
