"""The demo's own sandboxes must show a board just as the strict ones do."""

import os
from contextlib import closing
from unittest import mock

import pytest
from pydantic import TypeAdapter

from config.settings import BoardSettings
from connector.trackers.finished import Ledger
from connector.trackers.protocol import open_tracker
from sprintwright.sandbox.demo import demo_tables, fill_board, fill_site
from sprintwright.sandbox.launch import launch
from tests.support.sandbox import serving
from tests.support.sandboxes.board import FullBoard


def readings(sandbox):
    tables = demo_tables(sandbox)["boards"].values() if sandbox.board.teams else [sandbox.table()]
    for table in tables:
        with closing(open_tracker(TypeAdapter(BoardSettings).validate_python(table))) as tracker:
            tracker.ledger = Ledger()
            yield tracker.pull().model_dump_json(exclude={"taken_at"}).replace(sandbox.origin, "")


@pytest.mark.slow
@pytest.mark.parametrize("fill", [fill_board, fill_site])
@pytest.mark.parametrize(("tracker", "kind"), [("jira", "jira-cloud"), ("azure-devops",) * 2])
def test_a_demo_reads_the_same_from_the_strict_sandbox(tracker, kind, fill):
    fill(board := FullBoard())
    with serving(kind, board) as strict:
        expected = list(readings(strict))
    with launch(tracker, board) as sandbox, mock.patch.dict(os.environ, sandbox.environment):
        assert list(readings(sandbox)) == expected
