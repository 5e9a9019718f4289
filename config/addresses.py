"""What can be told of an address without contacting it."""

from urllib.parse import SplitResult, urlsplit

_LOOPBACK = ("127.0.0.1", "::1", "localhost")


def parsed_address(text: str, schemes: tuple[str, ...] = ("http", "https")) -> SplitResult | None:
    """Parse an address, unless it lacks one of these schemes, a host or a usable port."""
    try:
        parts = urlsplit(text)
        return parts if parts.scheme in schemes and parts.hostname and parts.port != 0 else None
    except ValueError:
        return None


def is_private(url: str) -> bool:
    """Say whether what is sent there is encrypted, or never leaves the machine."""
    parts = urlsplit(url)
    if parts.scheme == "http":
        return parts.hostname in _LOOPBACK
    return parts.scheme == "https" and bool(parts.hostname)


def site_of(url: str) -> str:
    """Return the address without any password, query or last slash."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}".rstrip("/")
