"""Where each key of a TOML text stands. Neither tomllib nor tomlkit keeps positions."""

import re
import tomllib
from typing import NamedTuple

KeyPath = tuple[str | int, ...]

_BASIC, _LITERAL = r'"(?:[^"\\\n]|\\.)*"', r"'[^'\n]*'"
_KEY_PART = rf"[ \t]*(?:[\w-]+|{_BASIC}|{_LITERAL})[ \t]*"
_KEY = re.compile(rf"{_KEY_PART}(?:\.{_KEY_PART})*")
_SCALAR = re.compile(
    rf'"""(?:[^\\]|\\.)*?"{{3,5}}|' rf"'''.*?'{{3,5}}|{_BASIC}|{_LITERAL}|[^,\]}}#\r\n]*[^,\]}}#\s]", re.DOTALL
)
_FILLER = re.compile(r"(?:[\s,]+|#[^\n]*)*")


class Span(NamedTuple):
    """The characters of a key with its value, and where among them the value begins."""

    start: int
    value: int
    end: int


class Locator:
    """The span of every table, key and array item of a text that is already known to be valid TOML."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.spans: dict[KeyPath, Span] = {}
        self._at = 0
        self._last_item: dict[KeyPath, int] = {}
        table: KeyPath = ()
        while mark := self._next():
            if mark == "[":
                table = self._header()
            else:
                self._pair(table)

    def line_of(self, path: KeyPath) -> int:
        """Return the line of a key, or of the nearest table around it where the key is absent."""
        while path and path not in self.spans:
            path = path[:-1]
        return self.text.count("\n", 0, self.spans[path].start) + 1 if path else 1

    def _take(self, pattern: re.Pattern[str]) -> str:
        found = pattern.match(self.text, self._at)
        assert found, "the text is valid TOML"
        self._at = found.end()
        return found[0]

    def _next(self) -> str:
        self._take(_FILLER)
        return self.text[self._at : self._at + 1]

    def _keys(self) -> list[str]:
        written = self._take(_KEY)
        if '"' not in written and "'" not in written:
            return [key.strip() for key in written.split(".")]
        keys, nested = [], tomllib.loads(f"{written} = {{}}")
        while nested:
            [(key, nested)] = nested.items()
            keys.append(key)
        return keys

    def _header(self) -> KeyPath:
        start, brackets = self._at, 2 if self.text.startswith("[[", self._at) else 1
        self._at += brackets
        keys = self._keys()
        self._at += brackets
        span = Span(start, self._at, self._at)
        path: KeyPath = ()
        for depth, key in enumerate(keys, 1):
            path = (*path, key)
            self.spans.setdefault(path, span)
            if brackets == 2 and depth == len(keys):
                self._last_item[path] = self._last_item.get(path, -1) + 1
            if path in self._last_item:
                path = (*path, self._last_item[path])
        self.spans[path] = span
        return path

    def _pair(self, path: KeyPath) -> None:
        start = self._at
        for key in self._keys():
            path = (*path, key)
            self.spans.setdefault(path, Span(start, self._at, self._at))
        self._at += len("=")
        self._value(path, start)

    def _value(self, path: KeyPath, start: int) -> None:
        opening, begins = self._next(), self._at
        if opening in "[{":
            self._at += 1
            index = 0
            while self._next() not in "]}":
                if opening == "{":
                    self._pair(path)
                else:
                    self._value((*path, index), self._at)
                index += 1
            self._at += 1
        else:
            self._take(_SCALAR)
        self.spans[path] = Span(start, begins, self._at)
