"""`serve`, `worker` and `beat`."""

import gc
import logging
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path

import click

from config.live import LiveSettings, SettingsFile
from config.load import has_secret, overridden_keys
from config.settings import Settings
from sprintwright.cli import context
from worker.service import logs
from worker.service.assembly import Service, require_broker
from worker.service.scheduler import Scheduler
from worker.store import open_store

log = logging.getLogger(__name__)

_heartbeat_option = click.option(
    "--heartbeat-file",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Touch this file every few seconds while all is well, for a health check.",
)


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--port", default=8000, show_default=True, type=click.IntRange(0, 65535), help="0 picks one."
)
def serve(host: str, port: int) -> None:
    """Run the web app and webhooks; with no broker, the worker and schedule too.

    An address other than loopback needs [sign_in], or a token in SPRINTWRIGHT_API_TOKEN. With
    neither, a token is made for this process and a sign-in link is printed.
    """
    from sprintwright.web.app import create_app
    from sprintwright.web.server import address_of, check_token, choose_token, listen, make_server

    live = _settings_with_logging()
    settings = live.current
    token, generated = choose_token(settings, host)
    live.vet = partial(check_token, token, host)
    with listen(host, port) as listener:
        server = make_server(create_app(live, token=token))
        _on_stop_signal(lambda: setattr(server, "should_exit", True))
        _warn_of_missing_secrets(settings, "webhook_secret_env")
        if settings.sign_in and not has_secret(variable := settings.sign_in.client_secret_env):
            log.warning("%s is not set, and sign_in.client_secret_env names it.", variable)
        if settings.broker_url:
            log.info("broker_url is set, so planning is left to `worker` and `beat` processes.")
        else:
            _warn_of_missing_secrets(settings, "token_env", "announce_url_env")
        log.info("Serving on %s.", address_of(listener))
        if generated:
            click.echo(f"Sign in at {address_of(listener)}/sign-in#token={token}")
            click.echo(
                f"That token ends with this process. Set {settings.api_token_env} to keep one."
            )
        # Otherwise each full collection walks every imported module, and stalls all answers.
        gc.freeze()
        server.run([listener])


@click.command()
@click.option(
    "--concurrency",
    type=click.IntRange(1, 16),
    help="Searches at once; writes have as many threads again.  [default: 4]",
)
@_heartbeat_option
def worker(concurrency: int | None, heartbeat_file: Path | None) -> None:
    """Plan and apply for the service. Needs broker_url; run as many as you like."""
    from worker.service.consumer import run_worker

    with _shared_service("worker", concurrency) as service:
        _warn_of_missing_secrets(service.settings, "token_env", "announce_url_env")
        code = run_worker(service, _toucher(heartbeat_file))
    raise click.exceptions.Exit(code)


@click.command()
@_heartbeat_option
def beat(heartbeat_file: Path | None) -> None:
    """Turn schedules and webhook events into jobs, and recover lost ones. Needs broker_url."""
    stop = threading.Event()
    with _shared_service("beat") as service:
        _on_stop_signal(stop.set)
        scheduler, touch = Scheduler(service), _toucher(heartbeat_file)
        log.info("The scheduler is ready.")
        scheduler.run(stop, touch)


def _settings_with_logging() -> LiveSettings:
    live = SettingsFile(context.config_path())
    logs.configure_logging(live.current.log_format)
    live.report()
    for key, variable in overridden_keys(context.config_path()).items():
        log.warning("%s is set, and overrides %s in the settings file.", variable, key)
    return live


@contextmanager
def _shared_service(command: str, concurrency: int | None = None) -> Iterator[Service]:
    live = _settings_with_logging()
    require_broker(live.current, f"`sprintwright {command}`")
    with closing(open_store(live.current.database_url)) as store:
        service = Service(live, store, concurrency)
        with service.running():
            yield service


def _warn_of_missing_secrets(settings: Settings, *keys: str) -> None:
    """This only warns, because one board's fault must not keep the others from being served."""
    for name, board in settings.plannable.items():
        table = "boards" if name in settings.boards else "programmes"
        for key in keys:
            variable = getattr(board, key, None)  # A programme has no token of its own.
            if variable and not has_secret(variable):
                log.warning("%s is not set, and %s.%s.%s names it.", variable, table, name, key)


def _on_stop_signal(stop: Callable[[], None]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop())


def _toucher(file: Path | None) -> Callable[[], None]:
    if file is None:
        return lambda: None
    file.touch()  # A path that cannot be written is reported now.

    def touch() -> None:
        with suppress(OSError):
            file.touch()

    return touch
