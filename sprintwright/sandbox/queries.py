"""What the readers of JQL and WIQL share. A query that they do not know is refused."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

Test = Callable[[Any], bool]


class QueryParser(ABC):
    def __init__(self, text: str, token: re.Pattern[str]) -> None:
        if token.sub("", text).strip():
            raise self._error("The query holds an unclosed quote or a stray character.")
        self._tokens: list[str] = token.findall(text)[::-1]

    @abstractmethod
    def _comparison(self) -> Test: ...

    @abstractmethod
    def _value(self) -> Any: ...

    @abstractmethod
    def _error(self, message: str) -> Exception: ...

    def _any_of(self) -> Test:
        terms = self._separated(self._all_of, "or")
        return terms[0] if len(terms) == 1 else lambda item: any(term(item) for term in terms)

    def _all_of(self) -> Test:
        terms = self._separated(self._term, "and")
        return terms[0] if len(terms) == 1 else lambda item: all(term(item) for term in terms)

    def _term(self) -> Test:
        if not self._accept("("):
            return self._comparison()
        bracketed = self._any_of()
        self._expect(")")
        return bracketed

    def _values(self) -> set[Any]:
        self._expect("(")
        values = set(self._separated(self._value, ","))
        self._expect(")")
        return values

    def _separated(self, read: Callable[[], Any], separator: str) -> list[Any]:
        parts = [read()]
        while self._accept(separator):
            parts.append(read())
        return parts

    def _next(self) -> str:
        return self._tokens[-1].lower() if self._tokens else ""

    def _take(self) -> str:
        return self._tokens.pop() if self._tokens else ""

    def _accept(self, word: str) -> bool:
        return self._next() == word and bool(self._take())

    def _expect(self, *words: str) -> None:
        for word in words:
            if (found := self._take().lower()) != word:
                raise self._error(f"Expecting {word or 'the end'} but got '{found}'.")
