"""What workers do with jobs, what they announce, and how they recover."""

import json
import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import func, select

from connector.errors import UnavailableError
from connector.writer.journal import Changes, Move
from tests.support.service import JIRA, QUICK, is_planned, on_both_databases
from worker.service.announcements import chat_payload, proposal
from worker.store import tables

CHAT = {"announce_url_env": "TEST_CHAT_URL"}


@pytest.fixture
def chat(monkeypatch):
    """A chat service that keeps the `messages` that it takes, and answers with `status`."""

    class Channel(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if server.status == 200:
                server.messages.append(body.get("text", body))
            self.send_response(server.status)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Channel) as server:
        server.messages, server.status = [], 200
        monkeypatch.setenv("TEST_CHAT_URL", f"http://127.0.0.1:{server.server_port}/secret-path")
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.shutdown()


def triggered(service):
    service.deliver()
    service.work(minutes=1)
    return service


def go_down_in_mid_write(sandbox):
    sandbox.faults.after_write(2, lambda: setattr(sandbox.faults, "down", True))


@on_both_databases
def test_the_migrations_make_the_tables_that_the_code_declares(rig):
    with rig(JIRA).store.reading() as connection:
        context = MigrationContext.configure(connection)
        assert compare_metadata(context, tables.metadata) == []


def test_without_auto_apply_a_plan_is_only_proposed_and_announced_once(rig, sandbox, chat):
    service = triggered(rig(sandbox.table(**QUICK, **CHAT), public_url="https://plan.example/"))
    run = service.jobs()[0].run
    triggered(service)
    assert service.states() == ["planned", "planned"]
    assert sandbox.writes == []
    (message,) = chat.messages
    assert "would move 6 stories" in message
    assert message.endswith(f"sprintwright apply {run} https://plan.example/runs/{run}")


def test_an_apply_is_announced_and_an_unchanged_board_is_left_in_peace(rig, sandbox, chat):
    service = triggered(rig(sandbox.table(**QUICK, **CHAT, auto_apply=True)))
    writes = len(sandbox.writes)
    triggered(service)
    assert is_planned(sandbox)
    assert len(sandbox.writes) == writes
    assert ["moved 6 stories" in message for message in chat.messages] == [True]


@pytest.mark.parametrize("auto_apply", [False, True])
def test_an_announcement_leads_with_what_leaves_the_next_sprint(rig, sandbox, chat, auto_apply):
    sandbox.board.edit("E", sprint="Sprint 2", title="Export receipts")
    triggered(rig(sandbox.table(**QUICK, **CHAT, auto_apply=auto_apply)))
    heading, departure, _ = chat.messages[0].split("\n")
    assert heading == "Sprintwright, team: Leaving the next sprint:"
    cause = f"It leaves Sprint 2 to make room for story {sandbox.key('A')} (priority 1)"
    assert departure.startswith(f"- {sandbox.key('E')} Export receipts: {cause}")


@pytest.mark.parametrize("auto_apply", [False, True])
def test_an_announcement_leads_with_a_date_whose_standing_changed(rig, sandbox, chat, auto_apply):
    board = sandbox.board
    board.edit("Epic", due=board.sprint("Sprint 2").end.date())
    service = triggered(rig(sandbox.table(**QUICK, **CHAT, auto_apply=auto_apply)))
    board.add("G", points=8, parent="Epic")
    triggered(service)
    board.edit("Epic", due=board.sprint("Sprint 4").end.date())
    triggered(service)
    first, slipped, eased = (message.split("\n") for message in chat.messages)
    assert "Dates that changed" not in first[0]
    assert slipped[0] == eased[0] == "Sprintwright, team: Dates that changed:"
    assert slipped[1].startswith("- #7 Epic was on time and is now late: planned 14 days later (sc")
    assert slipped[1].endswith("its work went from 8 to 16 points.")
    assert eased[1].startswith("- #7 Epic was late and is now on time: it is due on")


def test_too_many_moves_stay_a_proposal(rig, sandbox, chat):
    triggered(rig(sandbox.table(**QUICK, **CHAT, auto_apply=True, max_moves=5)))
    assert sandbox.writes == []
    assert "max_moves is 5" in chat.messages[0]


def latest_run(service):
    return service.store.runs.recent("team")[0]


@pytest.mark.slow
@on_both_databases
def test_after_an_undo_unattended_runs_only_propose_until_a_person_applies(
    rig, sandbox, chat, caplog
):
    caplog.set_level(logging.INFO)
    before = sandbox.board.assignment()
    service = triggered(rig(sandbox.table(**QUICK, **CHAT, auto_apply=True), retention_days=7))
    undone = latest_run(service).id
    service.request_undo(undone, "api")
    service.work(minutes=1)
    triggered(service)
    why = f"Run {undone} was undone, so auto_apply is paused"
    assert all(why in text for text in (caplog.text, chat.messages[-1], latest_run(service).error))

    service.work(days=8)
    service.queue.add("plan", "team", "schedule")
    service.work(minutes=1)
    assert sandbox.board.assignment() == before, "the pause outlasts retention"

    service.request_apply(latest_run(service).id, None, "api")
    service.work(minutes=1)
    sandbox.board.add("G", points=1)
    assert latest_run(triggered(service)).state == "applied"
    service.work(minutes=61)
    assert "undone" not in service.states()


def test_a_pause_begins_and_ends_under_any_name_of_the_board(rig, sandbox, clock):
    service = rig(sandbox.table(**QUICK, auto_apply=True), {"alias": sandbox.table(**QUICK)})
    pipeline = service.pipeline

    def apply_by_hand():
        clock.advance(minutes=1)
        return pipeline.apply(pipeline.execute(pipeline.create_run("alias").id).id).run

    first = apply_by_hand()
    apply_by_hand()
    clock.advance(minutes=1)
    pipeline.undo(first)
    assert triggered(service).states() == ["planned"], "an apply before the undo does not count"
    pipeline.undo(apply_by_hand())
    assert triggered(service).states() == ["planned"] * 2
    apply_by_hand()
    sandbox.board.add("G", points=1)
    assert latest_run(triggered(service)).state == "applied"


def test_the_counts_in_a_proposal_are_all_of_stories():
    targets = "1234566777"
    moves = [Move(key=f"S-{i}", title="", source=None, target=to) for i, to in enumerate(targets)]
    text = proposal(Changes(moves=moves, sprint_names={it: f"S{it}" for it in targets}))
    assert text.endswith("10 stories: 1 to S1, 1 to S2, 1 to S3, 1 to S4, 1 to S5 and 5 elsewhere.")


def test_a_stale_apply_is_a_refusal_and_not_an_error(rig, sandbox, chat, caplog):
    caplog.set_level(logging.INFO)
    service = triggered(rig(sandbox.table(**QUICK, **CHAT)))
    sandbox.board.edit("F", points=2)
    job = service.request_apply(latest_run(service).id, None, "api")
    service.work()
    assert service.queue.get(job.id).error_kind == "StalePlanError"
    assert all("The apply was refused." in text for text in (caplog.text, chat.messages[-1]))
    assert all(record.levelno < logging.ERROR for record in caplog.records)


def test_a_failure_is_announced_once_the_chat_is_back(rig, sandbox, chat, caplog):
    sandbox.dialect.token, chat.status = "another", 500
    service = triggered(rig(sandbox.table(**QUICK, **CHAT)))
    assert (service.states(), chat.messages) == (["failed"], [])
    chat.status = 200
    service.work(minutes=1)
    assert "The plan failed." in chat.messages[0]
    assert "TEST_CHAT_URL answered 500" in caplog.text
    assert "secret-path" not in caplog.text


def test_tracker_text_stays_text_in_a_chat():
    text = "<!channel> [pay](http://a.example) & go"
    plain = chat_payload("https://hooks.slack.example/x", text)
    assert plain == {"text": "&lt;!channel&gt; [pay] (http://a.example) &amp; go"}
    card = chat_payload("https://example.logic.azure.com/x", text)["attachments"][0]["content"]
    assert card["body"][0]["inlines"] == [{"type": "TextRun", "text": text}]


@pytest.mark.parametrize(
    ("address", "kind", "is_card"),
    [
        ("https://example.usgovtexas.logic.azure.us:443/x", None, True),
        ("https://example.environment.api.gov.powerplatform.microsoft.us/x", None, True),
        ("https://example.environment.api.powerplatform.com/x", None, True),
        ("https://relay.example/workflows/1f/triggers/manual/paths/invoke", None, True),
        ("https://hooks.slack.example/workflows/T1/A1/1/x", None, False),
        ("https://relay.example/x", "teams", True),
        ("https://example.logic.azure.com/x", "slack", False),
    ],
)
def test_a_teams_workflow_gets_a_card_in_any_cloud(address, kind, is_card):
    assert ("attachments" in chat_payload(address, "text", kind)) is is_card


def test_the_setting_names_the_kind_of_chat(rig, sandbox, chat):
    triggered(rig(sandbox.table(**QUICK, **CHAT, announce_kind="teams")))
    assert chat.messages[0]["attachments"][0]["content"]["type"] == "AdaptiveCard"


def test_a_board_that_changes_before_the_apply_is_planned_again(rig, sandbox):
    service = rig(sandbox.table(**QUICK, auto_apply=True))
    changes = service.pipeline.changes

    def edit_after_planning(run):
        sandbox.board.edit("F", points=2)
        return changes(run)

    service.pipeline.changes = edit_after_planning
    assert triggered(service).states() == ["applied", "planned"]
    assert is_planned(sandbox)


@on_both_databases
def test_an_event_outlasts_a_long_outage_which_holds_up_no_other_board(rig, sandbox, chat):
    healthy = sandbox.table(**QUICK)
    service = rig(sandbox.table(**QUICK, **CHAT, auto_apply=True), {"other": healthy})
    sandbox.faults.down = True
    for _ in range(12):
        service.deliver()
        service.work(minutes=10)
    assert ["keeps failing" in message for message in chat.messages] == [True]
    sandbox.faults.down = False
    service.deliver(board="other")
    service.work(minutes=1)
    assert (service.states(), service.states("other")) == (["queued"], ["planned"])
    service.work(minutes=10)
    assert service.states() == ["applied"]
    assert is_planned(sandbox)


def test_a_person_hears_at_once_that_the_tracker_is_down(rig, sandbox):
    service = rig(sandbox.table(**QUICK))
    sandbox.faults.down = True
    job = service.request_plan("team", "api")
    service.work()
    assert service.queue.get(job.id).error_kind == "UnavailableError"
    assert service.states() == ["failed"]


def test_a_half_written_board_can_be_undone_while_its_apply_waits(rig, sandbox):
    before = sandbox.board.assignment()
    go_down_in_mid_write(sandbox)
    service = triggered(rig(sandbox.table(**QUICK, auto_apply=True)))
    assert service.states() == ["applying"]
    sandbox.faults.down = False
    service.request_undo(service.jobs()[0].run, "api")
    service.work(minutes=1)
    assert (service.states(), sandbox.board.assignment()) == (["undone"], before)


@on_both_databases
def test_an_apply_that_a_command_left_half_done_is_finished(rig, sandbox):
    service = rig(sandbox.table(**QUICK))
    run = service.pipeline.execute(service.pipeline.create_run("team").id)
    sandbox.faults.down = True
    service.request_apply(run.id, None, "api")
    service.work()
    assert [job.state for job in service.jobs("apply")] == ["failed"]
    service.work(minutes=1)
    sandbox.faults.down = False
    go_down_in_mid_write(sandbox)
    with pytest.raises(UnavailableError):
        service.pipeline.apply(run.id)
    sandbox.faults.down = False
    service.work(minutes=1)
    assert service.states() == ["applied"]
    assert is_planned(sandbox)


@on_both_databases
def test_a_job_that_kills_its_workers_is_given_up(rig, clock, chat):
    service = rig(JIRA | CHAT)
    job = service.queue.add("plan", "team", "schedule", run=service.pipeline.create_run("team").id)
    for _ in range(3):
        dead = service.queue.claim()
        clock.advance(seconds=59)
        service.tick()
        assert service.queue.claim() is None, "the lease still stands"
        clock.advance(seconds=2)
        service.tick()
        assert not service.queue.finish(dead), "a worker that lost its lease has no say"
    service.work()
    assert (service.queue.get(job.id).state, service.states()) == ("failed", ["failed"])
    assert "3 workers died" in chat.messages[0]


@on_both_databases
def test_racing_workers_take_each_job_once_and_one_a_board(rig):
    others = {f"team-{number}": JIRA for number in range(10)}
    workers = [rig(JIRA, others) for _ in range(4)]
    for board in [*others] * 3:
        workers[0].request_plan(board, "api")
    with ThreadPoolExecutor(4) as pool:
        claims = pool.map(lambda worker: list(iter(worker.queue.claim, None)), workers)
    assert sorted(job.board for jobs in claims for job in jobs) == sorted(others)


@on_both_databases
def test_retention_keeps_the_latest_run_the_latest_apply_and_pending_events(rig, sandbox, clock):
    service = rig(sandbox.table(**QUICK, auto_apply=True), {"gone": JIRA}, retention_days=7)
    for _ in range(3):
        triggered(service)
    service.deliver(board="gone")
    service = rig(sandbox.table(**QUICK), retention_days=7)
    service.work(days=6)
    assert service.states() == ["applied", "planned", "planned"]
    service.work(days=2)
    assert (service.states(), service.jobs()) == (["applied", "planned"], [])
    with service.store.reading() as connection:
        assert connection.scalar(select(func.count()).select_from(tables.events)) == 1
