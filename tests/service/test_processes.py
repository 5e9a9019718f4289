"""The real commands as processes: alone on SQLite, and as a fleet on Redis and PostgreSQL."""

import json
import signal
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime, timedelta

import pytest
import requests

from benchmarks.generate import generate
from tests.support.backlog_boards import board_from_backlog
from tests.support.cluster import API_TOKEN, BEARER, HOOK_SECRET, send_event
from tests.support.commands import invoke
from tests.support.faults import Fault
from tests.support.faulty_sandbox import start_sandbox
from tests.support.forking import ForkedDeployment
from tests.support.sandbox import small_board
from tests.support.servers import eventually
from tests.support.service import QUICK, is_planned
from worker.experiment_task import experiment_run
from worker.service.assembly import Service
from worker.service.jobs import JobFailedError
from worker.service.remote import RemoteError, run_remotely
from worker.store.leases import run_lease
from worker.store.tables import alarms

pytestmark = pytest.mark.services

AUTOMATIC = QUICK | {"auto_apply": True, "debounce_seconds": 0}
# Azure DevOps takes one story a request, which leaves many moments for a crash.
AZURE = "azure-devops"
# Long enough that a living worker on an overloaded machine is not taken for dead.
LEASE_SECONDS = 12
RACED = [f"raced-{number}" for number in range(4)]
BUSY = [f"busy-{number}" for number in range(4)]


@contextmanager
def deployed(folder, kinds, **top):
    """A sandbox for each board. The one called "schedule" is within its lead time."""
    with ExitStack() as stack:
        sandboxes, tables = {}, {}
        for name, kind in kinds.items():
            board = board_from_backlog(generate(40)) if name == "search" else small_board()
            sandboxes[name] = stack.enter_context(start_sandbox(kind, board))
            tables[name] = sandboxes[name].table(**AUTOMATIC)
            if name == "schedule":
                board.edit_sprint("Sprint 2", start=datetime.now(UTC) + timedelta(days=2))
                tables[name]["lead_hours"] = 72
            if name in RACED:
                tables[name]["cron"] = "0 0 29 2 *"
            if name == "search":
                tables[name]["capacity"] = 60
        site = ForkedDeployment(
            folder, tables, lease_seconds=LEASE_SECONDS, log_format="json", **top
        )
        site.sandboxes = sandboxes
        yield stack.enter_context(closing(site))


TRIGGERS = {"schedule": "jira-dc", "jira": "jira-cloud", AZURE: AZURE, "command": "jira-cloud"}
TRIGGERS |= dict.fromkeys(BUSY, AZURE)


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    with deployed(tmp_path_factory.mktemp("alone"), TRIGGERS) as site:
        site.address = site.start("serve", "--port", "0").address
        yield site


@pytest.fixture(scope="module")
def fleet(tmp_path_factory, postgres, redis_server):
    """One `serve`, two `beat` and two `worker`, all started at once on an empty database."""
    # A process of the tests may come back to this module, and the last fleet would be strangers.
    redis_server.client.flushdb()
    faulty = ["search", "write", "flush", "restart", "database", "outage", "refused"]
    kinds = TRIGGERS | dict.fromkeys(faulty + RACED, AZURE)
    urls = {"database_url": postgres.new_database(), "broker_url": redis_server.url}
    with deployed(tmp_path_factory.mktemp("fleet"), kinds, **urls) as site:
        web = site.start("serve", "--port", "0")
        site.beats = [site.start("beat", "--heartbeat-file", "beat") for _ in range(2)]
        site.workers = [site.start("worker", "--heartbeat-file", "worker") for _ in range(2)]
        for process in site.beats + site.workers:
            process.wait_for("is ready")
        site.address = web.address
        # Or a worker that some test starts, to stop or kill it, might be given this run.
        eventually(lambda: site.runs("schedule"))
        yield site


@pytest.fixture(params=["alone", "fleet"])
def site(request):
    return request.getfixturevalue(request.param)


def assert_applied_once(site, board, trigger="webhook"):
    eventually(lambda: {state for _, state in site.runs(board)} & {"applied", "partial", "failed"})
    sandbox = site.sandboxes[board]
    assert site.runs(board) == [(trigger, "applied")]
    assert is_planned(sandbox)
    if sandbox.kind == AZURE:
        landed = [it.request.path for it in sandbox.writes if it.response]
        assert len(landed) == len(set(landed)) == 7, "six stories and one task, once each"


@contextmanager
def paused(processes):
    for process in processes:
        process.popen.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        for process in processes:
            process.popen.send_signal(signal.SIGCONT)


@contextmanager
def without_workers(fleet):
    eventually(fleet.is_idle)
    with paused(fleet.workers):
        yield


def searching(site, board, attempt=1):
    assert not [it.error for it in site.store.runs.recent(board, ("failed",))]
    runs = site.store.runs.recent(board, ("planning",))
    return any(it.attempts == attempt and (it.progress or {}).get("generation") for it in runs)


def with_endless_search(site):
    """Arguments for a process whose searches last until it is stopped."""
    text = (site.folder / "sprintwright.toml").read_text()
    (site.folder / "endless.toml").write_text(text.replace("time_limit = 0.05", "time_limit = 900"))
    return "--config", "endless.toml"


def test_the_schedule_changes_the_board(site):
    assert_applied_once(site, "schedule", "schedule")


@pytest.mark.parametrize("tracker", ["jira", AZURE])
def test_a_webhook_changes_the_board(site, tracker):
    assert send_event(site.address, tracker, tracker) == "accepted"
    assert_applied_once(site, tracker)
    run = site.store.runs.recent(tracker)[0].id
    outputs = "".join(
        process.output for process in site.processes if "sync" not in process.popen.args
    )
    lines = [json.loads(line) for line in outputs.splitlines() if run in line]
    assert {line["board"] for line in lines if line.get("run") == run} == {tracker}
    assert HOOK_SECRET not in outputs
    assert API_TOKEN not in outputs
    assert "--uid" not in outputs, "advice must name only flags that we have"


def test_the_command_changes_the_board(site):
    queue = ["--queue"] if site.settings.broker_url else []
    command = site.start("sync", "command", "--yes", *queue)
    assert command.popen.wait(300) == 0, command.output
    assert_applied_once(site, "command", "command")
    run = site.store.runs.recent("command")[0].id
    assert any(run in process.output for process in site.processes[:-1]) is bool(queue)


def test_an_undo_is_done_while_endless_searches_take_every_thread_until_cancelled(site):
    def post(path, **body):
        reply = requests.post(f"{site.address}/api/{path}", json=body, headers=BEARER)
        assert reply.ok, reply.text
        return reply.json()

    def ended(job):
        found = requests.get(f"{site.address}/api/jobs/{job['id']}", headers=BEARER).json()
        return found["state"] in ("done", "failed") and found["state"]

    board, sandbox = BUSY[0], site.sandboxes[BUSY[0]]
    before = sandbox.board.assignment()
    plan = post(f"boards/{board}/runs")
    eventually(lambda: ended(plan))
    apply = post(f"runs/{plan['run']}/apply")
    assert eventually(lambda: ended(apply)) == "done" and is_planned(sandbox)
    # One worker of the fleet is enough, and has four threads for searches, as `serve` has.
    eventually(site.is_idle)
    with paused(getattr(site, "workers", [])[1:]):
        endless = [post(f"boards/{name}/runs", time_limit=1e9) for name in BUSY]
        assert "cut to 600 s" in endless[0]["notice"]
        eventually(lambda: all(searching(site, name) for name in BUSY))
        undo = post(f"runs/{plan['run']}/undo")
        assert eventually(lambda: ended(undo), seconds=120) == "done"
        assert sandbox.board.assignment() == before
        assert not any(map(ended, endless))
        invoke("--config", site.folder / "sprintwright.toml", "cancel", endless[0]["run"])
        for job in endless[1:]:
            assert post(f"runs/{job['run']}/cancel")["state"] == "failed"
        leases = [run_lease(job["run"]) for job in endless]
        eventually(lambda: not any(map(site.store.leases.is_held, leases)), seconds=120)
    assert [ended(job) for job in endless] == ["failed"] * len(BUSY)


@pytest.mark.slow
def test_a_search_outlives_one_worker_stopped_and_one_killed(fleet):
    with without_workers(fleet):
        send_event(fleet.address, "search", AZURE)
        stopped = fleet.start("worker", *with_endless_search(fleet))
        eventually(lambda: searching(fleet, "search"))
        assert stopped.terminate() == 0
        assert fleet.runs("search") == [("webhook", "queued")]
        killed = fleet.start("worker", *with_endless_search(fleet))
        eventually(lambda: searching(fleet, "search", attempt=2))
        killed.kill()
    eventually(lambda: fleet.runs("search") == [("webhook", "applied")])
    (run,) = fleet.store.runs.recent("search")
    assert run.attempts == 3
    assert len(fleet.sandboxes["search"].writes) == run.change_count > 0


def test_an_apply_outlives_a_worker_killed_in_mid_write(fleet):
    sandbox = fleet.sandboxes["write"]
    with without_workers(fleet):
        doomed = fleet.start("worker")
        sandbox.faults.after_write(3, lambda: doomed.kill() or Fault("drop"))
        send_event(fleet.address, "write", AZURE)
        eventually(lambda: not doomed.is_alive)
        assert fleet.runs("write") == [("webhook", "applying")]
        assert not is_planned(sandbox)
    assert_applied_once(fleet, "write")


def test_an_event_outlives_a_flush_of_redis(fleet, redis_server):
    with without_workers(fleet):
        send_event(fleet.address, "flush", AZURE)
        eventually(lambda: redis_server.client.llen("celery"))
        redis_server.client.flushall()
    assert_applied_once(fleet, "flush")


def test_an_event_is_accepted_while_redis_is_down_and_planned_after_its_restart(
    fleet, redis_server
):
    redis_server.stop()
    try:
        with without_workers(fleet):  # One that is still at work would need no wake-up.
            assert send_event(fleet.address, "restart", AZURE) == "accepted"
            eventually(lambda: "Redis cannot be reached" in fleet.beats[0].output)
        assert "sprintwright_broker_up 0.0" in requests.get(f"{fleet.address}/metrics").text
    finally:
        redis_server.start()
    assert_applied_once(fleet, "restart")


def test_an_event_and_every_process_outlive_a_restart_of_postgresql(fleet, postgres):
    with without_workers(fleet):
        send_event(fleet.address, "database", AZURE)
        postgres.stop()
    try:
        for beat in fleet.beats:
            beat.wait_for("cannot be used")
    finally:
        postgres.start()
    assert_applied_once(fleet, "database")
    assert all(process.is_alive for process in fleet.beats + fleet.workers)


def test_an_event_outlives_a_tracker_that_is_down_before_and_during_the_write(fleet):
    sandbox = fleet.sandboxes["outage"]
    sandbox.faults.down = True
    sandbox.faults.after_write(2, lambda: setattr(sandbox.faults, "down", True))
    send_event(fleet.address, "outage", AZURE)
    for state in ("queued", "applying"):
        eventually(lambda s=state: any(it.error for it in fleet.store.runs.recent("outage", (s,))))
        sandbox.faults.down = False
    assert_applied_once(fleet, "outage")


def test_two_schedulers_and_two_workers_fire_and_apply_each_slot_once(fleet):
    with fleet.store.transaction() as connection:
        due = alarms.update().where(alarms.c.board.in_(RACED))
        connection.execute(due.values(due_at=fleet.store.now()))
    for board in RACED:
        eventually(lambda name=board: ("schedule", "applied") in fleet.runs(name))
    eventually(fleet.is_idle)
    for board in RACED:
        assert_applied_once(fleet, board, "schedule")


def test_a_handoff_says_when_no_worker_answers_and_passes_on_a_failure(fleet):
    fleet.sandboxes["refused"].dialect.token = "another"
    notices = []
    with ExitStack() as pause, pytest.raises(JobFailedError) as failure:
        pause.enter_context(without_workers(fleet))
        service = Service(fleet.settings, fleet.store)
        job = service.request_plan("refused", "command")
        service.follow(job, lambda notice: (notices.append(notice), pause.close()), patience=0)
    assert ["sprintwright worker" in notice for notice in notices] == [True]
    assert (failure.value.kind, failure.value.exit_code) == ("AccessError", 4)


@pytest.mark.slow
def test_experiment_runs_spread_over_the_workers_and_outlive_a_flush(fleet, redis_server):
    configuration = {"algorithm": "nsga2", "population": 8, "evaluations": 16}
    call = {"backlog": generate(12).to_dict(), "configuration": configuration}
    calls = [call | {"seed": seed} for seed in range(3)]
    with ExitStack() as pause:
        pause.enter_context(without_workers(fleet))

        def flush_and_resume(_notice):
            redis_server.client.flushall()
            pause.close()

        replies = dict(run_remotely(fleet.settings, calls, on_notice=flush_and_resume))
    assert [replies[i]["points"] for i in range(3)] == [
        experiment_run(**it)["points"] for it in calls
    ]
    with pytest.raises(RemoteError, match="backlog"):
        list(run_remotely(fleet.settings, [calls[0] | {"backlog": {"stories": 1}}], print))


def test_workers_and_schedulers_touch_their_heartbeat_files(fleet):
    for file in (fleet.folder / "beat", fleet.folder / "worker"):
        file.unlink()
        eventually(file.exists)


@pytest.mark.slow
def test_serve_alone_answers_while_it_searches_and_resumes_after_a_stop_and_a_kill(tmp_path):
    with deployed(tmp_path, {"search": "jira-cloud"}) as site:
        first = site.start(
            "serve", "--port", "0", *with_endless_search(site), SPRINTWRIGHT_API_TOKEN=""
        )
        token = first.wait_for(r"/sign-in#token=(\S+)\n")[1]
        send_event(first.address, "search", "jira")
        eventually(lambda: searching(site, "search"))
        runs = f"{first.address}/api/runs"
        assert requests.get(runs, headers=BEARER).status_code == 401
        (run,) = requests.get(runs, headers={"Authorization": f"Bearer {token}"}).json()
        assert run["progress"]["phase"] == "searching"
        assert first.terminate() == 0
        second = site.start("serve", "--port", "0", *with_endless_search(site))
        eventually(lambda: searching(site, "search", attempt=2))
        second.kill()
        site.start("serve", "--port", "0")
        eventually(lambda: site.runs("search") == [("webhook", "applied")])
