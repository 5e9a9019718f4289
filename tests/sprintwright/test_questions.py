"""`compare`, `baseline` and `what-if` as a programme manager runs them, and the same in the API."""

import gzip
import json
import re
import sqlite3
from base64 import b64decode
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from xml.etree import ElementTree

import pytest
from fastapi.testclient import TestClient
from openpyxl import load_workbook

from sprintwright.sandbox.board import SandboxRelease
from sprintwright.web.app import create_app
from tests.support.commands import QUICK, flat, invoke, team_on
from tests.support.programmes import programme, story
from tests.support.sandbox import board_of
from tests.support.servers import eventually
from worker.service.scheduler import sweep
from worker.store import open_store

BRIEFLY = ("--time-limit", "0.1")
STORED = Path(__file__).parents[1] / "worker" / "stored"


@pytest.fixture
def team(tmp_path):
    """Release 2.4 fills three sprints of 10 points, and is due as the third ends."""
    board = board_of(dict.fromkeys("ABC", 10))
    board.add("Checkout", kind="epic")
    release = SandboxRelease(name="2.4", due=board.sprint("Sprint 4").end.date())
    for name in "ABC":
        board.edit(name, parent="Checkout", releases=(release,))
    with team_on("jira-cloud", tmp_path, board) as team:
        yield team


def grow(team):
    team.board.add("D", points=10, parent="Checkout", releases=team.board.item("A").releases)


def slips(comparison):
    return {item["name"]: (item["days"], item["causes"]) for item in comparison["items"]}


def test_later_plans_are_held_to_a_baseline_which_outlives_retention(team):
    promised, forgotten = team.plan(), team.plan()
    team.invoke("baseline", promised[:6], "2027-Q1")
    grow(team)
    said = flat(team.invoke("plan", "team", *QUICK).stdout)
    assert "Against 2027-Q1" in said and "14 days later scope +14" in said
    latest = team.store.runs.recent()[0].id
    team.json("what-if", latest, "--capacity", "+100%", *BRIEFLY)

    far_off = datetime.now(UTC) + timedelta(days=999)
    with closing(open_store(team.pipeline.settings.database_url, clock=lambda: far_off)) as store:
        sweep(store, team.pipeline.settings)

    assert {run.id for run in team.store.runs.recent()} == {promised, latest} != {forgotten}
    comparison = team.json("compare", "2027-Q1")
    assert (comparison["then"], comparison["now"]) == (promised, latest)
    scope = (14, {"scope": 14, "pace": 0, "order": 0})
    assert slips(comparison) == {"2.4": scope, "Checkout": scope}
    assert f"Run {promised}" in team.invoke("show", "2027-Q1").stdout
    assert "Did you mean '2027-Q1'" in flat(team.invoke("compare", "2027Q1", code=2).stderr)
    assert "already" in team.invoke("baseline", latest, "2027-Q1", code=5).stderr
    team.invoke("baseline", "--remove", "2027-Q1")
    assert team.json("baseline") == []


def test_a_what_if_asks_no_tracker_decides_nothing_and_cannot_be_applied(team):
    base = team.plan()
    team.sandbox.log.clear()
    same = team.json("what-if", base, *BRIEFLY)
    assert all(item["then"] == item["now"] for item in (*same["items"], same["whole"]))
    halved = team.json("what-if", base, "--capacity", "team=5", *BRIEFLY)
    days, causes = slips(halved)["2.4"]
    assert days == causes["pace"] >= 28
    said = flat(team.invoke("what-if", halved["now"], "--due", "2.4=2099-01-01", *BRIEFLY).stdout)
    assert "2.4 is due on 1 Jan 2099" in said and "late on time" in said
    assert "is a what-if" in team.invoke("apply", halved["now"], "--yes", code=5).stderr
    assert "what-if" in team.invoke("show", halved["now"]).stdout
    assert team.sandbox.log == []
    assert team.json("pins", "team") == []
    assert team.store.runs.latest_of_each_board()["team"].id == base


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--drop", "Chekout"], "Did you mean 'Checkout'?"),
        (["--capacity", "20%"], "must have the form TEAM=+20%|TEAM=30"),
        (["--capacity", "-100%"], "greater than -100"),
        (["--due", "2.4=soon"], "check the due"),
        (["--from", "2027-01-01"], "--from goes with --capacity"),
        (["--add", "Gifts=999999"], "Add less"),
    ],
)
def test_a_bad_edit_is_named_and_leaves_no_run(team, flags, words):
    base = team.plan()
    assert words in flat(team.invoke("what-if", base, *flags, code=2).stderr)
    assert [run.id for run in team.store.runs.recent()] == [base]


def test_files_are_compared_across_names_but_other_work_is_not(team):
    def planned(name, *stories):
        (path := team.folder / name).write_text(json.dumps(programme(*stories).to_dict()))
        return team.json("plan", path, *QUICK)["run"]

    pay = [story(key, points=10, epic="Pay") for key in "AB"]
    january, february = planned("jan.json", pay[0]), planned("feb.json", *pay)
    assert slips(team.json("compare", january, february))["Pay"][0] == 14
    for other in (planned("other.json", story("Z")), team.plan()):
        assert "other work" in flat(team.invoke("compare", january, other, code=2).stderr)


@pytest.mark.parametrize("revision", ["0002", "0005"])
def test_runs_that_each_release_saved_are_compared_and_asked_what_if(tmp_path, revision):
    with closing(sqlite3.connect(tmp_path / "old.db")) as connection:
        connection.executescript((STORED / f"{revision}.sqlite.sql").read_text())
    (config := tmp_path / "s.toml").write_text(f'database_url = "sqlite:///{tmp_path}/old.db"')

    def asked(*arguments):
        return json.loads(invoke("--config", config, *arguments, "--json").stdout)

    first = asked("runs")[-1]["id"]
    asked("baseline", first, "first")
    comparison = asked("compare", "first")
    assert comparison["then"] == first != comparison["now"]
    for item in (comparison["whole"], *comparison["items"]):
        assert sum(item["causes"].values()) == item["days"]
    same = asked("what-if", "first", *BRIEFLY)
    assert same["whole"]["then"] == same["whole"]["now"] and same["whole"]["now"]["done"]


def test_the_api_names_baselines_compares_and_asks_what_if(team):
    promised, token = team.plan(), "t" * 32
    grow(team)
    latest, app = team.plan(), create_app(team.pipeline.settings, token=token)
    with TestClient(app, headers={"Authorization": f"Bearer {token}"}) as api:
        assert api.put(f"/api/runs/{promised}/baselines/Q1").json()["run"] == promised
        assert (
            api.get("/api/runs/Q1/changes").json()
            == api.get(f"/api/runs/{promised}/changes").json()
        )
        assert slips(api.get("/api/compare?then=Q1").json())["2.4"][0] == 14
        assert "The baselines are Q1" in api.get("/api/compare?then=Q2").json()["detail"]
        path, double = f"/api/runs/{latest}/what-if", {"kind": "capacity", "percent": 100}
        job = api.post(path, json={"edits": [double], "time_limit": 0.1}).json()
        eventually(lambda: api.get(f"/api/jobs/{job['id']}").json()["state"] == "done")
        answer = api.get(f"/api/compare?then={latest}&now={job['run']}").json()
        assert slips(answer)["2.4"] == (-28, {"scope": 0, "pace": -28, "order": 0})
        assert api.post(f"/api/runs/{job['run']}/apply").status_code == 409
        assert api.post(path, json={"edits": [{"kind": "drop", "feature": "X"}]}).status_code == 422
        assert api.post("/api/boards/team/runs", json={"edits": [double]}).status_code == 422
        api.delete("/api/runs/Q1/baselines/Q1")
        assert api.get("/api/baselines").json() == []
    acts = {entry.act for entry in team.store.audit.entries()}
    assert {"baseline", "what-if", "remove-baseline"} <= acts
    assert team.sandbox.writes == []


def test_the_roadmap_is_exported_as_a_picture_and_as_a_sheet(team):
    team.invoke("baseline", team.plan(), "Q1")
    grow(team)
    team.board.edit("Checkout", title="<b>Pay & \x1b[2Jgo")
    run, picture, book = team.plan(), team.folder / "roadmap.svg", team.folder / "plan.xlsx"
    team.invoke("export", run, "--output", picture)
    texts = set(ElementTree.parse(picture).getroot().itertext())
    assert {"2.4", "14 days late", "+14 d", "Q1", "<b>Pay &  [2Jgo"} <= texts
    team.invoke("show", run, "--report", page := team.folder / "plan.html")
    parts = (
        gzip.decompress(b64decode(part)) for part in re.findall(">(H4sI[^<]+)<", page.read_text())
    )
    assert any(b'"against":"Q1"' in part for part in parts)
    team.invoke("export", run, "--output", book)
    header, release, feature = load_workbook(book)["Roadmap"].values
    assert (header[3], release[1], release[3], release[-1]) == ("Points", "2.4", 40, "late")
    assert (feature[0], feature[5]) == ("Feature", release[5])


def test_the_roadmap_shows_the_cut_line_and_what_is_below_it(team):
    stories = [story(key, points=10, epic=f"Epic {key}") for key in "AB"]
    (path := team.folder / "a.json").write_text(json.dumps(programme(*stories).to_dict()))
    team.invoke("plan", path, "--by", "2027-01-17", "--export", team.folder / "a.svg", *QUICK)
    texts = list(ElementTree.parse(team.folder / "a.svg").getroot().itertext())
    assert "Cut line, 17 Jan 2027" in texts and texts.count("does not fit") == 1
