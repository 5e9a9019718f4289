import json

import pytest
from click.testing import CliRunner

from sprintwright.cli import main
from tests.support.commands import QUICK, invoke

BACKLOG = {
    "sprints": [{"id": "S1", "capacity": 5}, {"id": "S2", "name": "[red]Two", "capacity": 8}],
    "stories": [
        {"id": "A", "points": 5, "weight": 9, "title": "Basket \x1b[2J[bold]"},
        {"id": "B", "points": 5, "title": "Pay\x1b]0;x\x07"},
        {"id": "SMS", "points": 3, "title": "Remind me"},
        {"id": "PUSH", "points": 20, "title": "Remind me"},
    ],
    "set_aside": [{"id": "X", "title": "Video consult", "reason": "Too large. Split it."}],
    "alternatives": [[["SMS"], ["PUSH"]]],
}


@pytest.fixture(scope="module")
def explain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explain")
    (folder / "backlog.json").write_text(json.dumps(BACKLOG))
    (folder / "sprintwright.toml").write_text('database_url = "sqlite:///state.db"')
    runner = CliRunner(env={"SPRINTWRIGHT_CONFIG": str(folder / "sprintwright.toml")})
    arguments = ["plan", str(folder / "backlog.json"), "--time-limit", "0.1", "--json"]
    run = json.loads(runner.invoke(main, arguments).stdout)["run"]
    return lambda *more, run=run[:6]: runner.invoke(main, ["explain", run, *more])


def test_it_prints_the_reasons_with_tracker_text_as_text(explain):
    assert explain("b").stdout.splitlines() == [
        "B  Pay ]0;x ",
        "Planned in [red]Two. Why there?",
        "  - S1 is full. Making room would push out A."
        " That work is as urgent or more, so this story waits.",
        "      A  Basket  [2J[bold]",
    ]


def test_it_prints_json(explain):
    answer = json.loads(explain("PUSH", "--json").stdout)
    assert answer["sprint"] is None
    assert [(r["kind"], r["stories"]) for r in answer["reasons"]] == [("rival_no_swap", ["SMS"])]


def test_an_unknown_story_plan_or_run_is_named(explain):
    for result, words in [
        (explain("Z"), "no story 'Z'"),
        (explain("A", "--plan", "9"), "no plan 9"),
        (explain("A", run="nope"), "no run 'nope'"),
    ]:
        assert result.exit_code == 2
        assert words in result.stderr


def test_a_title_names_a_story_where_it_leaves_no_doubt(explain):
    assert json.loads(explain("video  Consult", "--json").stdout)["story"] == "X"
    assert "could mean any of SMS, PUSH" in explain("Remind me").stderr
    assert "Did you mean 'Video consult'?" in explain("Video consutl").stderr


EPICS = """ID,Type,Title,Points,Parent,Priority
P,Epic,Pay,,,
E,Epic,Empty,,,
G,Epic,Guessed,4,,Low
1,Story,Card,4,P,High
2,Story,Bill,4,P,Medium
3,Story,Huge,40,P,Medium
"""


def test_an_epic_is_explained_by_the_stories_that_finish_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sprintwright.toml").write_text('database_url = "sqlite:///state.db"')
    (tmp_path / "team.csv").write_text(EPICS)
    result = json.loads(invoke("plan", "team.csv", "--capacity", 5, "--json", *QUICK).stdout)
    run, places = result["run"], result["plans"][result["selected"]]["assignment"]
    for name in ("P", "pay"):
        answer = json.loads(invoke("explain", run, name, "--json").stdout)
        assert (answer["story"], answer["sprint"]) == ("P", places["2"])
        first, *others = answer["reasons"]
        assert (first["kind"], first["stories"]) == ("epic", ["2"])
        assert "2 of 3 open stories. It ends with story 2." in first["text"]
        assert {reason["text"][:8] for reason in others} == {"Story 2:", "Story 3:"}
    assert "P  Pay\nFinished in Sprint 2." in invoke("explain", run, "P").stdout
    assert "0 of 0 open stories" in invoke("explain", run, "E").stdout
    assert "never written to the tracker" in invoke("explain", run, "G").stdout
