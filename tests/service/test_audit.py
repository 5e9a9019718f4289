"""The trail of who did what, and the named tokens that stand in it."""

import getpass
import json
from datetime import UTC, datetime

import pytest

from tests.support.commands import QUICK as QUICK_FLAGS
from tests.support.commands import flat, team_on
from tests.support.service import JIRA, QUICK, on_both_databases
from worker.errors import RunStateError
from worker.service.scheduler import sweep
from worker.store.audit import Actor, Audit, acting_as
from worker.store.credentials import digest_of

ANA, BO = (Actor(kind="person", name=name) for name in ("ana", "bo"))


def trail(store):
    return [(entry.who, entry.act) for entry in reversed(store.audit.entries())]


@pytest.fixture
def team(tmp_path):
    with team_on("jira-cloud", tmp_path) as team:
        yield team


@on_both_databases
def test_a_workers_acts_are_those_of_whoever_asked_or_of_the_trigger(rig, sandbox):
    service = rig(sandbox.table(**QUICK, auto_apply=True, debounce_seconds=0))
    service.deliver()
    service.work(seconds=1)
    first = service.store.runs.recent()[0].id
    with acting_as(ANA):
        service.request_undo(first, "api")
        second = service.request_plan("team", "api").run
    service.work()
    with acting_as(BO):
        service.request_apply(second, None, "api")
    service.work()
    assert trail(service.store) == [
        *(("webhook", act) for act in ("plan", "apply", "finish")),
        *(("ana", act) for act in ("request-undo", "plan", "undo", "finish")),
        *(("bo", act) for act in ("request-apply", "apply", "finish")),
    ]
    runs = [
        (run.created_by, run.applied_by, run.undone_by)
        for run in map(service.store.runs.get, (first, second))
    ]
    assert runs == [("webhook", "webhook", "ana"), ("ana", "bo", None)]
    last = service.store.audit.entries()[0]
    assert (last.board, last.run) == ("team", second) and sandbox.key("F") in last.detail


def test_commands_are_put_down_to_their_user(team):
    key, user = team.sandbox.key, getpass.getuser()
    team.invoke("pin", "team", key("F"), "Sprint 2")
    assert [decision["by"] for decision in team.json("pins", "team")] == [user]
    team.invoke("sync", "team", "--yes", *QUICK_FLAGS)
    team.invoke("unpin", "team", key("F"))
    entries = team.json("audit", "team")
    assert [entry["act"] for entry in entries] == ["unpin", "finish", "apply", "plan", "pin"]
    assert {(entry["who"], entry["kind"]) for entry in entries} == {(user, "command")}
    assert f"{key('F')}: Stays in Sprint 2" in flat(team.invoke("audit").output)
    assert f"Applied by {user}" in flat(team.invoke("show", entries[1]["run"]).output)
    assert "Did you mean 'team'" in flat(team.invoke("audit", "teem", code=2).output)


def test_an_act_whose_entry_cannot_be_written_does_not_happen(team, monkeypatch):
    pins, key = team.pipeline.pins("team"), team.sandbox.key
    pins.pin(key("A"), "Sprint 2")
    team.store.tokens.create("kept", "viewer")
    run = team.plan()
    monkeypatch.setattr(Audit, "record", lambda *_, **__: 1 / 0)
    for act in (
        lambda: team.pipeline.create_run("team"),
        lambda: team.pipeline.apply(run),
        lambda: pins.pin(key("F"), "Sprint 2"),
        lambda: pins.release(key("A")),
        lambda: team.store.tokens.create("new", "admin"),
        lambda: team.store.tokens.revoke("kept"),
    ):
        with pytest.raises(ZeroDivisionError):
            act()
    assert [found.state for found in team.store.runs.recent()] == ["planned"]
    assert [decision.story for decision in pins.listed()] == [key("A")]
    assert [token.name for token in team.store.tokens.listed()] == ["kept"]
    assert team.sandbox.writes == []


def test_a_refused_act_leaves_no_entry(rig, sandbox):
    service = rig(sandbox.table(**QUICK))
    with acting_as(ANA):
        cancelled, planned = (service.request_plan("team", "api").run for _ in range(2))
        service.queue.cancel_run(cancelled)
        service.work()
        with pytest.raises(RunStateError):
            service.queue.cancel_run(planned)
    assert trail(service.store) == [("ana", "plan"), ("ana", "plan"), ("ana", "cancel")]


@pytest.mark.parametrize(("keys", "kept"), [({}, 730), ({"audit_days": 10}, 90)])
def test_the_trail_outlasts_its_runs_by_a_limit_of_its_own(rig, clock, keys, kept):
    service = rig(JIRA, **keys)
    service.store.audit.record("plan", board="team")
    for days, left in ((kept - 1, 1), (2, 0)):
        clock.advance(days=days)
        sweep(service.store, service.settings)
        assert len(service.store.audit.entries()) == left


def test_a_token_is_printed_once_and_works_until_it_expires_or_is_revoked(team, clock):
    terms = ("--role", "planner", "--board", "team", "--expires", "2099-06-30")
    secret = team.invoke("token", "create", "ci", *terms).stdout.removesuffix("\n")
    assert secret.isascii() and len(secret.split()) == 1
    listed = team.invoke("token", "list").output + json.dumps(team.json("token", "list"))
    assert "2099-06-30" in listed and secret not in listed and digest_of(secret) not in listed
    assert not any(secret.encode() in file.read_bytes() for file in team.folder.iterdir())
    team.store.now = clock
    for day, is_valid in (
        (datetime(2099, 7, 1, tzinfo=UTC), False),
        (datetime(2099, 6, 30, 23, tzinfo=UTC), True),
    ):
        clock.time = day
        assert bool(team.store.tokens.valid(digest_of(secret))) == is_valid
    team.config.write_text(team.config.read_text() + "\n[boards.faulty]\n")
    team.invoke("token", "revoke", "ci")
    assert team.store.tokens.valid(digest_of(secret)) is None
    assert [act for _, act in trail(team.store)] == ["create-token", "revoke-token"]


def test_a_token_that_cannot_be_made_or_revoked_is_told_why(team):
    team.invoke("token", "create", "ci", "--role", "viewer")
    for arguments, words in {
        "create ci --role admin": "already",
        "create a/b --role viewer": "letters, digits",
        "create b --role viewer --board teem": "Did you mean 'team'",
        "create b --role admin --board team": "An admin has every board",
        "create b --role viewer --expires 2001-01-01": "is over",
        "revoke b": "There is no token 'b'",
    }.items():
        assert words in flat(team.invoke("token", *arguments.split(), code=2).output)
    assert [token.role for token in team.store.tokens.listed()] == ["viewer"]
