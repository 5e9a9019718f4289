from contextlib import ExitStack, closing
from unittest import mock

import pytest

from config.settings import Settings
from tests.support.cluster import ENVIRONMENT
from tests.support.databases import sqlite_url
from tests.support.faulty_sandbox import start_sandbox
from tests.support.sandbox import small_board
from tests.support.servers import PostgresServer, RedisServer
from tests.support.service import Clock, Rig
from worker.store import open_store


@pytest.fixture(scope="module", autouse=True)
def _secrets():
    with mock.patch.dict("os.environ", ENVIRONMENT):
        yield


@pytest.fixture(scope="session")
def postgres():
    server = PostgresServer()
    yield server
    server.remove()


@pytest.fixture(scope="session")
def redis_server():
    server = RedisServer()
    yield server
    server.stop()


@pytest.fixture
def database_url(request, tmp_path):
    """SQLite, unless the test is marked `on_both_databases`."""
    if getattr(request, "param", "sqlite") == "sqlite":
        return sqlite_url(tmp_path)
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def rig(database_url, clock):
    """Each call is like another process on the same database. Its board is called "team"."""
    with ExitStack() as stack:

        def start(team, others=None, **top):
            settings = Settings.model_validate({"boards": {"team": team, **(others or {})}, **top})
            return Rig(
                settings, stack.enter_context(closing(open_store(database_url, clock=clock)))
            )

        yield start


@pytest.fixture
def sandbox(request):
    with start_sandbox(getattr(request, "param", "azure-devops"), small_board()) as running:
        yield running
