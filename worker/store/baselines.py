"""Names for the runs whose plans were promised. Retention keeps a run for as long as it has one."""

import re
from datetime import datetime

import sqlalchemy as sa

from planner.model.backlog import Record
from worker.errors import ComparisonError, RunStateError, UnknownRunError
from worker.store.audit import Audit
from worker.store.database import Repository
from worker.store.runs import PLANNED, Run
from worker.store.tables import baselines, runs

# It stands in addresses and commands in place of a run's id, so it must not look like one.
_NAME = re.compile(r"(?![a-f][0-9a-f]{11}$)\w([\w .+-]{0,58}[\w+])?")


class Baseline(Record):
    name: str
    run: str
    board: str | None
    created_at: datetime


class Baselines(Repository):
    def add(self, run: Run, name: str) -> Baseline:
        """Giving a run its name again changes nothing. A name is never taken from another run."""
        if not _NAME.fullmatch(name):
            raise ComparisonError(
                f"{name!r} cannot name a baseline. Use up to 60 letters, digits, spaces, dots and"
                " hyphens, as in 2027-Q1."
            )
        if run.state not in PLANNED:
            raise RunStateError(
                f"Run {run.id} is no plan that could be promised ({run.state}). Name another."
            )
        database = self._database
        with database.transaction():
            database.insert_new(baselines, name=name, run=run.id, created_at=database.now())
            (named,) = self.all(baselines.c.name == name)
            if named.run != run.id:
                raise RunStateError(
                    f"Another run is called {name} already. Choose a new name, or first free that"
                    f" one with `sprintwright baseline --remove {name}`."
                )
            Audit(self._database).record("baseline", board=run.board, run=run.id, detail=name)
        return named

    def remove(self, run: Run, name: str) -> Baseline:
        with self._database.transaction() as connection:
            if not (found := self.all(baselines.c.run == run.id, baselines.c.name == name)):
                raise UnknownRunError(
                    f"Run {run.id} is not called {name!r}. `sprintwright baseline` lists the names."
                )
            connection.execute(baselines.delete().where(baselines.c.name == name))
            Audit(self._database).record(
                "remove-baseline", board=run.board, run=run.id, detail=name
            )
        return found[0]

    def all(self, *conditions: sa.ColumnElement[bool]) -> list[Baseline]:
        """List those that meet the conditions, the newest first."""
        query = sa.select(baselines, runs.c.board).join(runs).where(*conditions)
        return self._database.records(Baseline, query.order_by(baselines.c.created_at.desc()))

    def of(self, run: Run) -> list[Baseline]:
        """List those of the run's board, or of its file, the newest first."""
        is_alike = runs.c.board.is_not_distinct_from(run.board)
        return self.all(is_alike, runs.c.name == run.name)
