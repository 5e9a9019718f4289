"""`token` and `audit`."""

import re
from contextlib import AbstractContextManager
from datetime import UTC, datetime, timedelta
from textwrap import shorten
from typing import get_args

import click

from config.access import Role
from config.live import SettingsFile
from sprintwright.cli import context
from sprintwright.cli.flags import count_flag, day_flag, json_flag
from sprintwright.cli.layout import Screen, label, local_time, words
from sprintwright.cli.terminal import note, print_json
from worker.pipeline import Pipeline


def _opened() -> AbstractContextManager[Pipeline]:
    """A fault in one board's settings must not stand in the way of revoking a token."""
    return context.open_pipeline(SettingsFile(context.config_path()).current)


@click.group()
def token() -> None:
    """Make, list and revoke the tokens with which scripts use the service."""


@token.command()
@click.argument("name")
@click.option("--role", required=True, type=click.Choice(get_args(Role)), help="What it may do.")
@click.option(
    "--board", "boards", multiple=True, help="A board or programme; repeat it.  [default: all]"
)
@day_flag("--expires", help="Its last day, in UTC, such as 2027-06-30.  [default: never]")
@context.config_option
def create(name: str, role: Role, boards: tuple[str, ...], expires: datetime | None) -> None:
    """Print a new token, once. Only a hash of it is stored."""
    if not re.fullmatch(r"\w[\w.@-]{0,63}", name):
        raise click.UsageError("Make NAME of up to 64 letters, digits, dots and dashes.")
    if role == "admin" and boards:
        raise click.UsageError("An admin has every board. Leave --board out, or make a planner.")
    with _opened() as pipeline:
        for board in boards:
            pipeline.settings.named(board)
        end = expires and expires.replace(tzinfo=UTC) + timedelta(days=1, seconds=-1)
        if end and end < pipeline.store.now():
            raise click.UsageError(f"{end:%Y-%m-%d} is over. Give --expires a day to come.")
        click.echo(pipeline.store.tokens.create(name, role, tuple(dict.fromkeys(boards)), end))
    note("Keep it now: it is not shown again. Send it as Authorization: Bearer TOKEN.")


@token.command("list")
@json_flag()
@context.config_option
def list_tokens(as_json: bool) -> None:
    """List the tokens, without their secrets."""
    with _opened() as pipeline:
        tokens, now = pipeline.store.tokens.listed(), pipeline.store.now()
    if as_json:
        print_json(tokens)
        return
    rows = []
    for each in tokens:
        end, made = each.expires_at, f"{local_time(each.created_at)} by {each.created_by}"
        expiry = f"{end:%Y-%m-%d}" + ", expired" * (end <= now) if end else "never"
        rows.append([each.name, each.role, ", ".join(each.boards) or "all", made, expiry])
    columns = words("Name", "cyan"), *map(words, ("Role", "Boards", "Made", "Expires"))
    if_empty = "There are no named tokens. `sprintwright token create` makes one."
    Screen().listing(columns, rows, if_empty)


@token.command()
@click.argument("name")
@context.config_option
def revoke(name: str) -> None:
    """End a token at once, in every process."""
    with _opened() as pipeline:
        pipeline.store.tokens.revoke(name)
    note(f"Revoked {name}.")


@click.command()
@click.argument("board", required=False)
@count_flag("--limit", most=10**9, help="How many.  [default: 50; JSON: all]")
@json_flag()
def audit(board: str | None, limit: int | None, as_json: bool) -> None:
    """List who did what, the newest first: everything, or on a board and its programmes."""
    with _opened() as pipeline:
        boards = None if board is None else [board, *pipeline.settings.programmes_of(board)]
        entries = pipeline.store.audit.entries(boards, limit=limit or (None if as_json else 50))
        if board is not None and not entries:
            pipeline.settings.named(board)
    if as_json:
        print_json(entries)
        return
    rows = []
    for entry in entries:
        who = f"{entry.who} (command line)" if entry.kind == "command" else entry.who
        detail = shorten(f"{entry.run or ''} {entry.detail}", 120, placeholder=" …")
        rows.append([local_time(entry.at), who, entry.act, entry.board or "", detail])
    columns = label("When"), words("Who"), label("Did"), words("Board"), words("Detail")
    Screen().listing(columns, rows, "Nothing has been done yet.")
