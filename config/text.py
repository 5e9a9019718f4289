"""The one place that turns a user's text file into text, however it was saved."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

MEGABYTE = 1_000_000
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Copied from a chat or a README along with the text.
_FENCE = re.compile(r"```\w*\n")
_SAVE_AGAIN = "Save it again as UTF-8."


class TextError(ValueError):
    """A file cannot be read as text. The message names it, the cause and the remedy."""


class EncodingError(TextError):
    """The file's encoding could not be told, so naming it may help."""


@dataclass(frozen=True, kw_only=True)
class Text:
    content: str
    """The text has no byte-order mark, and a line feed at each line end."""
    encoding: str
    guessed: bool = False
    """The file is in a code page, which nothing in it names."""


def read_bytes(path: Path, *, limit: int) -> bytes:
    """Read a file, refusing more than `limit` bytes without reading the rest."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise TextError(f"{path} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise TextError(f"{path} cannot be read: {error.strerror}. Name a readable file.") from None
    if len(data) > limit:
        raise TextError(
            f"{path} is larger than the limit of {limit / MEGABYTE:g} MB."
            " Check that it is the right file, and leave out what is not needed."
        )
    return data


def read_text(path: Path, *, limit: int, encoding: str | None = None) -> Text:
    return decode(read_bytes(path, limit=limit), str(path), encoding)


def decode(data: bytes, name: str, encoding: str | None = None) -> Text:
    """Decode by the byte-order mark, else by `encoding`, else by what the bytes suggest."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    codec = known = marked or encoding or _unmarked_unicode(data)
    if not codec:
        from config.code_pages import likeliest_code_page

        codec = likeliest_code_page(data)
    try:
        content = data.decode(codec)
    except LookupError:
        raise TextError(
            f"{codec!r} is not a text encoding. Use a name such as utf-8, cp1252 or shift_jis."
        ) from None
    except ValueError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        fault = f"is not valid {codec}" if known else "is in an encoding that cannot be told"
        kind = TextError if marked or encoding else EncodingError
        raise kind(f"{name}, line {line}, {fault}. {_SAVE_AGAIN}") from None
    # DOS tools end a file with Ctrl-Z, and an interrupted copy pads it with zeros.
    content = content.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in content:
        line = content.count("\n", 0, content.index("\0")) + 1
        raise TextError(
            f"{name} is not a text file, or is damaged: line {line} holds a zero byte."
            " Remove that, or export the file again."
        )
    # Text written twice through Windows' newline translation ends its lines in CR CR LF.
    content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if fence := _FENCE.match(content):
        content = "\n" + content[fence.end() :].rstrip().removesuffix("```")
    return Text(content=content, encoding=codec, guessed=known is None)


def _unmarked_unicode(data: bytes) -> str | None:
    """Wide encodings show in where the zero bytes of commas and line ends fall."""
    head = data[:4096].rstrip(b"\0")
    zeros = [head[offset::4].count(0) for offset in range(4)]
    if sum(zeros) > len(head) // 50:
        if zeros[1] and zeros[2] and min(zeros[1:3]) > len(head) // 8:
            return "utf-32-le" if zeros[3] > zeros[0] else "utf-32-be"
        return "utf-16-le" if zeros[1] + zeros[3] > zeros[0] + zeros[2] else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # UTF-8 with a stray byte is damaged. Read as a code page, every accent would be garbled.
        text = data.decode("utf-8", "replace")
        bad = text.count("\ufffd")
        good = len(text) - len(text.encode("ascii", "ignore")) - bad
        return "utf-8" if good >= bad else None
    return "utf-8"
