import csv
import json
import os
import signal
import subprocess

import pytest

from benchmarks.generate import generate
from sprintwright.experiment import design, report
from tests.support.commands import COMMAND, flat, invoke
from tests.support.forking import ForkedDeployment
from tests.support.servers import RedisServer, eventually

TINY = ("--algorithm", "paper-nsga2", "--population", 12, "--evaluations", 60)


@pytest.fixture
def backlog_file(tmp_path):
    path = tmp_path / "backlog.json"
    path.write_text(json.dumps(generate(20, links="sparse").to_dict()))
    return path


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def experiment(backlog_file, out):
    def run(*arguments, **options):
        return invoke("experiment", backlog_file, "--out", out, "--jobs", 1, *arguments, **options)

    return run


@pytest.fixture
def no_extra(monkeypatch):
    """Also spares the tests that do not look at plots from drawing them."""
    monkeypatch.setattr(report, "find_spec", lambda name: None)


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def saved_points(folder):
    return {p.name: json.loads(p.read_text())["points"] for p in (folder / "runs").glob("[!.]*")}


def test_a_grid_gives_tables_tests_and_plots(experiment, out):
    ours = ("--algorithm", "nsga2", "--generations", 5)
    result = experiment(*TINY, "--evaluations", 24, *ours, "--seeds", 8)
    assert len(rows(out / "runs.csv")) == 3 * 8
    means = {(row["algorithm"], row["evaluations"]): row for row in rows(out / "means.csv")}
    assert list(means) == [("paper-nsga2", "24"), ("paper-nsga2", "60"), ("nsga2", "")]
    assert float(means["nsga2", ""]["hv"]) > float(means["paper-nsga2", "60"]["hv"])
    for name, column in (("multivariate", "pillai"), ("median", "igd_plus")):
        between, within = rows(out / f"{name}-tests.csv")
        assert (between["factor"], within["factor"]) == ("algorithm", "evaluations")
        assert float(between[column]) < 0.01
    page = (out / "report.md").read_text("utf-8")
    for plot in ("fronts.png", "main-effects-all.png", "main-effects-paper-nsga2.png"):
        assert (out / plot).read_bytes().startswith(b"\x89PNG")
        assert f"({plot})" in page
    assert result.stdout.strip() in page
    assert "24 of 24 done" in result.stderr


def test_by_default_every_heuristic_is_compared_in_one_table(experiment, out, no_extra):
    experiment("--population", 12, "--generations", 5, "--seeds", 1)
    means = rows(out / "means.csv")
    names = ["nsga2", "spea2", "moead", "sms-emoa", "paper-nsga2", "paper-spea2"]
    assert [row["algorithm"] for row in means] == names
    assert [row["with_a_plan"] for row in means[:4]] == ["1"] * 4


def test_the_table_3_preset_is_the_papers_grid():
    trials = design.trials(design.configurations((), "table-3", {}), 31)
    assert len({trial.key for trial in trials}) == 2 * 27 * 31
    iterations = {trial.configuration.stop().generations for trial in trials}
    assert iterations == {75, 100, 125, 150, 200, 250, 300, 400, 500}


def test_repeating_the_command_does_only_what_is_missing_or_damaged(experiment, out, no_extra):
    experiment(*TINY, "--seeds", 3)
    before = saved_points(out)
    first, second, _ = sorted((out / "runs").iterdir())
    first.write_text('{"points": [[')
    stamp = second.stat().st_mtime_ns
    assert "2 done before, 2 to do" in experiment(*TINY, "--seeds", 4).stderr
    assert second.stat().st_mtime_ns == stamp
    assert all(before.values())
    assert before.items() < saved_points(out).items()


def test_without_the_extra_there_are_tables_and_the_remedy(experiment, out, no_extra):
    assert "sprintwright[experiment]" in experiment(*TINY, "--seeds", 1).stderr
    assert len(rows(out / "medians.csv")) == 1
    assert not list(out.glob("*.png"))


def test_a_result_file_serves_as_the_reference(experiment, backlog_file, out, no_extra):
    plan = {"objectives": {"unused_capacity": 0, "priority_cost": 1, "affinity": 99}}
    (reference := backlog_file.with_name("result.json")).write_text(json.dumps({"plans": [plan]}))
    experiment(*TINY, "--seeds", 1, "--reference", reference)
    assert json.loads((out / "reference.json").read_text())["points"] == [[0, 1, 99]]
    assert rows(out / "runs.csv")[0]["hv"] == "0.0"


def test_exact_scores_perfectly_on_the_papers_instance(shared, out, no_extra):
    backlogs = shared / "backlogs"
    arguments = ("--algorithm", "exact", "--seeds", 1, "--jobs", 1, "--paper-rules")
    reference = ("--reference", backlogs / "fronts" / "bank-10-7.json")
    invoke("experiment", backlogs / "bank-10-7.json", "--out", out, *arguments, *reference)
    (row,) = rows(out / "runs.csv")
    assert (row["hv"], row["igd"]) == ("1.0", "0.0")


def test_runs_with_no_plan_are_counted_and_reported(experiment, backlog_file, out):
    backlog_file.write_text(json.dumps(generate(80, links="dense").to_dict()))
    assert "No run found a plan" in experiment(*TINY, "--seeds", 2, code=3).stderr
    experiment(*TINY, "--algorithm", "nsga2", "--generations", 1, "--seeds", 2)
    failed, _ = rows(out / "means.csv")
    assert (failed["with_a_plan"], failed["hv"], failed["gd"]) == ("0", "0.0", "")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--population", 2), "population is 2"),
        (("--crossover", "nan"), "crossover probability is nan"),
        (("--time-limit", 0), "time limit is 0"),
        (("--generations", 0), "generation limit is 0"),
        (("--evaluations", 10), "do not fill a population of 200"),
        (("--algorithm", "nsga2", "--evaluations", 900), "--evaluations does not apply to nsga2"),
        (("--reference", __file__), "not a reference front"),
        (("--reference", "absent.json"), "does not exist"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(experiment, out, arguments, message):
    assert message in flat(experiment(*arguments, code=2).stderr)
    assert not out.exists()


def test_a_folder_is_never_shared_with_other_work(experiment, out, no_extra):
    out.mkdir()
    (out / "report.md").write_text("mine")
    assert "holds other files" in experiment(*TINY, code=2).stderr
    (out / "report.md").unlink()
    experiment(*TINY, "--seeds", 1)
    assert "under other rules" in experiment(*TINY, "--paper-rules", code=2).stderr


@pytest.mark.slow
def test_ctrl_c_keeps_whole_runs_from_several_processes(experiment, backlog_file, out, no_extra):
    arguments = ("experiment", backlog_file, "--out", out, *TINY, "--jobs", 2, "--seeds", 5000)
    with subprocess.Popen(
        [*COMMAND, *map(str, arguments)], stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            eventually(lambda: process.poll() is not None or len(saved_points(out)) >= 8)
            os.killpg(process.pid, signal.SIGINT)  # As a terminal does.
            _, errors = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 130
    assert "Repeat the command to go on" in errors
    assert "Traceback" not in errors
    in_parallel = saved_points(out)
    seeds = 1 + max(int(name.removesuffix(".json").rpartition("=")[2]) for name in in_parallel)
    out.rename(out.with_name("parallel"))
    experiment(*TINY, "--seeds", seeds)
    assert in_parallel.items() <= saved_points(out).items()


@pytest.mark.services
def test_with_a_broker_the_workers_do_the_runs(experiment, backlog_file, out, tmp_path, no_extra):
    redis = RedisServer()
    database = f"sqlite:///{tmp_path / 'state.db'}"
    deployment = ForkedDeployment(tmp_path, {}, broker_url=redis.url, database_url=database)
    try:
        deployment.start("worker")
        arguments = (backlog_file, "--out", tmp_path / "remote", *TINY, "--seeds", 4)
        result = invoke("--config", tmp_path / "sprintwright.toml", "experiment", *arguments)
    finally:
        deployment.close()
        redis.stop()
    assert "Handing the runs to the workers" in result.stderr
    experiment(*TINY, "--seeds", 4)
    assert saved_points(tmp_path / "remote") == saved_points(out)
