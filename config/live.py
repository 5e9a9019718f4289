"""Settings that follow their file while a process runs. A fault never replaces what works."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from config.errors import ConfigError
from config.load import checked_settings, find_settings, read_settings_table
from config.settings import Settings

log = logging.getLogger(__name__)

# A process has opened its connections, logs and token by these.
_FIXED_KEYS = ("database_url", "broker_url", "api_token_env", "lease_seconds", "log_format")
# A file that is still being written may be valid, and yet lack the line that hides a board.
_SETTLING_SECONDS = 0.3


class LiveSettings:
    """Threads may share these settings, since `current` is replaced whole and never changed."""

    def __init__(self, settings: Settings) -> None:
        """Hold settings that have no file to follow."""
        self.current = settings
        self.faults: list[str] = []
        """These say what is wrong with the file, and so is not in `current`."""
        self.vet: Callable[[Settings], None] = lambda _: None
        """This raises `ConfigError` for new settings that this process must not take up."""

    def refresh(self) -> None:
        """Take up any change. This never raises: faults are logged, and kept in `faults`."""


class SettingsFile(LiveSettings):
    def __init__(self, path: Path | None) -> None:
        """A fault outside the boards, or one that leaves no board, raises `ConfigError`."""
        self._path, self._lock = path, threading.Lock()
        self._seen = self._content()
        settings, faults = _sound_part(find_settings(path), Settings())
        if faults and not settings.boards:
            raise ConfigError("\n".join(faults))
        super().__init__(settings)
        self.faults = faults

    def _content(self) -> bytes | None:
        with suppress(OSError):
            file = find_settings(self._path)
            return file.read_bytes() if file else None
        return None

    def refresh(self) -> None:
        with self._lock:
            if (content := self._content()) == self._seen:
                return
            time.sleep(_SETTLING_SECONDS)
            settings, faults = self._changed(content)
            if self._content() != content:
                return
            if settings != self.current:
                log.info("Took up the changed settings. Boards: %d.", len(settings.boards))
                self.current = settings
            self._seen, self.faults = content, faults
            self.report()

    def _changed(self, content: bytes | None) -> tuple[Settings, list[str]]:
        try:
            if not (content and content.strip()):
                raise ConfigError("The settings file is gone, empty or unreadable. Put it back.")
            settings, faults = _sound_part(find_settings(self._path), self.current)
            fixed = {key: getattr(self.current, key) for key in _FIXED_KEYS}
            for key in (key for key in fixed if getattr(settings, key) != fixed[key]):
                faults.append(f"{key} has changed, which takes a restart.")
            self.vet(settings := settings.model_copy(update=fixed))
        except ConfigError as error:
            return self.current, str(error).splitlines()
        except Exception as error:  # Its text might quote a secret.
            return self.current, [f"Reading it stopped on an unexpected {type(error).__name__}."]
        return settings, faults

    def report(self) -> None:
        for fault in self.faults:
            log.error("Part of the settings is not taken up, and the last good stays. %s", fault)


def _sound_part(file: Path | None, last_good: Settings) -> tuple[Settings, list[str]]:
    """Read the settings, in which a faulty board or programme is as it last was, or left out."""
    table = read_settings_table(file)
    with suppress(ConfigError):
        return checked_settings(table, file), []
    faults: list[str] = []

    def sound(kind: str, **others: Any) -> dict[str, Any]:
        kept: dict[str, Any] = {}
        if not isinstance(given := table.get(kind, {}), dict):
            raise ConfigError(f"{file}: {kind}: use a table.")
        for name, new in given.items():
            old = getattr(last_good, kind).get(name)
            for candidate in (new, old) if old else (new,):
                alone = others | {kind: {name: candidate}}
                try:
                    kept |= getattr(checked_settings(alone, file), kind)
                    break
                except ConfigError as error:
                    faults.extend(str(error).splitlines() if candidate is new else ())
        return kept

    boards = sound("boards")
    programmes = sound("programmes", boards=boards)
    for name, lost in table.get("programmes", {}).items():
        members = lost.get("boards") if name not in programmes and isinstance(lost, dict) else None
        # Planned on their own, its boards could undo its hand-offs with nobody watching.
        for board in (board for board in boards if isinstance(members, list) and board in members):
            boards[board] = boards[board].model_copy(update={"auto_apply": False})
    return checked_settings(table | {"boards": boards, "programmes": programmes}, file), faults
