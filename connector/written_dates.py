"""Dates as people, spreadsheets and trackers write them. A time of day does not count."""

import calendar
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, timedelta
from typing import Literal

DateOrder = Literal["dmy", "mdy"]

# How each month's name begins, without accents, in the languages that most exports come in.
_MONTHS = (
    "jan ene gen sty янв", "feb fev lut фев", "mar maa mrt mrz мар", "apr abr avr kwi апр",
    "may mai mag mei maj май мая", "jun juin giu cze июн", "jul juil lug lip июл",
    "aug ago aou sie авг", "sep set wrz сен", "oct okt out ott paz окт", "nov lis ноя",
    "dec dez dic gru дек",
)  # fmt: skip
_LONG_MONTHS = (
    "january", "february", "march", "april", "august", "september", "october", "november",
    "december",
)  # fmt: skip
_TIME = re.compile(
    r"(?:(?<=[0-9])t|[\s,]+(?:at |上午 ?|下午 ?|오전 |오후 )?)[0-9]{1,2}(?::[0-9]{2}| ?[ap]m\b).*"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|^[^\W\d]+\.?,(?=.*[^\W\d]{3})")
_FILLER = re.compile(r"(?<=[0-9])(?:st|nd|rd|th|er)\b|\b(?:of|de|del|г|r)\b|[年日년일]")
_TOKEN = re.compile(r"q[1-4]|[0-9]{1,2}[月월]|[0-9]+|[^\W\d]+")
# What each token is: a year, a number of one or two digits, a month's name or a quarter.
_LAYOUTS = {
    "Ynn": "ymd", "YMn": "ymd", "nMY": "dmy", "nMn": "dmy", "MnY": "mdy", "Mnn": "mdy", "nM": "dm",
    "Mn": "md", "MY": "my", "YM": "ym", "Yn": "ym", "nY": "my", "QY": "my", "YQ": "ym",
}  # fmt: skip
_EITHER_WAY = ("nnY", "nnn", "nn")
# A spreadsheet counts days from here, and shows the count in a cell that has lost its format.
_SERIAL_ZERO, _SERIALS = date(1899, 12, 30), range(36_526, 73_051)
_LONGEST = 100
# A date without a year lies no further back than this.
_LATELY = timedelta(days=90)
_NO_DATE = "is not a date. Write it as 2027-03-31."


class DateError(ValueError):
    """Its message follows the text that was read, and ends with the remedy."""


class DateColumn:
    """Dates that were written alike, so that 31/03/2027 tells how to read 01/04/2027."""

    def __init__(self, texts: Iterable[str], near: date, order: DateOrder | None = None) -> None:
        """A date without a year is taken to be about `near`, or in the months after it."""
        self._near, self._order = near, order
        self._proofs: dict[DateOrder, str] = {}
        for text in dict.fromkeys(texts):
            if len(readings := self._readings(text)) == 1 and _parse(text)[0] in _EITHER_WAY:
                self._proofs.setdefault(next(iter(readings)), text)

    def read(self, text: str) -> date:
        readings = self._readings(text)
        days = set(readings.values())
        if not days:
            raise DateError(_NO_DATE)
        if len(days) == 1 and (len(readings) == 2 or not (self._order or len(self._proofs) > 1)):
            return days.pop()
        if self._order:
            if self._order not in readings:
                raise DateError(f"does not fit --date-order {self._order}. Correct one of them.")
            return readings[self._order]
        if len(self._proofs) > 1:
            raise DateError(
                f"is among dates with the day first ({self._proofs['dmy']}) and with the month"
                f" first ({self._proofs['mdy']}). Write them all one way."
            )
        # Those who put dots in a date put the day first.
        if self._proofs or re.match(r"[0-9]+\. ?[0-9]+\.", text):
            return readings[next(iter(self._proofs), "dmy")]
        one, other = (f"{day.day} {day:%B}" for day in (readings["dmy"], readings["mdy"]))
        raise DateError(
            f"may be {one} or {other}. Is the day or the month first? Give --date-order dmy or"
            " --date-order mdy."
        )

    def _readings(self, text: str) -> dict[DateOrder, date]:
        shape, numbers = _parse(text)
        layouts: dict[DateOrder, str] = {"dmy": "dmy", "mdy": "mdy"}
        if shape not in _EITHER_WAY:
            layouts = dict.fromkeys(layouts, _LAYOUTS.get(shape, ""))
        parts = {order: dict(zip(layouts[order], numbers, strict=False)) for order in layouts}
        return {order: day for order in parts if (day := self._day(parts[order]))}

    def _day(self, parts: dict[str, int]) -> date | None:
        """A month or a quarter alone stands for its last day."""
        years = [parts["y"]] if "y" in parts else [self._near.year + n for n in (-1, 0, 1)]
        for year in (year + 2000 if year < 100 else year for year in years):
            try:
                month = parts.get("m", 0)
                day = date(year, month, parts.get("d", calendar.monthrange(year, month)[1]))
            except ValueError:
                continue
            if year >= 1900 and ("y" in parts or day >= self._near - _LATELY):
                return day
        return None


def _parse(text: str) -> tuple[str, list[int]]:
    """Give the kind of each token, and its number."""
    plain = _TIME.sub("", _plain(text[:_LONGEST])).strip()
    if re.fullmatch("[0-9]{5}([.,][0-9]+)?", plain) and int(plain[:5]) in _SERIALS:
        plain = str(_SERIAL_ZERO + timedelta(days=int(plain[:5])))
    # ClickUp counts milliseconds from 1970.
    if re.fullmatch("1[0-9]{12}", plain):
        plain = str(date(1970, 1, 1) + timedelta(milliseconds=int(plain)))
    # Excel writes March 2027 as Mar-27, and 2.4 is more likely a release than a day.
    if re.fullmatch(r"[^\W\d]+-[0-9]{2}|[0-9]+\.[0-9]+", plain):
        return "", []
    plain = re.sub("^(20[0-9]{2})([0-9]{2})([0-9]{2})$", r"\1 \2 \3", plain)
    words = _TOKEN.findall(_FILLER.sub(" ", _WEEKDAY.sub("", plain)))
    # Short of a whole date, "maybe 3" must not pass for a day in May.
    if len(words) < 3 and any(len(word) > 4 and word not in _LONG_MONTHS for word in words):
        return "", []
    tokens = list(map(_token, words))
    return "".join(kind for kind, _ in tokens), [number for _, number in tokens]


def _token(word: str) -> tuple[str, int]:
    if word.isdecimal():
        return {1: "n", 2: "n", 4: "Y"}.get(len(word), "?"), int(word)
    if word[0].isdecimal():
        return "M", int(word[:-1])
    if word[-1].isdecimal():
        return "Q", 3 * int(word[-1])
    months = (n for n, names in enumerate(_MONTHS, 1) if word.startswith((*_plain(names).split(),)))
    month = next(months, 0)
    return "M" if month else "?", month


def _plain(text: str) -> str:
    """Put text in lower case, without accents, and with ordinary digits and spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))
