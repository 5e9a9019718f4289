"""The settings and the pipeline, as every command opens them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from config.settings import Settings
    from worker.pipeline import Pipeline

_CONFIG_PATH = "sprintwright.config_path"


def _remember_config_path(context: click.Context, _option: object, path: Path | None) -> None:
    if path is not None:
        context.meta[_CONFIG_PATH] = path


config_option = click.option(
    "--config",
    type=click.Path(path_type=Path),
    metavar="FILE",
    expose_value=False,
    is_eager=True,
    callback=_remember_config_path,
    help="The settings. [default: $SPRINTWRIGHT_CONFIG, or sprintwright.toml here]",
)


def config_path() -> Path | None:
    """Give what `--config` said, before or after the command."""
    path: Path | None = click.get_current_context().meta.get(_CONFIG_PATH)
    return path


def settings() -> Settings:
    from config.load import load_settings

    return load_settings(config_path())


@contextmanager
def open_pipeline(
    chosen: Settings | None = None, ceiling: float | None = None
) -> Iterator[Pipeline]:
    from worker.pipeline import Pipeline
    from worker.store import open_store

    chosen = chosen or settings()
    with closing(open_store(chosen.database_url)) as store:
        yield Pipeline(chosen, store, ceiling)
