"""What sources and the writer raise. No message holds a token."""


class SourceError(ValueError):
    """A file or board cannot be read as a backlog. The message names the cause and the remedy."""

    exit_code = 2


class TrackerError(Exception):
    """The tracker refused a request, and would refuse it again."""

    exit_code = 4


class SettingError(TrackerError):
    """The tracker answered, and one of the board's settings does not fit what it has."""

    exit_code = 2


class AccessError(TrackerError):
    """The token is missing, expired or lacks a permission."""


class TokenRefusedError(AccessError):
    """The tracker did not accept the token at all, and so did not know who was asking."""


class UnavailableError(TrackerError):
    """The tracker did not answer, retries included. A write may or may not have landed."""


class ServerFaultError(UnavailableError):
    """The tracker kept answering 500: it is down, or something in the request breaks it."""
