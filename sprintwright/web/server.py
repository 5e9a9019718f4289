"""Where the web app listens, and with which token."""

import ipaddress
import logging
import os
import secrets
import socket
from urllib.parse import urlsplit

import uvicorn
from fastapi import FastAPI

from config.errors import ConfigError
from config.load import has_secret, read_secret
from config.settings import Settings

log = logging.getLogger(__name__)

_SHORTEST_PUBLIC_TOKEN = 16
_RECIPE = "python -c 'import secrets; print(secrets.token_urlsafe())'"


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def choose_token(settings: Settings, host: str) -> tuple[str | None, bool]:
    """Give the service's own token, and whether it was made up for this process.

    With `[sign_in]` it needs none, and none is made up.
    """
    variable = settings.api_token_env
    token = read_secret(variable) if has_secret(variable) else None
    if token and not token.isascii():
        raise ConfigError(f"{variable} must be ASCII, or no client can send it. Try: {_RECIPE}")
    is_generated = token is None and settings.sign_in is None
    if is_generated and not _is_loopback(host):
        raise _too_weak(variable, host)
    token = secrets.token_urlsafe() if is_generated else token
    check_token(token, host, settings)
    if token and len(token) < _SHORTEST_PUBLIC_TOKEN:
        log.warning(
            "%s is short enough to guess, so put no proxy before this service. Make a longer one"
            " with: %s",
            variable,
            _RECIPE,
        )
    return token, is_generated


def check_token(token: str | None, host: str, settings: Settings) -> None:
    """Refuse a short token if other machines can reach the service, directly or by a proxy."""
    if token and len(token) < _SHORTEST_PUBLIC_TOKEN:
        for reached in (host, urlsplit(settings.public_url or "//localhost").hostname or ""):
            if not _is_loopback(reached):
                raise _too_weak(settings.api_token_env, reached)


def _too_weak(variable: str, host: str) -> ConfigError:
    return ConfigError(
        f"Other machines can reach {host!r}, so {variable} must hold a token of at least"
        f" {_SHORTEST_PUBLIC_TOKEN} characters. Make one with: {_RECIPE}"
    )


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise ConfigError(
            f"Cannot listen on {host}:{port}: {reason}. Give another --host or --port."
        ) from None
    # Connections inherit this. Without it each answer's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def make_server(app: FastAPI) -> uvicorn.Server:
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        lifespan="on",
        ws="none",
        timeout_graceful_shutdown=10,
    )
    return uvicorn.Server(config)
