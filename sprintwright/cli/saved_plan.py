"""A plan of a saved run, as commands name it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import click

from connector.snapshot import Snapshot
from planner import Backlog, Result
from planner.explaining.outlook import Outlook
from planner.explaining.reselection import with_selected
from planner.switches import Preference
from sprintwright.cli.context import open_pipeline
from sprintwright.cli.flags import bundled, plan_flag, prefer_flag
from sprintwright.cli.terminal import safe, warn
from worker.pipeline import Pipeline
from worker.run_states import plan_at
from worker.store import Run


@dataclass(frozen=True)
class SavedPlan:
    """This is the plan that was asked for, or else the one applied, or else the one recommended."""

    pipeline: Pipeline
    run: Run
    number: int | None = None
    prefer: Preference | None = None

    @cached_property
    def backlog(self) -> Backlog:
        return self.pipeline.store.runs.backlog(self.run.id)

    @cached_property
    def snapshots(self) -> dict[str, Snapshot]:
        return self.pipeline.store.runs.snapshots(self.run.id)

    @cached_property
    def _saved(self) -> Result:
        return self.pipeline.store.runs.result(self.run.id)

    @property
    def asked(self) -> int | None:
        """Give the index of the plan that `--plan` or `--prefer` names, if either was given."""
        saved = self._saved
        if self.number is not None and self.prefer is not None:
            raise click.UsageError("Give --plan or --prefer, not both.")
        index = saved.choices.get(self.prefer, saved.selected) if self.prefer else self.number
        plan_at(saved, index)
        return index

    @cached_property
    def result(self) -> Result:
        """Give the run's result, with this plan selected."""
        index = self.run.chosen_plan if self.asked is None else self.asked
        return self._saved if index is None else with_selected(self.backlog, self._saved, index)

    @cached_property
    def outlook(self) -> Outlook:
        return Outlook.of(self.backlog, self.result)

    def warn_if_partly_written(self) -> None:
        is_applied = self.result.selected == self.run.chosen_plan
        if is_applied and (unwritten := self.pipeline.unwritten(self.run.id)):
            warn(safe(unwritten))


def _saved_plan(arguments: dict[str, Any]) -> SavedPlan:
    pipeline = click.get_current_context().with_resource(open_pipeline())
    run = pipeline.store.runs.find(arguments.pop("run"))
    return SavedPlan(pipeline, run, arguments.pop("plan"), arguments.pop("prefer"))


plan_arguments = bundled("saved", _saved_plan, click.argument("run"), plan_flag, prefer_flag)
