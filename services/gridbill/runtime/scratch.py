"""State for what-if work, which is thrown away and so need never be encoded."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from gridbill.runtime.state import Table

T = TypeVar("T")


class Scratch:
    """Tables in dictionaries."""

    def __init__(self) -> None:
        self._tables: dict[str, _ScratchTable[Any]] = {}

    def table(self, name: str, kind: type[T]) -> Table[T]:
        return self._tables.setdefault(name, _ScratchTable())

    def clear(self) -> None:
        """Empty every table."""
        for table in self._tables.values():
            table.rows.clear()


class _ScratchTable(Table[T]):
    def __init__(self) -> None:
        self.rows: dict[tuple[str, str], T] = {}

    def get(self, key: str, part: str = "") -> T | None:
        return self.rows.get((key, part))

    def put(self, key: str, value: T, part: str = "") -> None:
        self.rows[key, part] = value

    def delete(self, key: str, part: str = "") -> None:
        self.rows.pop((key, part), None)

    def parts(self, key: str, since: str = "") -> list[T]:
        return [self.rows[place] for place in sorted(self.rows) if place[0] == key and place[1] >= since]

    def keys(self, *, after: str, limit: int) -> list[str]:
        return sorted({key for key, _ in self.rows if key > after})[:limit]

    def count(self) -> int:
        return len(self.rows)

    def scan(self, keys: Iterable[str] | None = None) -> Iterator[T]:
        for key in self.keys(after="", limit=len(self.rows)) if keys is None else keys:
            yield from self.parts(key)
