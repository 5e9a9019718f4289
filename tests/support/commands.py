"""A team with a sandbox board, a settings file and a store, and the real command to work it."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager

from click.testing import CliRunner

from config.load import load_settings
from sprintwright.cli import main
from tests.support.databases import sqlite_url
from tests.support.forking import forking, run_command
from tests.support.sandbox import serving, write_config
from worker.options import RunOptions
from worker.pipeline import Pipeline
from worker.store import open_store

BOTH_TRACKERS = ("jira-cloud", "azure-devops")
QUICK = ("--generations", "2", "--threads", "1")
COMMAND = (sys.executable, "-m", "sprintwright")


def invoke(*arguments, code=0, **options):
    """Run the command in this process, and check its exit code."""
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **options)
    assert result.exit_code == code, result.output
    return result


def run_process(*arguments, code=0, command=COMMAND, **options):
    """Run the command in a new interpreter with no terminal, and check its exit code."""
    done = subprocess.run(
        [*command, *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        **options,
    )
    assert done.returncode == code, done.stderr
    return done


def flat(text):
    """Undo the wrapping and padding of terminal output."""
    return " ".join(text.split())


def _copy_database(source, target):
    with closing(sqlite3.connect(source)) as one, closing(sqlite3.connect(target)) as other:
        one.backup(other)


class Team:
    def __init__(self, sandbox, folder, **overrides):
        self.sandbox, self.board, self.faults = sandbox, sandbox.board, sandbox.faults
        self.folder = folder
        self.store = open_store(sqlite_url(folder))
        self.configure(**overrides)

    def configure(self, **overrides):
        keys = {"capacity": 10, "retry_wait_seconds": 0, **overrides}
        self.config = write_config(self.sandbox, self.folder, **keys)
        self.pipeline = Pipeline(load_settings(self.config), self.store)

    def close(self):
        self.store.close()

    def back_up(self):
        _copy_database(self.folder / "state.db", self.folder / "backup.db")

    def restore(self):
        _copy_database(self.folder / "backup.db", self.folder / "state.db")

    def invoke(self, *arguments, **options):
        return invoke("--config", self.config, *arguments, **options)

    def process(self, *arguments):
        """The command as a process that is yet to be started, and can be killed."""
        arguments = ["--config", str(self.config), *arguments]
        return forking().Process(target=run_command, args=(arguments, self.sandbox.environment))

    def json(self, *arguments, **options):
        return json.loads(self.invoke(*arguments, "--json", **options).stdout)

    def plan(self, **options):
        """The id of a new planned run."""
        options = RunOptions(**{"generations": 2, "threads": 1, **options})
        return self.pipeline.execute(self.pipeline.create_run("team", options=options).id).id

    def plan_exactly(self, places, **options):
        """A run whose plan is fixed by pins: story name to sprint name."""
        real = {sprint.name for sprint in self.board.sprints.values()}
        return self.plan(
            pins={
                self.sandbox.key(story): self.sandbox.sprint_id(name) if name in real else name
                for story, name in places.items()
            },
            **options,
        )

    def state(self, run):
        return self.store.runs.get(run).state

    def expected(self, assignment):
        """The board's assignment once this plan is written: by name, with tasks following."""
        names = {self.sandbox.sprint_id(it): it.name for it in self.board.sprints.values()}
        board = self.board.assignment()
        for item in self.board.items.values():
            story = item.parent if item.kind == "sub-task" else item
            if self.sandbox.key(story) in assignment:
                board[item.name] = names.get(assignment[self.sandbox.key(story)])
        return board

    def reasons(self, report):
        """Why each story or task is not where it was meant to go, by name."""
        names = {self.sandbox.key(item): item.name for item in self.board.items.values()}
        return {names.get(move.key, move.key): move.reason for move in report.problems}


@contextmanager
def team_on(kind, folder, board=None, **overrides):
    folder.mkdir(exist_ok=True)
    with serving(kind, board) as sandbox, closing(Team(sandbox, folder, **overrides)) as team:
        yield team
