"""The one place where an error becomes a short message and an exit code."""

import os
from enum import IntEnum
from typing import Any

import click


class Exit(IntEnum):
    """docs/commands.md lists these. Each of our errors carries one as its `exit_code`."""

    OK = 0
    UNEXPECTED = 1
    INPUT = 2
    NO_PLAN = 3
    TRACKER = 4
    REFUSED = 5
    PARTIAL = 6
    BUSY = 7
    STORE = 8
    INTERRUPTED = 130


def verdict(error: BaseException) -> tuple[str, int]:
    """Give the message and the exit code for an error."""
    if isinstance(error, KeyboardInterrupt | click.Abort):
        return "Interrupted.", Exit.INTERRUPTED
    if code := getattr(error, "exit_code", None):
        return str(error), code
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}.", Exit.INPUT
    # Its text stays out: a library's message might quote a request and its token.
    return (
        f"Sprintwright stopped on an unexpected {type(error).__name__}, which is a fault of its"
        " own. Set SPRINTWRIGHT_DEBUG=1 to see where.",
        Exit.UNEXPECTED,
    )


class ReportingGroup(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, BrokenPipeError):
            raise
        except (Exception, KeyboardInterrupt) as error:
            if os.environ.get("SPRINTWRIGHT_DEBUG"):
                raise
            from sprintwright.cli.terminal import fail

            message, code = verdict(error)
            fail("\n".join([message, *getattr(error, "__notes__", ())]))
            raise click.exceptions.Exit(code) from None
