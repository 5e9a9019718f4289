"""Files that each release wrote. They are never edited: a new release gets files of its own."""

import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from connector.files.read import read_backlog
from connector.files.schemas import backlog_schema, result_schema
from planner import Result

STORED = Path(__file__).parent / "stored"
each_release = pytest.mark.parametrize("release", [1, 2])


def stored(name):
    return json.loads((STORED / name).read_bytes())


@each_release
def test_a_format_1_backlog_opens_whole(release):
    backlog = read_backlog(STORED / f"backlog-{release}.json")
    assert backlog.model_dump(mode="json", exclude_unset=True) == stored(f"backlog-{release}.json")


@each_release
def test_a_format_1_result_opens_whole(release):
    result = Result.model_validate(stored(f"result-{release}.json"))
    assert result.model_dump(mode="json", exclude_unset=True) == stored(f"result-{release}.json")


@each_release
@pytest.mark.parametrize(
    ("name", "schema"), [("backlog", backlog_schema), ("result", result_schema)]
)
def test_they_meet_todays_schemas(name, schema, release):
    Draft202012Validator(schema()).validate(stored(f"{name}-{release}.json"))
