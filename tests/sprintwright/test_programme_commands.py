"""A programme's name in each command."""

import csv
import json

import pytest
import tomlkit

from config.load import load_settings
from tests.support.commands import QUICK, flat, invoke
from tests.support.programme_site import chain_site, programme_on


@pytest.fixture
def shop(tmp_path):
    with programme_on("jira-cloud", tmp_path) as programme:
        yield programme


def test_a_programme_is_synced_shown_exported_and_undone(shop, tmp_path):
    pulled = json.loads(shop.invoke("pull", "shop").stdout)
    assert [story["team"] for story in pulled["stories"]] == ["api", "web", "app"]
    shop.invoke("pin", "shop", "api-1", "Api Sprint 2")
    assert "api API-1 Schema Stays in Api Sprint 2" in flat(shop.invoke("pins", "shop").stdout)
    assert "Moved 3 stories" in shop.invoke("sync", "shop", "--yes", *QUICK).stdout
    (run,) = (it["id"] for it in shop.json("runs", "shop"))
    assert "web From To Story Backlog Web Sprint 3 WEB-2" in flat(shop.invoke("show", run).stdout)
    shop.invoke("export", run, "--format", "jira", "--output", tmp_path / "import.csv")
    names = {it.name for it in tmp_path.glob("import*")}
    assert names == {"import-api.csv", "import-web.csv", "import-app.csv"}
    assert list(csv.reader((tmp_path / "import-web.csv").read_text().splitlines()))[1:] == [
        ["WEB-2", "Screen", shop.sandbox.sprint_id("Web Sprint 3")]
    ]
    rows = csv.DictReader(shop.invoke("export", run).stdout.lstrip("\ufeff").splitlines())
    assert {row["ID"]: row["Team"] for row in rows}["APP-3"] == "app"
    shop.invoke("undo", run, "--yes")
    assert shop.places() == {}


def test_capacity_may_be_given_for_one_board_of_a_programme(shop):
    def capacities(sprints):
        return {sprint["team"]: sprint["capacity"] for sprint in sprints}

    pulled = json.loads(shop.invoke("pull", "shop", "--capacity", "web=25").stdout)
    assert capacities(pulled["sprints"]) == {"api": 10, "web": 25, "app": 10}
    for command in ("plan", "sync"):
        run = shop.json(command, "shop", "--capacity", "api=25, app=12", *QUICK)["run"]
        planned = shop.store.runs.backlog(run).to_dict()["sprints"]
        assert capacities(planned) == {"api": 25, "web": 10, "app": 12}
    refusal = shop.invoke("plan", "shop", "--capacity", "wev=25", code=2).stderr
    assert "Give one of api, web, app" in flat(refusal)


def test_a_kanban_team_does_not_cost_the_others_their_import_files(tmp_path):
    site = chain_site()
    site.add_team("ops", kanban=True)
    site.add("Patch", team="ops")
    with programme_on("jira-cloud", tmp_path, site) as shop:
        done = shop.invoke(
            "export", shop.plan(), "--format", "jira", "--output", tmp_path / "i.csv"
        )
    assert {it.name for it in tmp_path.glob("i*.csv")} == {"i-api.csv", "i-web.csv", "i-app.csv"}
    assert "ops: A Kanban team has no sprints to import" in flat(done.stderr)


def test_doctor_checks_each_board_and_then_the_whole(shop):
    shop.board.teams["web"].also_shows = ("app",)
    shop.configure(each={"api": {"auto_apply": True, "cron": "0 7 * * MON"}})
    findings = shop.json("doctor", "shop")
    assert [it["team"] for it in findings if it["check"] == "capacity"] == ["api", "web", "app"]
    whole = {it["check"]: it["detail"] for it in findings if "team" not in it}
    assert whole["hand-offs"] == "Waiting for another team: 1 story of app, 1 story of web."
    assert whole["owners"].endswith("planned for app, whose board is the narrower: APP-3.")
    assert whole["schedule"].startswith("api is also written on a schedule of its own")
    shop.configure(each={"web": {"board": 999}})
    assert "hand-offs" not in shop.invoke("doctor", "shop", code=4).stdout


def test_init_makes_a_programme_of_boards_that_are_set_up(shop):
    before = shop.config.read_text()
    for arguments, message in (
        (("pair", "--boards", "api,desk"), "sprintwright init desk"),
        (("pair", "--boards", "api"), "two boards or more"),
        (("web", "--boards", "api,app"), "already a board called web"),
        (("--boards", "api,app"), "takes a name"),
    ):
        assert message in flat(shop.invoke("init", *arguments, code=2).stderr)
    assert shop.config.read_text() == before
    shop.invoke("init", "pair", "--boards", "api, app")
    assert load_settings(shop.config).programmes["pair"].boards == ("api", "app")


def test_pull_goes_on_without_a_database(shop, tmp_path):
    (tmp_path / "spoilt.db").write_text("This is no database. " * 50)
    settings = tomlkit.loads(shop.config.read_text())
    settings["database_url"] = f"sqlite:///{tmp_path / 'spoilt.db'}"
    shop.config.write_text(tomlkit.dumps(settings))
    result = shop.invoke("pull", "web")
    assert [story["title"] for story in json.loads(result.stdout)["stories"]] == ["Screen"]
    assert "Pins and moves by hand are left out" in flat(result.stderr)


@pytest.mark.slow
@pytest.mark.parametrize("tracker", ["jira", pytest.param("azure-devops", marks=pytest.mark.slow)])
def test_in_the_demo_one_release_holds_and_one_waits_for_a_scarce_skill(tracker, tmp_path):
    options = ("--tracker", tracker, "--report", tmp_path / "demo.html", "--json", *QUICK)
    done = invoke("demo", "--programme", *options)
    late, held = sorted(json.loads(done.stdout)["milestones"], key=lambda it: it["due"])
    assert (late["days_late"] > 0, held["days_late"]) == (True, 0)
    assert [(it["kind"], it["team"]) for it in late["causes"]] == [("limit", "platform")]
    assert "confirmed by reading the board" in flat(done.stderr)
