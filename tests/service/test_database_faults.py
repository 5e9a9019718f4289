"""A PostgreSQL that hangs, and processes that do not share one database."""

import select
import socket
import socketserver
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest
import requests
from sqlalchemy import text

from config.settings import Settings
from tests.support.cluster import BEARER, credentials, new_event
from tests.support.servers import eventually
from tests.support.service import JIRA
from tests.support.serving import serving
from worker.errors import StoreError
from worker.service.assembly import Service
from worker.service.roll_call import RollCall
from worker.store import open_store

pytestmark = pytest.mark.services


@pytest.fixture
def proxy(postgres):
    """Leads to a new database. While `flowing` is clear, it takes connections and says nothing."""

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), socket.create_connection(("127.0.0.1", postgres.port)) as far:
                other_end = {self.request: far, far: self.request}
                while True:
                    for source in select.select(other_end, [], [])[0]:
                        server.flowing.wait()
                        if not (data := source.recv(65536)):
                            return
                        other_end[source].sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as server:
        server.daemon_threads, server.flowing = True, threading.Event()
        server.flowing.set()
        port = server.server_address[1]
        server.url = postgres.new_database().replace(f":{postgres.port}/", f":{port}/")
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.flowing.set()
        server.shutdown()


def test_every_route_answers_503_while_the_database_hangs(proxy):
    with serving(Settings(database_url=proxy.url, boards={"team": JIRA})) as site:

        def status(path):
            body = new_event("jira") if "webhooks" in path else None
            headers = credentials("jira", body) if body else BEARER
            method = "POST" if body else "GET"
            return requests.request(
                method, site + path, data=body, headers=headers, timeout=40
            ).status_code

        # More at once than the web app has threads, or the pool connections.
        paths = ["/readyz", "/metrics", "/api/runs", "/webhooks/team"] * 15
        assert status("/readyz") == 200
        proxy.flowing.clear()
        with ThreadPoolExecutor(len(paths)) as pool:
            assert set(pool.map(status, paths)) == {503}
        assert status("/healthz") == 200
        proxy.flowing.set()
        eventually(lambda: status("/readyz") == 200)


def test_a_commit_that_hangs_and_a_statement_that_is_locked_out_both_end(proxy):
    with closing(open_store(proxy.url)) as store, closing(open_store(proxy.url)) as other:
        with other.transaction() as locking:
            locking.execute(text("LOCK TABLE runs"))
            with (
                pytest.raises(StoreError, match=r"statement timeout|no answer"),
                store.waiting_up_to(0.2),
            ):
                store.runs.recent()
        with (
            pytest.raises(StoreError, match="no answer"),
            other.waiting_up_to(0.2),
            other.transaction(),
        ):
            proxy.flowing.clear()


def test_processes_that_share_a_broker_but_not_a_database_say_so(tmp_path, redis_server, caplog):
    broker = redis_server.url.removesuffix("/0") + "/3"
    ours, theirs = (f"sqlite:///{tmp_path / name}" for name in ("ours.db", "theirs.db"))
    with closing(open_store(ours)) as store, closing(open_store(theirs)) as other:
        for _ in range(2):
            RollCall(store, broker).call()
        assert caplog.text == ""
        settings = Settings(database_url=theirs, broker_url=broker, boards={"team": JIRA})
        with serving(settings) as site:
            assert "sprintwright_stray_processes 2.0" in requests.get(f"{site}/metrics").text
        assert all(it in caplog.text for it in ("ours.db", "theirs.db", "one database_url"))

        def give_up(notice):
            raise TimeoutError(notice)

        service = Service(settings, other)
        with pytest.raises(TimeoutError, match=r"No worker has picked up.*ours\.db"):
            service.follow(service.request_plan("team", "command"), give_up, patience=0)
