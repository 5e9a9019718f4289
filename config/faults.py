"""Plain words for what is wrong with the settings. They never repeat what may be a secret."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from difflib import get_close_matches
from heapq import nlargest
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from config.automation import ServiceSettings
from config.errors import ConfigError
from config.programme import ProgrammeSettings
from config.trackers import TRACKERS

_MOST_FAULTS = 5
_MOST_COMPARED = 200
_LONGEST_COMPARED = 100
_MOST_FRAGMENTS = 24
_SECRET_KEY = re.compile(r"(.*[_-])?(token|password|secret|pat|api[_-]?key)", re.IGNORECASE)
_VARIABLE = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
# Tokens are long unbroken runs; the names of variables are short words joined by underscores.
_TOKEN_LIKE = re.compile(r"(?=[A-Za-z]*[0-9])[A-Za-z0-9]{20,}|[A-Za-z0-9]{32,}")
_REMEDIES = {
    "string_type": "use text in quotes",
    "model_type": "use a table",
    "dict_type": "use a table",
    "model_attributes_type": "use a table",
    "tuple_type": "use a list in square brackets",
    "float_parsing": "use a number, with a point for decimals",
    "int_parsing": "use a whole number",
    "bool_parsing": "use true or false",
}


def suggestion(word: str, known: Iterable[str]) -> str:
    word = word[:_LONGEST_COMPARED].casefold()
    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(word, _likeliest(word, by_folded), n=1, cutoff=0.7)
    return f" Did you mean {by_folded[close[0]]!r}?" if close else ""


def _likeliest(word: str, names: Collection[str]) -> Collection[str]:
    """Pick the names that share the most fragments with the word, as difflib is slow on many."""
    if len(names) <= _MOST_COMPARED:
        return names
    size = 3 if len(word) > 6 else 2
    starts = range(0, len(word) - size + 1, 1 + len(word) // _MOST_FRAGMENTS)
    fragments = {word[start : start + size] for start in starts}

    def likeness(name: str) -> tuple[int, int]:
        return sum(map(name.__contains__, fragments)), -abs(len(name) - len(word))

    return nlargest(_MOST_COMPARED, names, key=likeness)


def is_variable_name(value: str) -> bool:
    return bool(_VARIABLE.fullmatch(value)) and not _TOKEN_LIKE.search(value)


def pasted_secrets(
    table: Mapping[str, Any], path: tuple[str, ...] = ()
) -> Iterator[tuple[str, str]]:
    """Yield the key and a sentence for each secret that is in the file, not the environment."""
    for key, value in table.items():
        name = ".".join((*path, key))
        if isinstance(value, dict):
            yield from pasted_secrets(value, (*path, key))
        elif not isinstance(value, str):
            continue
        elif key.endswith("_env") and not is_variable_name(value):
            fault = f"{name} must be the name of an environment variable, such as TRACKER_TOKEN."
            yield name, f"{fault} If that is the secret itself, move it into the variable."
        elif _SECRET_KEY.fullmatch(key):
            board_key = "webhook_secret_env" if "webhook" in key else "token_env"
            variable_key = "api_token_env" if key == "api_token" and not path else board_key
            variable_key = "client_secret_env" if path == ("sign_in",) else variable_key
            remedy = "Move it into an environment variable, and give that variable's name as"
            yield name, f"{name} puts a secret in the file. {remedy} {variable_key}."
        elif key == "url" and re.match(r"\w+://[^/]*@", value):
            yield name, f"{name} holds a user name or password. Remove it, and use token_env."


def validated(
    model: Any, data: Mapping[str, Any], file: Path | None = None, *, secrets: bool = False
) -> Any:
    """Make the model, or raise a `ConfigError` with a line for each fault, pasted `secrets` too."""
    known = dict(pasted_secrets(data)) if secrets else {}
    details: list[ErrorDetails] = []
    try:
        settings = model.model_validate(data)
        if not known:
            return settings
    except ValidationError as error:
        details = [detail for detail in error.errors() if _key_of(detail) not in known]
    # A misspelt key also shows as a missing one; the misspelling is the better clue.
    details.sort(key=lambda detail: detail["type"] != "extra_forbidden")
    lines = [*known.values(), *(_describe(detail, model) for detail in details[:_MOST_FAULTS])]
    if len(details) > _MOST_FAULTS:
        lines.append(f"And {len(details) - _MOST_FAULTS} more.")
    # Raised outside the handler: pydantic's own error repeats the values.
    raise ConfigError("\n".join(f"{file}: {line}" if file else line for line in lines))


def _names_tracker(path: list[str]) -> bool:
    """Pydantic puts the tracker's name after the board's, where the file has none."""
    return path[:1] == ["boards"] and len(path) > 2 and path[2] in TRACKERS


def _key_of(detail: ErrorDetails) -> str:
    path = [str(step) for step in detail["loc"]]
    return ".".join([*path[:2], *path[3:]] if _names_tracker(path) else path)


def _describe(detail: ErrorDetails, model: type[BaseModel]) -> str:
    within = [str(step) for step in detail["loc"]]
    if _names_tracker(within):
        model, within = TRACKERS[within[2]], within[3:]
    key, kind = _key_of(detail), detail["type"]
    if kind == "extra_forbidden":
        return f"{key} is not a setting.{_remedy_for_unknown(within, model)}"
    if kind == "missing":
        return f"{key} is missing. Add that key."
    if kind.startswith("union_tag"):
        given = detail["input"].get("tracker") if isinstance(detail["input"], dict) else None
        names = " or ".join(f'"{name}"' for name in TRACKERS)
        return f"{key}.tracker must be {names}.{suggestion(str(given), TRACKERS)}"
    message = detail["msg"].removeprefix("Value error, ").replace("Input", "it", 1).rstrip(".")
    value = detail["input"]
    shown = f" = {value}" if type(value) in (int, float) else ""
    hint = ""
    if kind == "literal_error":
        hint = suggestion(str(value), re.findall(r"'([^']+)'", message))
    return f"{key or 'The settings'}{shown}: {_REMEDIES.get(kind, message)}.{hint}"


def _remedy_for_unknown(path: list[str], model: type[BaseModel]) -> str:
    *tables, key = path
    for table in tables:
        annotation = model.model_fields[table].annotation if table in model.model_fields else None
        for kind in (annotation, *get_args(annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                model = kind
    if not issubclass(model, ServiceSettings) and key in ServiceSettings.model_fields:
        return " Move it to the top of the file, above the first [table]."
    if tables[:1] == ["programmes"]:
        model = ProgrammeSettings
    owners = [name for name, board in TRACKERS.items() if key in board.model_fields]
    if owners and model in TRACKERS.values():
        return f" It is only for tracker = {owners[0]!r}."
    if owners and not (key == "board" and issubclass(model, ServiceSettings)):
        return " Move it directly under a [boards.NAME] line."
    return suggestion(key, model.model_fields) or " Remove it, or see docs/settings.md."
