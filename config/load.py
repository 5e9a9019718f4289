"""Finding and reading `sprintwright.toml`, and secrets from the environment."""

import os
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

from platformdirs import user_data_path

from config.errors import ConfigError
from config.faults import is_variable_name, validated
from config.settings import Settings
from config.text import MEGABYTE, TextError, read_text

FILE_NAME = "sprintwright.toml"
_DATABASE_NAME = "sprintwright.db"
_SECRETS_FOLDER = "SPRINTWRIGHT_SECRETS_DIR"
# These can hold passwords, so they need a home outside the file.
_OVERRIDES = {"database_url": "SPRINTWRIGHT_DATABASE_URL", "broker_url": "SPRINTWRIGHT_BROKER_URL"}


def find_settings(path: Path | None = None) -> Path | None:
    """Find the file that `load_settings` reads, or None if it would use the defaults."""
    if named := path or os.environ.get("SPRINTWRIGHT_CONFIG"):
        return Path(named).expanduser()
    return Path(FILE_NAME) if Path(FILE_NAME).exists() else None


def load_settings(path: Path | None = None) -> Settings:
    """Read the settings, with `database_url` always filled in, or raise `ConfigError`."""
    file = find_settings(path)
    return checked_settings(read_settings_table(file), file)


def read_settings_table(file: Path | None) -> dict[str, Any]:
    """Read the keys unchecked, with the environment's overrides and the database's place."""
    data = _read_table(file) | _from_environment()
    url = data.get("database_url")
    if not url:
        folder = file.absolute().parent if file else user_data_path("sprintwright", appauthor=False)
        folder = Path(os.environ.get("SPRINTWRIGHT_DATA_DIR") or folder).expanduser().absolute()
        data["database_url"] = f"sqlite:///{folder / _DATABASE_NAME}"
    elif isinstance(url, str):
        data["database_url"] = _anchored(url, file.absolute().parent if file else Path.cwd())
    return data


def checked_settings(data: dict[str, Any], file: Path | None) -> Settings:
    return cast(Settings, validated(Settings, data, file, secrets=True))


def overridden_keys(path: Path | None = None) -> dict[str, str]:
    """Name each key of the file that an environment variable sets otherwise, and that variable."""
    data = _read_table(find_settings(path))
    return {
        k: _OVERRIDES[k] for k, value in _from_environment().items() if data.get(k, value) != value
    }


def _from_environment() -> dict[str, str]:
    values = {key: os.environ.get(variable, "").strip() for key, variable in _OVERRIDES.items()}
    return {key: value for key, value in values.items() if value}


def _secret_in(env_name: str) -> str:
    """A process cannot be given a new variable, so a file of that name may stand in for one."""
    secret, folder = os.environ.get(env_name, "").strip(), os.environ.get(_SECRETS_FOLDER)
    if folder and not secret and is_variable_name(env_name):
        with suppress(TextError):
            return read_text(Path(folder, env_name), limit=MEGABYTE).content.strip()
    return secret


def has_secret(env_name: str) -> bool:
    return bool(_secret_in(env_name))


def read_secret(env_name: str) -> str:
    """Read an environment variable, without the line end that a paste can bring."""
    if not is_variable_name(env_name):
        raise ConfigError(
            "A key that ends in _env takes the name of an environment variable, not the secret."
        )
    secret = _secret_in(env_name)
    if not secret:
        raise ConfigError(
            f"The environment variable {env_name} is not set."
            f" Put the secret in it: export {env_name}=..."
        )
    # An HTTP library would refuse it with an error that quotes the header.
    if not secret.isprintable():
        raise ConfigError(
            f"The environment variable {env_name} holds a line break or a hidden character."
            " Copy the secret into it again."
        )
    return secret


def _read_table(file: Path | None) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(file, limit=MEGABYTE).content) if file else {}
    except TextError as error:
        raise ConfigError(str(error)) from None
    except RecursionError:
        raise ConfigError(f"{file} is nested too deeply. See docs/settings.md.") from None
    except ValueError as error:
        raise ConfigError(
            f"{file} is not valid TOML: {error}. Text needs straight quotes, and single ones"
            " if it holds a backslash. Retype a line that was pasted from a web page."
        ) from None


def _anchored(url: str, folder: Path) -> str:
    """Make a SQLite path absolute, so that the working folder does not choose the database."""
    scheme, separator, location = url.partition(":///")
    if not (separator and scheme.startswith("sqlite")) or location.startswith((":", "file:")):
        return url
    # Unlike pathlib's, this leaves the name of an unknown user alone rather than raising.
    return f"{scheme}:///{folder / os.path.expanduser(location)}" if location else url  # noqa: PTH111
