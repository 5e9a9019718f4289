"""The whole of `sprintwright.toml`."""

from collections.abc import Iterator
from typing import Self

from pydantic import Field, model_validator

from config.access import SignInSettings
from config.automation import ServiceSettings
from config.errors import ConfigError
from config.faults import suggestion
from config.programme import ProgrammeSettings, mismatches
from config.sheets import SheetSettings
from config.trackers import BoardSettings

__all__ = ["BoardSettings", "Plannable", "Settings"]

Plannable = BoardSettings | ProgrammeSettings


class Settings(ServiceSettings):
    sign_in: SignInSettings | None = None
    boards: dict[str, BoardSettings] = Field(default_factory=dict)
    programmes: dict[str, ProgrammeSettings] = Field(default_factory=dict)
    sheets: SheetSettings = SheetSettings()

    @property
    def plannable(self) -> dict[str, Plannable]:
        """Give everything that a run can be of, by name: the programmes, then the boards."""
        return {**self.programmes, **self.boards}

    @property
    def people(self) -> set[str]:
        """Gather every entry that gives somebody a role."""
        lists = [self.sign_in.admins, self.sign_in.viewers] if self.sign_in else []
        lists += [(*board.planners, *(board.viewers or ())) for board in self.plannable.values()]
        return {entry for entries in lists for entry in entries}

    def named(self, name: str) -> Plannable:
        """Find a board or programme, or raise a `ConfigError` that lists those there are."""
        return self.programmes.get(name) or self.board(name)

    def teams(self, name: str) -> dict[str, BoardSettings]:
        """Give a programme's boards by name. A board on its own is one team, with no name."""
        if name in self.programmes:
            return {board: self.boards[board] for board in self.programmes[name].boards}
        return {"": self.board(name)}

    def tracker_of(self, name: str) -> str:
        return next(iter(self.teams(name).values())).tracker

    def programmes_of(self, board: str) -> list[str]:
        return [name for name, programme in self.programmes.items() if board in programme.boards]

    def board(self, name: str) -> BoardSettings:
        if name in self.boards:
            return self.boards[name]
        if not self.boards:
            raise ConfigError(
                f"There is no board {name!r}, as no board is set up."
                " Run `sprintwright init`, or name a settings file with --config."
            )
        raise ConfigError(
            f"There is no board {name!r}.{suggestion(name, self.plannable)}"
            f" The boards are {', '.join(self.boards)}."
            + (f" The programmes are {', '.join(self.programmes)}." if self.programmes else "")
        )

    @model_validator(mode="after")
    def _check_programmes(self) -> Self:
        for name, programme in self.programmes.items():
            if fault := next(self._faults(name, programme), None):
                raise ValueError(f"in programmes.{name}, {fault}")
        return self

    def _faults(self, name: str, programme: ProgrammeSettings) -> Iterator[str]:
        if name in self.boards:
            yield f"the name is also that of [boards.{name}]. Rename one of them"
        for board in programme.boards:
            if board in self.programmes:
                yield f"{board!r} is a programme. Name its boards instead"
            if board not in self.boards or not board:
                yield (
                    f"{board!r} is not a board.{suggestion(board, self.boards)} Correct the name,"
                    f" or add [boards.{board or 'NAME'}]"
                )
        yield from mismatches(self.teams(name))
