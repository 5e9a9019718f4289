"""The tables as they are today, and the form of their documents: JSON, compressed.

A change to a table needs a revision in `migrations/versions`.
"""

import json
import zlib
from datetime import UTC, datetime
from importlib import import_module
from typing import Any

import sqlalchemy as sa

from planner import Result


class UtcTime(sa.TypeDecorator[datetime]):
    """An instant. SQLite keeps no zone, so both databases hold plain UTC."""

    impl = sa.DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return None if value is None else value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return None if value is None else value.replace(tzinfo=UTC)


class Prose(sa.TypeDecorator[str]):
    """Text from outside, which may hold characters that a database refuses."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return value and value.replace("\0", "").encode(errors="replace").decode()


def insert_new(connection: sa.Connection, table: sa.Table) -> sa.Insert:
    """Make an insert that skips any row which a unique column refuses."""
    dialect = import_module(f"sqlalchemy.dialects.{connection.dialect.name}")
    insert: sa.Insert = dialect.insert(table).on_conflict_do_nothing()
    return insert


metadata = sa.MetaData()

runs = sa.Table(
    "runs",
    metadata,
    sa.Column("id", Prose, primary_key=True),
    sa.Column("board", Prose),
    sa.Column("name", Prose, nullable=False),
    sa.Column("trigger", sa.Text, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("options", sa.JSON, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False, default=0),
    sa.Column("progress", sa.JSON),
    sa.Column("error", Prose),
    sa.Column("settings", sa.JSON),
    sa.Column("seed", sa.BigInteger, nullable=False),
    sa.Column("prefer", sa.Text),
    sa.Column("chosen_plan", sa.Integer),
    sa.Column("story_count", sa.Integer),
    sa.Column("plan_count", sa.Integer),
    sa.Column("change_count", sa.Integer),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("started_at", UtcTime),
    sa.Column("planned_at", UtcTime),
    sa.Column("applied_at", UtcTime),
    sa.Column("updated_at", UtcTime, nullable=False),
    sa.Column("created_by", Prose),
    sa.Column("applied_by", Prose),
    sa.Column("undone_by", Prose),
    sa.Index("runs_by_board", "board", "created_at"),
    sa.Index("runs_by_state", "state"),
    sa.Index("runs_by_age", "created_at"),
)


def _run_key() -> sa.Column[str]:
    return sa.Column("run", Prose, sa.ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True)


# A run's snapshot, backlog and result. They are large, so they lie apart from the row that is
# listed and updated.
documents = sa.Table(
    "documents",
    metadata,
    _run_key(),
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

baselines = sa.Table(
    "baselines",
    metadata,
    sa.Column("name", Prose, primary_key=True),
    sa.Column("run", sa.Text, sa.ForeignKey("runs.id", ondelete="CASCADE"), nullable=False),
    sa.Column("created_at", UtcTime, nullable=False),
)

moves = sa.Table(
    "moves",
    metadata,
    _run_key(),
    sa.Column("direction", sa.Text, primary_key=True),
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("position", sa.Integer, nullable=False),
    sa.Column("title", Prose, nullable=False),
    sa.Column("source", sa.Text),
    sa.Column("target", sa.Text),
    sa.Column("parent", sa.Text),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("reason", Prose, nullable=False),
    sa.Column("recorded_at", UtcTime),
    sa.Column("team", sa.Text, nullable=False, server_default=""),
)

new_sprints = sa.Table(
    "new_sprints",
    metadata,
    _run_key(),
    sa.Column("position", sa.Integer, primary_key=True),
    sa.Column("projected_id", sa.Text, nullable=False),
    sa.Column("name", Prose, nullable=False),
    sa.Column("start", sa.Date),
    sa.Column("end", sa.Date),
    sa.Column("tracker_id", sa.Text),
    sa.Column("uid", sa.Text),
    sa.Column("team", sa.Text, nullable=False, server_default=""),
)

# What was last seen and written on each board, and people's decisions. It belongs to no run, so
# deleting runs loses none of it.
memories = sa.Table(
    "memories",
    metadata,
    sa.Column("address", Prose, primary_key=True),
    sa.Column("version", sa.Integer, nullable=False),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

# A board's finished work is kept here once, and not in each run's snapshot.
histories = sa.Table(
    "histories",
    metadata,
    sa.Column("address", Prose, primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

leases = sa.Table(
    "leases",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("host", sa.Text, nullable=False),
    sa.Column("pid", sa.Integer, nullable=False),
    sa.Column("expires_at", UtcTime, nullable=False),
)

# It has no foreign key, because it outlasts the runs that it names.
audit = sa.Table(
    "audit",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("at", UtcTime, nullable=False, index=True),
    sa.Column("who", Prose, nullable=False),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("identity", Prose, nullable=False),
    sa.Column("act", sa.Text, nullable=False),
    sa.Column("board", Prose, index=True),
    sa.Column("run", sa.Text),
    sa.Column("detail", Prose, nullable=False),
    sqlite_autoincrement=True,
)

tokens = sa.Table(
    "tokens",
    metadata,
    sa.Column("name", Prose, primary_key=True),
    sa.Column("digest", sa.Text, nullable=False, unique=True),
    sa.Column("role", sa.Text, nullable=False),
    sa.Column("boards", sa.JSON, nullable=False),
    sa.Column("created_by", Prose, nullable=False),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("expires_at", UtcTime),
)

sessions = sa.Table(
    "sessions",
    metadata,
    sa.Column("digest", sa.Text, primary_key=True),
    sa.Column("content", sa.JSON, nullable=False),
    sa.Column("expires_at", UtcTime, nullable=False),
)


jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("board", sa.Text, nullable=False),
    sa.Column("run", sa.Text, index=True),
    sa.Column("plan", sa.Integer),
    sa.Column("terms", sa.JSON),
    sa.Column("trigger", sa.Text, nullable=False),
    sa.Column("actor", sa.JSON),
    sa.Column("replans", sa.Integer, nullable=False, default=0),
    sa.Column("message", Prose),
    sa.Column("topic", sa.Text),
    sa.Column("state", sa.Text, nullable=False),
    # The jobs of one lane run one at a time, the lowest rank first.
    sa.Column("lane", sa.Text, nullable=False),
    sa.Column("rank", sa.Integer, nullable=False),
    # These two are unique, so the database itself refuses a repeated job and a second runner.
    sa.Column("once", sa.Text, unique=True),
    sa.Column("running_lane", sa.Text, unique=True),
    sa.Column("attempts", sa.Integer, nullable=False, default=0),
    sa.Column("crashes", sa.Integer, nullable=False, default=0),
    sa.Column("not_before", UtcTime, nullable=False),
    sa.Column("lease_until", UtcTime),
    sa.Column("error", Prose),
    sa.Column("error_kind", sa.Text),
    sa.Column("exit_code", sa.Integer),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("finished_at", UtcTime),
    sa.Index("jobs_by_state", "state", "lane"),
    sa.Index("jobs_by_board", "board", "kind"),
    sqlite_autoincrement=True,
)

events = sa.Table(
    "webhook_events",
    metadata,
    sa.Column("board", sa.Text, primary_key=True),
    sa.Column("digest", sa.Text, primary_key=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("received_at", UtcTime, nullable=False),
    sa.Column("pending", sa.Boolean, nullable=False, index=True),
    sa.Column("echo_of", sa.Text, index=True),
)

alarms = sa.Table(
    "alarms",
    metadata,
    sa.Column("board", sa.Text, primary_key=True),
    sa.Column("kind", sa.Text, primary_key=True),
    # The settings from which `due_at` was worked out.
    sa.Column("rule", sa.Text, nullable=False),
    sa.Column("due_at", UtcTime, index=True),
    sa.Column("fired_at", UtcTime),
)

processes = sa.Table(
    "processes",
    metadata,
    sa.Column("name", Prose, primary_key=True),
    sa.Column("seen_at", UtcTime, nullable=False),
)


def pack(data: object) -> bytes:
    return zlib.compress(json.dumps(data, separators=(",", ":")).encode())


def unpack(content: bytes) -> Any:
    return json.loads(zlib.decompress(content))


def pack_result(result: Result) -> bytes:
    """Story and sprint ids are written once, and each plan as a row of sprint numbers."""
    stories = list(result.recommended.assignment)
    number: dict[str | None, int] = {}
    plans = [
        plan.model_dump(mode="json", exclude={"assignment"})
        | {"row": [number.setdefault(plan.assignment[key], len(number)) for key in stories]}
        for plan in result.plans
    ]
    rest = result.model_dump(mode="json", exclude={"plans"})
    return pack({**rest, "stories": stories, "sprints": list(number), "plans": plans})


def unpack_result(content: bytes) -> Result:
    data = unpack(content)
    stories, sprints = data.pop("stories"), data.pop("sprints")
    for plan in data["plans"]:
        plan["assignment"] = dict(zip(stories, [sprints[j] for j in plan.pop("row")], strict=True))
    return Result.model_validate(data)
