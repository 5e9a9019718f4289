"""Saved runs: what was asked, what was read, and the plans found."""

import secrets
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import Any, Literal

import sqlalchemy as sa

from config.faults import suggestion
from connector.rules.decisions import Decision
from connector.snapshot import Snapshot
from planner import Backlog, Result
from planner.model.backlog import Record
from planner.switches import Preference
from planner.wording import listed
from worker.errors import RunStateError, UnknownRunError
from worker.options import RunOptions
from worker.store.audit import Audit, current_actor
from worker.store.database import Repository
from worker.store.tables import baselines, documents, pack, pack_result, runs, unpack, unpack_result

State = Literal[
    "queued", "planning", "planned", "failed", "applying", "applied", "partial", "undoing",
    "undone", "what-if",
]  # fmt: skip
Document = Literal["snapshot", "members", "file", "backlog", "result", "decisions"]
UNPLANNED: tuple[State, ...] = ("queued", "planning")
WRITING: tuple[State, ...] = ("applying", "undoing")
WRITTEN: tuple[State, ...] = ("applied", "partial")
PLANNED: tuple[State, ...] = ("planned", *WRITING, *WRITTEN, "undone")
# The triggers behind which no person waits.
UNATTENDED = ("webhook", "schedule", "recovery")
# The trigger of what a viewer asks for.
VIEWER = "viewer"


def stands_for_board(table: sa.FromClause) -> sa.ColumnElement[bool]:
    """Select the runs that stand for their board. A viewer's does once a planner has applied it.

    Otherwise a viewer could make an old reading the latest, by which hand-offs are checked.
    """
    is_adopted = (table.c.trigger != VIEWER) | table.c.applied_at.is_not(None)
    return is_adopted & (table.c.state != "what-if")


class Run(Record):
    """A run without its large documents."""

    id: str
    board: str | None
    """None if it was planned from a file."""
    name: str
    """Of the board or the file."""
    trigger: str
    state: State
    options: RunOptions
    attempts: int
    progress: dict[str, Any] | None
    error: str | None
    settings: dict[str, Any] | None
    """The board's settings when it was planned. They name secrets, and never hold one."""
    seed: int
    prefer: Preference | None
    """The preference behind the recommended plan; once applied, behind the chosen one."""
    chosen_plan: int | None
    """Index of the plan that was applied."""
    story_count: int | None
    plan_count: int | None
    change_count: int | None
    """Stories that the recommended plan moves; once applied, that the chosen one does."""
    created_at: datetime
    started_at: datetime | None
    planned_at: datetime | None
    applied_at: datetime | None
    updated_at: datetime
    created_by: str | None = None
    """A person, a token, a command's user or a trigger. Early releases did not record it."""
    applied_by: str | None = None
    undone_by: str | None = None

    @property
    def unattended(self) -> bool:
        return self.trigger in UNATTENDED


class Runs(Repository):
    def add(
        self, board: str | None, name: str, trigger: str, options: RunOptions, **columns: Any
    ) -> Run:
        now = self._database.now()
        # A leading letter keeps spreadsheets and YAML from reading an id as a number.
        run_id = secrets.choice("abcdef") + secrets.token_hex(6)[1:]
        row = sa.insert(runs).values(
            id=run_id,
            board=board,
            name=name,
            trigger=trigger,
            state="queued",
            options=options.stored(),
            seed=options.seed,
            created_at=now,
            updated_at=now,
            created_by=current_actor().name,
        )
        with self._database.transaction() as connection:
            connection.execute(row.values(columns))
            act = "what-if" if options.is_what_if else "plan"
            Audit(self._database).record(act, board=board, run=run_id, detail="" if board else name)
            return self.get(run_id)

    def get(self, run_id: str) -> Run:
        if found := self._select(runs.select().where(runs.c.id == run_id)):
            return found[0]
        raise unknown_run(run_id)

    def named(self, name: str) -> Run | None:
        """Find the run that is the baseline of this name."""
        query = runs.select().join(baselines).where(baselines.c.name == name.strip())
        return next(iter(self._select(query)), None)

    def find(self, given: str) -> Run:
        """Find the baseline of this name, or else the one run whose id begins like this."""
        names = [row.name for row in self._database.rows(sa.select(baselines.c.name))]
        return self.named(given) or self.by_prefix(given, names)

    def by_prefix(self, given: str, offered: Sequence[str] = ()) -> Run:
        begins = runs.c.id.startswith(given.strip().lower(), autoescape=True)
        found = self._select(runs.select().where(begins).limit(2)) if given.strip() else []
        if not found:
            raise unknown_run(given, offered)
        if len(found) > 1:
            raise UnknownRunError(f"Several runs begin with {given!r}. Give more of the id.")
        return found[0]

    def recent(
        self,
        board: str | Collection[str] | None = None,
        states: Collection[str] | None = None,
        limit: int | None = 50,
        before: datetime | None = None,
    ) -> list[Run]:
        """List the runs of one board, of several or of all, the newest first.

        With `states`, it leaves out those that cannot stand for their board.
        """
        query = runs.select().order_by(runs.c.created_at.desc(), runs.c.id).limit(limit)
        if board is not None:
            query = query.where(runs.c.board.in_([board] if isinstance(board, str) else board))
        if states is not None:
            query = query.where(runs.c.state.in_(states), stands_for_board(runs))
        if before is not None:
            query = query.where(runs.c.created_at < before)
        return self._select(query)

    def latest_of_each_board(self) -> dict[str | None, Run]:
        newest = sa.func.max(runs.c.created_at).label("at")
        real = sa.select(runs.c.board, newest).where(stands_for_board(runs))
        latest = real.group_by(runs.c.board).subquery()
        is_latest = (runs.c.board == latest.c.board) & (runs.c.created_at == latest.c.at)
        query = runs.select().join(latest, is_latest).order_by(runs.c.id.desc())
        return {run.board: run for run in self._select(query)}

    def with_setting(self, key: str, value: object) -> list[Run]:
        """List the runs that were planned with this value for a key, in any letter case."""
        stored = sa.cast(runs.c.settings[key].as_string(), sa.Text)
        return self._select(runs.select().where(sa.func.lower(stored) == sa.func.lower(str(value))))

    def last_applied(self, board: str) -> Run | None:
        """Find the latest apply that has not been undone."""
        query = runs.select().where(runs.c.board == board, runs.c.state.in_(WRITTEN))
        return next(iter(self._select(query.order_by(runs.c.applied_at.desc()).limit(1))), None)

    def latest_apply_times(self) -> dict[str | None, datetime]:
        """Say when an apply last began on each board, undone or not."""
        latest = sa.select(runs.c.board, sa.func.max(runs.c.applied_at)).group_by(runs.c.board)
        return {board: at for board, at in self._database.rows(latest) if at}

    def fail(self, run_id: str, error: str) -> None:
        """End a run that has no plan yet. One that is past planning stays as it is."""
        self.update(run_id, when=UNPLANNED, state="failed", error=error, progress=None)

    def update(self, run_id: str, *, when: Collection[str] | None = None, **columns: Any) -> bool:
        """Set columns, only if the run is in one of the states `when`. Says whether it was."""
        change = runs.update().where(runs.c.id == run_id)
        if when is not None:
            change = change.where(runs.c.state.in_(when))
        values = {"updated_at": self._database.now(), **columns}
        return self._database.write(change.values(values)) == 1

    def delete(self, run_ids: Collection[str]) -> None:
        """Delete up to a few hundred runs, with their documents and journals."""
        self._database.write(runs.delete().where(runs.c.id.in_(run_ids)))

    def save(
        self,
        run_id: str,
        *,
        snapshots: Mapping[str, Snapshot] | None = None,
        file: Backlog | None = None,
        backlog: Backlog | None = None,
        result: Result | None = None,
        decisions: Sequence[Decision] = (),
    ) -> None:
        """Store documents, in place of those of an earlier attempt."""
        snapshots = snapshots or {}
        records = {"snapshot": snapshots.get(""), "file": file, "backlog": backlog}
        packed = {kind: pack(own.model_dump(mode="json")) for kind, own in records.items() if own}
        teams = [(team, own.model_dump(mode="json")) for team, own in snapshots.items() if team]
        if teams:
            packed["members"] = pack(teams)
        if result is not None:
            packed["result"] = pack_result(result)
        if decisions:
            dumped = [each.model_dump(mode="json", exclude_defaults=True) for each in decisions]
            packed["decisions"] = pack(dumped)
        rows = [{"run": run_id, "kind": kind, "content": data} for kind, data in packed.items()]
        with self._database.transaction() as connection:
            earlier = (documents.c.run == run_id) & documents.c.kind.in_(packed)
            connection.execute(documents.delete().where(earlier))
            connection.execute(documents.insert(), rows)

    def snapshot(self, run_id: str) -> Snapshot:
        """Give the board as the run read it."""
        return Snapshot.model_validate(unpack(self._document(run_id, "snapshot")))

    def snapshots(self, run_id: str) -> dict[str, Snapshot]:
        """Give each team's board, if the run read any. A board or sheet alone has no team name."""
        if self.has(run_id, "members"):
            saved = unpack(self._document(run_id, "members"))
            return {team: Snapshot.model_validate(snapshot) for team, snapshot in saved}
        return {"": self.snapshot(run_id)} if self.has(run_id, "snapshot") else {}

    def file(self, run_id: str) -> Backlog:
        """Give the file as the run read it, before any what-if."""
        return Backlog.model_validate(unpack(self._document(run_id, "file")))

    def has(self, run_id: str, kind: Document) -> bool:
        query = sa.select(documents.c.kind).filter_by(run=run_id, kind=kind)
        return self._database.scalar(query) is not None

    def backlog(self, run_id: str) -> Backlog:
        """Give the backlog that was planned."""
        return Backlog.model_validate(unpack(self._document(run_id, "backlog")))

    def result(self, run_id: str) -> Result:
        return unpack_result(self._document(run_id, "result"))

    def decisions(self, run_id: str) -> list[Decision]:
        """List the decisions that the run was planned under."""
        saved = unpack(self._document(run_id, "decisions")) if self.has(run_id, "decisions") else []
        return [Decision.model_validate(decision) for decision in saved]

    def _document(self, run_id: str, kind: str) -> bytes:
        query = sa.select(documents.c.content).filter_by(run=run_id, kind=kind)
        content: bytes | None = self._database.scalar(query)
        if content is None:
            raise missing_document(self.get(run_id), kind)
        return content

    def _select(self, query: sa.Executable) -> list[Run]:
        return self._database.records(Run, query)


def missing_document(run: Run, kind: str) -> RunStateError:
    if run.state == "failed":
        return RunStateError(f"Run {run.id} failed, so it has no {kind}. {run.error}")
    if run.state in UNPLANNED:
        return RunStateError(f"Run {run.id} has no {kind} yet. Wait for it, or plan again.")
    return RunStateError(f"Run {run.id} has no {kind}: it was planned from {run.name}.")


def unknown_run(given: str, names: Sequence[str] = ()) -> UnknownRunError:
    """`names` are those of the baselines that may be offered instead."""
    offer = f"{suggestion(given, names)} The baselines are {listed(names, 12)}." if names else ""
    return UnknownRunError(f"There is no run {given!r}. `sprintwright runs` lists them.{offer}")
