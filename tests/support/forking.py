"""The real command in real processes that start in milliseconds, being forked after the imports."""

import multiprocessing
import os
import uuid

from sprintwright.cli import main
from tests.support.cluster import ENVIRONMENT, Deployment, Process

_PRELOADED = [
    __name__,
    "alembic.command",
    "connector.azure_devops.board",
    "connector.jira.board",
    "planner.search.evolution",
    "psycopg",
    "sprintwright.cli.apply",
    "sprintwright.web.app",
    "sprintwright.web.server",
    "worker.service.consumer",
]


def forking():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_PRELOADED)
    return context


def run_command(arguments, environment):
    os.environ.update(environment)
    main(arguments, prog_name="sprintwright")


def _run_logged(arguments, folder, environment, log):
    os.chdir(folder)
    with log.open("w") as file:
        for stream in (1, 2):
            os.dup2(file.fileno(), stream)
    os.environ.clear()
    run_command(arguments, environment)


class _ForkedCommand:
    """It answers to as much of `subprocess.Popen` as the tests use."""

    def __init__(self, arguments, folder, environment, log):
        self.args = arguments
        self._process = forking().Process(
            target=_run_logged, args=(arguments, folder, environment, log)
        )
        self._process.start()
        self.kill, self.terminate = self._process.kill, self._process.terminate

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        assert self.poll() is not None, f"still running after {timeout} s: {self.args}"
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self._process.pid, number)


class _ForkedProcess(Process):
    def __init__(self, arguments, folder, environment):
        self._log = folder / f"{uuid.uuid4().hex[:8]}.log"
        self._log.touch()
        self.popen = _ForkedCommand(arguments, folder, environment, self._log)


class ForkedDeployment(Deployment):
    """For tests of what the commands do once started. A `Deployment` starts new interpreters."""

    def start(self, *arguments, **variables):
        environment = os.environ | ENVIRONMENT | variables
        self.processes.append(_ForkedProcess(arguments, self.folder, environment))
        return self.processes[-1]
