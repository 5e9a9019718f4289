"""Where a result goes: the terminal or JSON, and any files that were asked for."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from connector.snapshot import Snapshot
from planner import Backlog, Result
from sprintwright.cli.flags import bundled, json_flag
from sprintwright.cli.layout import Screen
from sprintwright.cli.plan_view import print_result
from sprintwright.cli.terminal import err, note, out, print_json, warn

if TYPE_CHECKING:
    from sprintwright.review.payload import BoardFacts

_FILE = click.Path(dir_okay=False, writable=True, readable=False, path_type=Path)


@dataclass(frozen=True, kw_only=True)
class Outputs:
    as_json: bool = False
    everything: bool = False
    report: Path | None = None
    export: Path | None = None

    @property
    def screen(self) -> Screen:
        """Text that people read must stay out of the JSON."""
        return Screen(err() if self.as_json else out())

    def __post_init__(self) -> None:
        """Refuse a file that cannot be written now, rather than after a long search."""
        for flag, path in (("--report", self.report), ("--export", self.export)):
            if path and not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
                message = f"{path.parent} is not a folder that can be written to."
                raise click.BadParameter(message, param_hint=flag)
        if self.export:
            from sprintwright.cli.export import check_export_path

            check_export_path(self.export)

    def spare(self, source: Path) -> None:
        for path in (self.report, self.export):
            if path and path.exists() and path.samefile(source):
                raise click.UsageError(f"{path} is the file to plan. Write to another name.")

    def deliver(
        self,
        backlog: Backlog,
        result: Result,
        snapshots: dict[str, Snapshot],
        board: BoardFacts | None = None,
    ) -> None:
        if result.search.interrupted:
            warn("The search was interrupted. These are the best plans that it had found.")
        if self.as_json:
            print_json(result.to_dict())
            if backlog.set_aside:
                warn(f"Set aside, and not planned: {', '.join(s.id for s in backlog.set_aside)}.")
        else:
            print_result(Screen(everything=self.everything), backlog, result)
        if self.report:
            from sprintwright.review.report import write_report

            write_report(self.report, backlog, result, board)
            note(f"Wrote the report to {self.report}.")
        if self.export:
            from sprintwright.cli.export import export_plan

            export_plan(self.export, backlog, result, snapshots)


def _outputs(arguments: dict[str, Any]) -> Outputs:
    return Outputs(**{name: arguments.pop(name) for name in Outputs.__dataclass_fields__})


output_flags = bundled(
    "outputs",
    _outputs,
    json_flag("every plan"),
    click.option("--all", "everything", is_flag=True, help="List every story, however many."),
    click.option("--report", type=_FILE, metavar="FILE.html", help="Write the review page."),
    click.option("--export", type=_FILE, metavar="FILE", help="Write the plan as .csv or .xlsx."),
)
