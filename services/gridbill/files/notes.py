"""Telling the user about a file without flooding them."""

from collections.abc import Iterable

from gridbill.errors import BadInput

_KINDS_SHOWN = 20
_LINES_SHOWN = 5


class Warnings:
    """One warning for each kind of oddity, with how often it occurred and its first few lines."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._kinds: dict[str, tuple[int, list[int]]] = {}
        self._unlisted = 0

    def add(self, what: str, lines: Iterable[int] = (), count: int = 1) -> None:
        """Note `count` occurrences, of which `lines` are the first."""
        if what not in self._kinds and len(self._kinds) >= _KINDS_SHOWN:
            self._unlisted += count
            return
        before, shown = self._kinds.get(what, (0, []))
        more = (int(line) for line, _ in zip(lines, range(_LINES_SHOWN), strict=False))
        self._kinds[what] = before + count, sorted({*shown, *more})[:_LINES_SHOWN]

    def texts(self) -> list[str]:
        """Return the warnings, in the order in which they were met."""
        texts = [f"{self._name}{_place(lines, count)}: {what}" for what, (count, lines) in self._kinds.items()]
        return texts + ([f"{self._name}: {self._unlisted:,} more warnings are not shown"] if self._unlisted else [])


def _place(lines: list[int], count: int) -> str:
    if not lines:
        return ""
    more = f" and {count - len(lines):,} more" if count > len(lines) == _LINES_SHOWN else ""
    return f", line{'s' if len(lines) > 1 else ''} {', '.join(map(str, lines))}{more}"


def bad_line(name: str, line: int, cause: object) -> BadInput:
    """Return the error for a line that spoils its file."""
    return BadInput(f"{name}, line {line}: {cause}")


def quoted(text: str) -> str:
    """Quote a cell in a message, cut short if it is long."""
    return repr(text if len(text) <= 50 else f"{text[:47]}...")


def listed(texts: Iterable[str]) -> str:
    """Quote the first few of some cells."""
    every = list(texts)
    return ", ".join(map(quoted, every[:12])) + (f" and {len(every) - 12:,} more" if len(every) > 12 else "")


def counted(count: int, noun: str) -> str:
    """Write "no gaps", "1 gap" or "1,200 gaps"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s" if count else f"no {noun}s"
