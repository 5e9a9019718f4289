"""The store on SQLite and on a real PostgreSQL."""

import random
import threading
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from config.errors import ConfigError
from planner import Objectives, Plan, Result
from planner.model.result import SearchReport
from tests.support.forking import forking
from tests.support.servers import PostgresServer, eventually
from tests.support.store_processes import hold_forever, open_with_others
from worker.errors import BusyError, LeaseLostError, StoreError, UnknownRunError
from worker.options import RunOptions
from worker.store import open_store, tables
from worker.store.tables import pack_result, unpack_result


@pytest.fixture(scope="module")
def postgres():
    server = PostgresServer()
    yield server
    server.remove()


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.services)])
def url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/new folder/state.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def store(url):
    with closing(open_store(url)) as store:
        yield store


def add_run(store, board="team"):
    return store.runs.add(board=board, name=board, trigger="command", options=RunOptions())


def front(stories, plans):
    """Plans that differ from their neighbour in a twentieth of their stories."""
    chance, scores = random.Random(0), Objectives(unused_capacity=1, priority_cost=2, affinity=0.1)
    places = [None, *(f"Portal\\Sprint {number}" for number in range(100))]
    assignment = {f"PAY-{number}": chance.choice(places) for number in range(stories)}
    found = []
    for _ in range(plans):
        moved = chance.sample(list(assignment), stories // 20)
        assignment = assignment | {key: chance.choice(places) for key in moved}
        found.append(Plan(assignment=assignment, objectives=scores))
    return Result(selected=0, plans=found, search=SearchReport(algorithm="nsga2"))


def test_the_migrations_build_the_tables_that_the_code_uses(store):
    ours = {"include_name": lambda name, kind, _: kind != "table" or name in tables.metadata.tables}
    with store.reading() as connection:
        context = MigrationContext.configure(connection, opts=ours)
        assert compare_metadata(context, tables.metadata) == []


def test_several_processes_can_open_a_new_database_at_once(url):
    context = forking()
    barrier = context.Barrier(3)
    processes = [context.Process(target=open_with_others, args=(url, barrier)) for _ in range(3)]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    assert [process.exitcode for process in processes] == [0, 0, 0]
    with closing(open_store(url)) as store:
        assert len(store.runs.recent()) == 3


def test_a_newer_database_is_refused(store, url):
    with store.transaction() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '0999'"))
    with pytest.raises(StoreError, match=r"newer Sprintwright.*revision 0999"):
        open_store(url)


def test_an_unusable_database_is_named_without_its_password(tmp_path, postgres):
    (tmp_path / "notes.db").write_text("These are somebody's notes, and no database.")
    absent = f"postgresql://nobody:hunter2@127.0.0.1:{postgres.port}/absent"
    for url in (f"sqlite:///{tmp_path}/notes.db", f"sqlite:///{tmp_path}/notes.db/x.db", absent):
        with pytest.raises(StoreError, match="set database_url") as error:
            open_store(url)
        assert "hunter2" not in str(error.value)
    for url in ("state.db", "mysql://me:hunter2@127.0.0.1/x", "sqlite://"):
        with pytest.raises(ConfigError, match="Give one like"):
            open_store(url)


def test_runs_are_found_listed_and_deleted(store):
    first, second, other = add_run(store), add_run(store), add_run(store, "other")
    store.runs.save(first.id, result=front(40, 2))
    assert store.runs.find(first.id[:9].upper()) == first
    assert store.runs.recent("team") == [second, first]
    assert store.runs.recent(limit=1) == [other]
    assert store.runs.result(first.id) == front(40, 2)
    assert not store.runs.update(first.id, when=["planned"], state="applying")
    store.runs.delete([first.id])
    assert not store.runs.has(first.id, "result")
    for unknown in (first.id, "", "%", "\0"):
        with pytest.raises(UnknownRunError):
            store.runs.find(unknown)


def test_what_is_done_inside_a_transaction_fails_with_it(store):
    with pytest.raises(ZeroDivisionError), store.transaction():
        store.runs.update(add_run(store).id, error="a\0b\ud800")
        raise ZeroDivisionError
    assert store.runs.recent() == []


def test_a_large_front_takes_under_a_byte_for_each_placement():
    result = front(5000, 40)
    packed = pack_result(result)
    assert len(packed) < 5000 * 40
    assert unpack_result(packed) == result


def test_a_lease_has_one_holder_however_many_race(store):
    start, end, winners = threading.Barrier(6), threading.Barrier(6), []

    def contend():
        start.wait()
        try:
            with store.leases.hold("board"):
                winners.append(1)
                end.wait()
        except BusyError:
            end.wait()

    threads = [threading.Thread(target=contend) for _ in range(6)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert winners == [1] and not store.leases.is_held("board")


def test_an_expired_lease_is_taken_over_and_its_old_holder_knows(store, url):
    later = open_store(url, clock=lambda: datetime.now(UTC) + timedelta(hours=2))
    with closing(later), store.leases.hold("board", 3600) as old, later.leases.hold("board") as new:
        with pytest.raises(LeaseLostError):
            old.check()
        old.release()
        new.check()


def test_the_heartbeat_renews_a_lease(store):
    def expiry():
        with store.reading() as connection:
            return connection.scalar(sa.select(tables.leases.c.expires_at))

    with store.leases.hold("board", 0.3):
        first = expiry()
        assert eventually(lambda: expiry() > first)


def test_a_dead_process_frees_its_lease_at_once_but_only_on_this_host(store, url):
    holder = forking().Process(target=hold_forever, args=(url, "board"))
    holder.start()
    try:
        eventually(lambda: store.leases.is_held("board"))
    finally:
        holder.kill()
        holder.join()
    assert not store.leases.is_held("board")
    with store.transaction() as connection:
        connection.execute(tables.leases.update().values(host="another machine"))
    assert store.leases.is_held("board")
