"""What the pipeline and its store raise. Each message names the cause and the remedy."""

from config.errors import ConfigError
from connector.errors import SourceError, TrackerError
from connector.writer.staleness import StalePlanError
from planner.errors import PlannerError


class PipelineError(Exception):
    exit_code = 1


class UnknownRunError(PipelineError):
    """No such run, or no such plan in it."""

    exit_code = 2


class DecisionError(PipelineError):
    """A pin or a declined move names a story or sprint that it cannot apply to."""

    exit_code = 2


class ComparisonError(PipelineError):
    """Two runs are not of one board, or a baseline cannot have that name."""

    exit_code = 2


class RunStateError(PipelineError):
    """The run cannot do that now: it is applied already, say, or was planned from a file."""

    exit_code = 5


class HeldBackError(PipelineError):
    """The plan needs a person's consent, so an unattended apply left it as a proposal."""

    exit_code = 5


class RunCancelledError(PipelineError):
    """A person cancelled the run."""

    exit_code = 130


class BusyError(PipelineError):
    """Another process is at work on this run or board."""

    exit_code = 7


class LeaseLostError(BusyError):
    """This process was silent for so long that another may have taken over its work."""


class StoreError(PipelineError):
    """The database cannot be opened, read or written."""

    exit_code = 8


# Errors whose text is written for the user. Any other is a fault of ours.
EXPECTED = (ConfigError, SourceError, TrackerError, StalePlanError, PlannerError, PipelineError)


def describe(error: BaseException) -> str:
    """Word an error safely. A library's own message might quote a request and its token."""
    if isinstance(error, EXPECTED):
        return str(error)
    if isinstance(error, KeyboardInterrupt | SystemExit):
        return "It was interrupted."
    return f"It stopped on an unexpected {type(error).__name__}."
