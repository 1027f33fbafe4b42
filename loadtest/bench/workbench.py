"""What every measurement is given: its sizes, its repeats, and a folder for files and stores."""

import contextlib
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from loadtest.bench.commands import Store


@dataclass(frozen=True)
class Bench:
    folder: Path
    scale: float = 1
    repeats: int = 3

    def sized(self, full: int, *, least: int = 1) -> int:
        return max(least, round(full * self.scale))

    def prepared(self, name: str, make: Callable[[Path], object], *, after: Path | None = None) -> Path:
        """Return a file or a store, made only if it is not there yet. A store may start as a copy, `after` another."""
        if not (final := self.folder / name).exists():
            began = time.perf_counter()
            with self.scratch() as scratch:
                if after:
                    _copy(after, scratch / name)
                make(scratch / name)
                (scratch / name).rename(final)
            print(f"  (prepared {name} in {time.perf_counter() - began:.1f} s)", file=sys.stderr)
        return final

    @contextlib.contextmanager
    def scratch(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="scratch-", dir=self.folder) as folder:
            yield Path(folder)

    @contextlib.contextmanager
    def copy_of(self, prepared: Path) -> Iterator[Store]:
        with self.scratch() as scratch:
            _copy(prepared, scratch / "store")
            yield Store(scratch / "store")


def sync(path: str | Path) -> None:
    """Put a file on disk now, so that a timed command does not wait for it."""
    with Path(path).open("rb") as file:
        os.fsync(file.fileno())


def _copy(source: Path, target: Path) -> None:
    shutil.copytree(source, target, copy_function=lambda old, new: sync(shutil.copy2(old, new)))
