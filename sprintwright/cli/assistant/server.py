"""The server: the questions, and if they are allowed, the two tools that write."""

# The SDK evaluates the tools' annotations, which name local functions, so none may be postponed.
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

from mcp.server.mcpserver import Elicit, MCPServer, Resolve
from mcp.server.mcpserver.exceptions import ToolError
from mcp.types import ToolAnnotations
from pydantic import BaseModel, Field

from connector.writer.journal import Changes, Report
from planner.wording import counted
from sprintwright.cli.assistant import answers
from sprintwright.cli.assistant.questions import Questions, moves_of
from sprintwright.cli.steps import remaining_changes
from worker.pipeline import Pipeline
from worker.run_states import check_applicable
from worker.store import Run

_INSTRUCTIONS = (
    "Sprintwright plans a team's backlog into sprints, and forecasts its dates. Answers come from"
    " saved runs: look at planned_at, and call plan_board if the board may have changed since."
    f" {answers.DATA_NOTE}"
)
# Some clients drop a tool that does not say whether it only reads.
_READS = ToolAnnotations(read_only_hint=True)
_WRITES = ToolAnnotations(read_only_hint=False, destructive_hint=True)

RunId = Annotated[str, Field(description="The id of a run.")]


class Consent(BaseModel):
    write: bool = Field(default=False, title="Make these moves in the tracker")


def build_server(config: Path | None, *, allow_writes: bool) -> MCPServer:
    server = MCPServer(
        "sprintwright",
        instructions=_INSTRUCTIONS,
        version=version("sprintwright"),
        log_level="WARNING",
    )
    questions = Questions(config)
    for tool in (
        questions.list_boards,
        questions.plan_board,
        questions.next_sprint,
        questions.dates,
        questions.why,
        questions.what_if,
        questions.what_changed,
        questions.what_fits,
    ):
        server.add_tool(tool, annotations=_READS)
    if allow_writes:
        _add_writing_tools(server, questions)
    return server


def _add_writing_tools(server: MCPServer, questions: Questions) -> None:
    """The client asks the person for `consent`. The assistant neither sees it nor can give it."""

    def ask_to_apply(run: str) -> Elicit[Consent]:
        with questions.pipeline() as pipeline:
            found = pipeline.store.runs.find(run)
            check_applicable(found, None)
            is_new = found.state == "planned"
            changes = pipeline.changes(found.id) if is_new else remaining_changes(pipeline, found)
        return _question("Apply", found, changes)

    def ask_to_undo(run: str) -> Elicit[Consent]:
        with questions.pipeline() as pipeline:
            found = pipeline.store.runs.find(run)
            return _question("Undo", found, pipeline.undo_preview(found.id))

    @server.tool(annotations=_WRITES)
    def apply_plan(
        run: RunId, consent: Annotated[Consent, Resolve(ask_to_apply)]
    ) -> answers.MoveList:
        """Write a run's plan to the tracker, once the person has seen its moves and agreed."""
        return _written(questions, Pipeline.apply, run, consent)

    @server.tool(annotations=_WRITES)
    def undo_plan(
        run: RunId, consent: Annotated[Consent, Resolve(ask_to_undo)]
    ) -> answers.MoveList:
        """Put back what a run moved, once the person has seen those moves and agreed."""
        return _written(questions, Pipeline.undo, run, consent)


def _question(verb: str, run: Run, changes: Changes) -> Elicit[Consent]:
    created = [f"It creates the sprint {sprint.name}." for sprint in changes.new_sprints]
    listed = moves_of(run, changes, created)
    lines = [
        f"{verb} run {run.id}? It moves {counted(listed.count, 'story')} on {run.name}.",
        *listed.warnings,
        *(f"- {move}" for move in listed.moves),
        *[f"And {listed.left_out} more."] * bool(listed.left_out),
    ]
    return Elicit("\n".join(lines), Consent)


def _written(
    questions: Questions, write: Callable[[Pipeline, str], Report], run: str, consent: Consent
) -> answers.MoveList:
    if not consent.write:
        raise ToolError("The person did not agree, so nothing was written.")
    with questions.pipeline() as pipeline:
        report = write(pipeline, pipeline.store.runs.find(run).id)
        written = pipeline.store.runs.get(report.run)
    problems = [f"{move.key} is not where it should be: {move.reason}" for move in report.problems]
    return moves_of(written, report.but(moves=report.moved), problems)
