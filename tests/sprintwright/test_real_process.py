"""What only a new interpreter or a real terminal can show."""

import json
import os
import pty
import re
import select
import signal
import subprocess
import sys
import zipfile
from contextlib import suppress

import click
import pytest

from sprintwright.cli import main
from tests.support.commands import COMMAND, QUICK, flat, invoke, run_process, team_on
from tests.support.shared import ROOT

HEAVY = {"pymoo", "numba", "jira", "azure", "sqlalchemy", "fastapi", "celery", "numpy"}
COMMANDS = main.list_commands(click.Context(main))


class Terminal:
    """The command at a pseudo-terminal."""

    def __init__(self, *arguments, stdout=None):
        self._near, far = pty.openpty()
        environment = {**os.environ, "TERM": "xterm", "COLUMNS": "80"}
        self.process = subprocess.Popen(
            [*COMMAND, *map(str, arguments)],
            stdin=far,
            stdout=stdout or far,
            stderr=far,
            env=environment,
        )
        os.close(far)
        self._seen = b""

    def wait_for(self, text):
        while text.encode() not in self._seen:
            assert select.select([self._near], [], [], 400)[0], self._seen
            self._seen += os.read(self._near, 65536)

    def answer(self, text):
        self.wait_for("[y/N]")
        os.write(self._near, f"{text}\n".encode())
        return self.finish()

    def finish(self):
        with suppress(OSError):
            while more := os.read(self._near, 65536):
                self._seen += more
        return self.process.wait(), self._seen.decode()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        os.close(self._near)


def imported_by(*arguments):
    report = run_process(*arguments, command=(sys.executable, "-X", "importtime", *COMMAND[1:]))
    return {line.split("|")[-1].strip().split(".")[0] for line in report.stderr.splitlines()}


def test_help_loads_no_heavy_library():
    imported = imported_by("--help")
    assert "click" in imported and not imported & HEAVY


def test_a_commands_help_loads_neither_the_search_nor_a_tracker_client():
    assert not imported_by("sync", "--help") & {"pymoo", "numba", "jira", "azure", "fastapi"}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_loads_takes_config_and_is_in_the_manual(command):
    assert command in invoke("--help").stdout
    assert "--config FILE" in invoke(command, "--help").stdout
    assert f"`{command}" in (ROOT / "docs" / "commands.md").read_text()


def test_version_and_a_misspelt_command():
    assert invoke("--version").stdout.startswith("sprintwright 0.")
    assert "Did you mean 'sync'?" in invoke("synk", code=2).stderr


@pytest.mark.slow
def test_at_a_terminal_the_changes_come_before_the_question_and_only_yes_writes(tmp_path):
    with team_on("jira-cloud", tmp_path) as team:
        run = team.plan()
        for answer, state, stdout in (("", "planned", subprocess.DEVNULL), ("y", "applied", None)):
            with Terminal("apply", run, "--config", team.config, stdout=stdout) as terminal:
                code, seen = terminal.answer(answer)
            assert (code, team.state(run), bool(team.sandbox.writes)) == (0, state, bool(answer))
            assert seen.index(team.sandbox.key("A")) < seen.index("[y/N]")


def test_at_a_terminal_a_message_breaks_between_words_and_outside_commands(tmp_path):
    (tmp_path / "empty.toml").touch()
    missing = "plans/next-quarter/payments-backlog-as-exported-on-monday.csv"
    with Terminal("--config", tmp_path / "empty.toml", "plan", missing) as terminal:
        lines = re.sub("\x1b.*?m", "", terminal.finish()[1]).splitlines()
    assert max(map(len, lines)) <= 80 and len(lines) == 3
    assert missing in lines[1] and "`sprintwright init`" in lines[2]


def test_ctrl_c_gives_the_best_plans_so_far_and_asks_even_after_yes(tmp_path):
    with (
        team_on("jira-cloud", tmp_path) as team,
        Terminal("--config", team.config, "sync", "team", "--yes", "--time-limit", 500) as terminal,
    ):
        terminal.wait_for("trade-off")
        terminal.process.send_signal(signal.SIGINT)
        code, seen = terminal.answer("n")
        assert (code, team.sandbox.writes) == (130, [])
        assert "was interrupted" in seen and "Sprint 2" in seen


@pytest.mark.slow
def test_the_demo_runs_against_azure_devops(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = dict(os.environ)
    result = invoke("demo", "--tracker", "azure-devops", "--json", *QUICK)
    assert len(json.loads(result.stdout)["plans"][0]["assignment"]) > 40
    assert "confirmed by reading the board" in flat(result.stderr)
    assert dict(os.environ) == before


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    return next(folder.glob("*.whl"))


def test_a_wheel_holds_every_file_of_the_packages(wheel):
    packages = ("planner", "config", "connector", "worker", "sprintwright")
    files = {
        path.relative_to(ROOT).as_posix()
        for package in packages
        for path in (ROOT / package).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
    }
    assert files >= {
        "config/example.toml",
        "sprintwright/review/assets/js/review.js",
        "sprintwright/review/templates/report.html",
        "sprintwright/sandbox/demo_backlog.toml",
        "worker/store/migrations/versions/0001_runs.py",
    }
    with zipfile.ZipFile(wheel) as archive:
        assert files - set(archive.namelist()) == set()


@pytest.mark.slow
def test_a_wheel_compiles_once_and_runs_the_demo_beside_the_users_own_modules(wheel, tmp_path):
    site, work = tmp_path / "site", tmp_path / "work"
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-compile"]
    subprocess.run([*install, "--target", site, wheel], check=True)
    work.mkdir()
    own = {f"{name}.py" for name in ("config", "worker", "planner", "connector", "celeryconfig")}
    for name in own:
        (work / name).write_text("raise SystemExit('the user\\'s own module was imported')")
    environment = {**os.environ, "PYTHONPATH": str(site), "XDG_DATA_HOME": str(work / "data")}
    where = "import sprintwright; print(sprintwright.__file__)"
    found = run_process("-c", where, command=[sys.executable], cwd=work, env=environment)
    assert found.stdout.startswith(str(site))
    script = [site / "bin" / "sprintwright"]
    environment |= {
        "SPRINTWRIGHT_CACHE_DIR": str(tmp_path / "cache"),
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    installed = set(site.rglob("*"))
    for is_first in (True, False):
        done = run_process("demo", *QUICK, command=script, cwd=work, env=environment)
        assert "confirmed by reading the board" in flat(done.stdout)
        assert ("compiling" in done.stderr) == is_first
    assert set(site.rglob("*")) == installed, "the install may be read-only"
    assert {path.name for path in work.iterdir()} == own | {"sprintwright-demo.html"}
