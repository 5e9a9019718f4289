"""`plan FILE`: good input, bad input, and what it prints."""

import csv
import json
import subprocess
import sys

import pytest

from benchmarks.generate import generate
from tests.support.commands import QUICK, flat, invoke

SPRINTS = [{"id": "S1", "capacity": 10}, {"id": "S2", "capacity": 10}]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SPRINTWRIGHT_CONFIG", raising=False)
    monkeypatch.setenv("SPRINTWRIGHT_DATABASE_URL", f"sqlite:///{tmp_path}/state.db")
    return tmp_path


@pytest.fixture
def plan(folder):
    def plan(stories, *flags, sprints=SPRINTS, **options):
        (folder / "backlog.json").write_text(json.dumps({"sprints": sprints, "stories": stories}))
        return invoke("plan", "backlog.json", *QUICK, *flags, **options)

    return plan


def story(key="A", points=5, **more):
    return {"id": key, "points": points, **more}


@pytest.mark.parametrize(
    ("stories", "code", "named"),
    [
        ([story(after_all=["GHOST"])], 2, "GHOST"),
        ([story("TWIN"), story("TWIN")], 2, "TWIN"),
        ([story("MINUS", -1)], 2, "MINUS"),
        ([story("NAN", float("nan"))], 2, "NAN"),
        ([story("ENDLESS", weight=float("inf"))], 2, "ENDLESS"),
        ([story(wieght=3)], 2, "wieght"),
        ([story(key, 9) for key in "ABC"], 3, "7"),
        ([story("GIANT", 11)], 3, "GIANT"),
    ],
)
def test_a_bad_backlog_gets_a_short_message_that_names_the_cause(plan, stories, code, named):
    result = plan(stories, code=code)
    assert result.stdout == ""
    assert named in result.stderr and len(result.stderr) < 400


@pytest.mark.parametrize(
    "flags",
    [
        ("--time-limit", "nan"),
        ("--time-limit", "0"),
        ("--capacity", "inf"),
        ("--capacity", "many"),
        ("--seed", "-1"),
        ("--generations", "0"),
        ("--algorithm", "magic"),
        ("--goal-order", "affinity,speed"),
        ("--goal-order", "affinity,priority_cost,unused_capacity", "--algorithm", "spea2"),
        ("--report", "absent/plan.html"),
        ("--report", "backlog.json"),
        ("--export", "plan.doc"),
        ("--config", "absent.toml"),
    ],
)
def test_a_bad_flag_is_refused_before_any_search(plan, folder, flags):
    result = plan([story()], *flags, code=2)
    assert flags[0] in result.stderr or flags[1] in result.stderr
    assert not (folder / "state.db").exists()


def test_a_missing_file_is_named():
    assert "absent.json" in invoke("plan", "absent.json", code=2).stderr


@pytest.mark.parametrize("algorithm", ["nsga2", "spea2"])
@pytest.mark.parametrize(
    ("stories", "sprints"),
    [
        ([], []),
        ([], SPRINTS),
        ([story()], SPRINTS),
        ([story(key) for key in "ABCD"], SPRINTS),
        ([story(key, 0, weight=0) for key in "AB"], [{"id": "S1", "capacity": 0}]),
    ],
    ids=["nothing", "no stories", "one story", "constant objectives", "zeros"],
)
def test_degenerate_backlogs_just_work(plan, stories, sprints, algorithm):
    text = plan(stories, "--algorithm", algorithm, sprints=sprints).stdout
    assert ("nothing to plan" in text) == (not stories)
    run = json.loads(invoke("runs", "--json").stdout)[0]["id"]
    assignment = json.loads(invoke("show", run, "--json").stdout)["plans"][0]["assignment"]
    assert len(assignment) == len(stories) and all(assignment.values())


def test_the_terminal_says_how_good_the_plan_is(plan):
    text = flat(plan([story("A", 10, title="Later"), story("B", 8, weight=8)]).stdout)
    assert "priority cost is the best possible" in text or "within" in text
    # 1 * 8 + 2 * 1 against 1 * 1 + 2 * 8.
    assert "Against backlog order: 41.2 % lower priority cost." in text
    assert text.index("8 of 10") < text.index("B 8") < text.index("10 of 10") < text.index("Later")


def test_one_plan_has_one_name_and_what_it_leaves_out_has_its_title(folder):
    stories = [story("1", 10, title="Buy it"), story("2", 9, title="Build it")]
    backlog = {"sprints": SPRINTS, "stories": stories, "alternatives": [[["1"], ["2"]]]}
    (folder / "choice.json").write_text(json.dumps(backlog))
    text = flat(invoke("plan", "choice.json", *QUICK).stdout)
    assert "> 0 Recommended" in text and "Priorities first" not in text
    assert "Alternatives not chosen 2 Build it" in text


def test_a_long_plan_is_summed_up_unless_all_is_asked_for(folder):
    backlog = generate(400, links="sparse")
    (folder / "long.json").write_text(json.dumps(backlog.to_dict()))
    short = invoke("plan", "long.json", *QUICK).stdout
    assert len(short.splitlines()) < 60
    run = json.loads(invoke("runs", "--json").stdout)[0]["id"]
    listed = set(invoke("show", run, "--all").stdout.replace(",", " ").split())
    assert {story.id for story in backlog.stories} <= listed


def test_the_flags_reach_the_search(plan, folder):
    stories = [story("A", 9, sprint="S2"), story("B", 9)]
    flags = "--capacity", 20, "--fresh", "--seed", 3, "--report", "a.html", "--export", "a.csv"
    result = json.loads(plan(stories, *flags, "--json").stdout)
    assert result["plans"][result["selected"]]["assignment"] == {"A": "S1", "B": "S1"}
    assert result["search"]["seed"] == 3
    assert "S1" in (folder / "a.csv").read_text() and "S1" in (folder / "a.html").read_text()


def test_the_exact_solvers_remarks_are_shown(plan):
    text = plan(
        [story()], "--goal-order", "affinity,priority_cost,unused_capacity", "--generations", 50
    ).stdout
    run = json.loads(invoke("runs", "--json").stdout)[0]["id"]
    search = json.loads(invoke("show", run, "--json").stdout)["search"]
    assert search["algorithm"] == "goal" and flat(search["remarks"][0]) in flat(text)


def test_a_file_is_planned_even_when_the_store_cannot_be_written(plan, monkeypatch, folder):
    monkeypatch.setenv("SPRINTWRIGHT_DATABASE_URL", f"sqlite:///{folder}/backlog.json/state.db")
    result = plan([story()], "--json")
    assert json.loads(result.stdout)["run"] is None
    assert "will not be saved" in result.stderr
    invoke("runs", code=8)


@pytest.mark.parametrize("algorithm", ["nsga2", "spea2"])
def test_the_result_passes_the_independent_check(shared, folder, algorithm):
    backlog = shared / "backlogs" / "bank-150.json"
    result = invoke("plan", backlog, "--algorithm", algorithm, "--json", *QUICK)
    (folder / "result.json").write_text(result.stdout)
    check = [sys.executable, shared / "tools" / "check_plan.py", backlog, "result.json"]
    assert subprocess.run(check).returncode == 0


def test_show_gives_the_forecast_of_the_plan_that_it_shows(folder):
    stories = [
        story("A", weight=9, epic="Pay", affinity={"C": 1}),
        story("B", weight=8, epic="Pay"),
        story("C"),
    ]
    backlog = {"sprints": SPRINTS, "stories": stories, "velocity": [10] * 4}
    (folder / "backlog.json").write_text(json.dumps(backlog))
    run = json.loads(invoke("plan", "backlog.json", *QUICK, "--json").stdout)["run"]

    def epic_done(preference):
        shown = json.loads(invoke("show", run, "--prefer", preference, "--json").stdout)
        return shown["forecast"][1]["sprints"]["85"]

    assert (epic_done("priority"), epic_done("affinity")) == (1, 2)


def test_a_date_stands_by_the_confidence_that_was_asked_for_as_it_does_in_show(folder):
    due = [{"id": "Next", "stories": ["A"], "due": "2099-01-18"}]
    sprints = [{"id": "S1", "capacity": 10, "start": "2099-01-05", "end": "2099-01-18"}]
    backlog = {"sprints": sprints, "stories": [story(points=9)], "milestones": due}
    (folder / "backlog.json").write_text(json.dumps(backlog | {"velocity": [8, 12, 9, 13, 7, 12]}))
    shown = flat(invoke("plan", "backlog.json", *QUICK, "--confidence", 0.5).stdout)
    assert "18 Jan 2099 likely" in shown
    (run,) = json.loads(invoke("runs", "--json").stdout)
    assert flat(invoke("show", run["id"]).stdout).startswith(shown)


def test_an_export_does_not_pin_what_was_only_kept_for_one_run(plan, folder):
    plan(
        [story("A", sprint="S2"), story("B", sprint="S1", pinned=True)],
        "--keep",
        "--export",
        "p.csv",
    )
    rows = csv.DictReader((folder / "p.csv").read_text(encoding="utf-8-sig").splitlines())
    assert {row["ID"]: row["Pinned"] for row in rows} == {"A": "", "B": "yes"}
