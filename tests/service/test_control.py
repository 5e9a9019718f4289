"""The service stays in its operator's hands: the ceiling, cancelling, and the lag."""

import pytest

from sprintwright.web.health import read_gauges
from tests.support.service import JIRA, QUICK, on_both_databases
from worker.errors import RunCancelledError, RunStateError
from worker.options import RunOptions


def worker_lag(service):
    return read_gauges(service).get_sample_value("sprintwright_worker_lag_seconds")


def cancel(service, run):
    return service.queue.cancel_run(run)


@pytest.mark.parametrize(
    ("options", "notice"),
    [
        ({"time_limit": 1e9}, "The time limit of 1,000,000,000 s was cut to 0.3 s"),
        ({"generations": 10**9}, "The search was ended at 0.3 s"),
        ({"generations": 1}, None),
        ({}, None),
    ],
)
def test_a_search_is_cut_to_the_ceiling_with_a_notice(rig, sandbox, options, notice):
    service = rig(sandbox.table(**QUICK), max_time_limit=0.3 if notice else 60)
    job = service.request_plan("team", "api", RunOptions(**options))
    service.work()
    told = [it.message for it in service.store.runs.result(job.run).notices]
    expected = [f"{notice}, the service's max_time_limit."] if notice else []
    assert [it for it in told if "max_time_limit" in it] == expected


@on_both_databases
def test_a_run_that_is_cancelled_before_its_search_never_starts(rig):
    service = rig(JIRA)
    taken, waiting = (service.request_plan("team", "api") for _ in range(2))
    claimed = service.queue.claim()
    for job in (waiting, taken, taken):
        assert cancel(service, job.run).error == "It was cancelled."
    service.runner._attempt(claimed)
    service.work(minutes=5)
    assert {(job.state, job.exit_code) for job in service.jobs()} == {("failed", 130)}
    assert [(run.state, run.attempts) for run in service.store.runs.recent()] == [("failed", 0)] * 2


def test_cancelling_ends_a_search_that_a_command_makes(rig, sandbox):
    service = rig(sandbox.table(**QUICK))
    run = service.pipeline.create_run("team", options=RunOptions(time_limit=1e9)).id
    with pytest.raises(RunCancelledError, match="It was cancelled"):
        service.pipeline.execute(run, on_progress=lambda it: it.generation and cancel(service, run))
    assert service.store.runs.get(run).error == "It was cancelled."


def test_a_write_can_be_withdrawn_only_until_it_begins(rig, sandbox):
    service = rig(sandbox.table(**QUICK))
    run = service.request_plan("team", "api").run
    service.work()
    with pytest.raises(RunStateError, match="nothing to cancel"):
        cancel(service, run)
    service.request_apply(run, None, "api")
    cancel(service, run)
    service.work()
    assert (service.states(), sandbox.writes) == (["planned"], [])
    sandbox.faults.after_write(2, lambda: setattr(sandbox.faults, "down", True))
    service.request_apply(run, None, "api")
    service.work()
    with pytest.raises(RunStateError, match="half changed"):
        cancel(service, run)
    assert [job.state for job in service.jobs("apply")] == ["failed", "queued"]


@on_both_databases
def test_the_lag_counts_a_job_that_waits_behind_another_or_has_lost_its_worker(rig, clock):
    service = rig(JIRA)
    service.request_plan("team", "api")
    service.queue.claim()
    clock.advance(seconds=50)
    assert worker_lag(service) == 0
    clock.advance(seconds=30)
    assert worker_lag(service) == 20, "since the lease ran out"
    service.queue.renew(service.jobs()[0])
    service.request_plan("team", "api")
    clock.advance(seconds=45)
    assert worker_lag(service) == 45


def test_a_plan_waits_for_a_write_and_one_that_a_write_overtook_is_made_again(rig, sandbox, clock):
    service = rig(sandbox.table(**QUICK))
    first = service.request_plan("team", "api").run
    service.work()
    service.request_apply(first, None, "api")
    service.queue.add("plan", "team", "schedule")
    apply = service.queue.claim()
    assert (apply.kind, service.queue.claim()) == ("apply", None)
    service.runner._attempt(apply)
    changes = service.pipeline.changes

    def undo_before_the_plan_ends(run):
        service.pipeline.changes = changes
        service.request_undo(first, "api")
        service.work(seconds=1)
        return changes(run)

    service.pipeline.changes = undo_before_the_plan_ends
    service.work(seconds=1)
    counts = [run.change_count for run in service.store.runs.recent(states=("planned",))]
    assert counts == [6, 0], "the newest is of the board as the undo left it"
