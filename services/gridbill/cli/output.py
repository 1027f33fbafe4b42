"""Results go to standard output; progress and warnings go to standard error."""

import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager

import msgspec


def print_json(value: object) -> None:
    """Print one JSON value, with decimals as strings."""
    sys.stdout.flush()
    sys.stdout.buffer.write(msgspec.json.format(msgspec.json.encode(value), indent=1) + b"\n")


def plain(value: object) -> str:
    """Return users' text on one line, without the control characters that a terminal would obey."""
    text = "" if value is None else str(value)
    return text if text.isprintable() else "".join(mark if mark.isprintable() else " " for mark in text)


def counted(count: int, thing: str) -> str:
    """Return "1 invoice" or "1,200 invoices"."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def say(text: str) -> None:
    """Tell the user something that is not the result."""
    sys.stdout.flush()
    print(plain(text), file=sys.stderr)


def warn(text: str) -> None:
    """Tell the user something that needs their attention."""
    say(f"Warning: {text}")


def print_table(
    heads: Sequence[str], rows: Iterable[Sequence[object]], *, right: Collection[str] = (), foot: Sequence[object] = ()
) -> None:
    """Print aligned columns, with those named in `right` aligned right. A figure is never cut or wrapped."""
    body = [[plain(cell) for cell in row] for row in rows]
    feet = [[plain(cell) for cell in foot]] if foot else []
    widths = [max(map(len, column)) for column in zip(heads, *body, *feet, strict=True)]
    rule = ["-" * width for width in widths]
    for row in (heads, rule, *body, *([rule, *feet] if feet else [])):
        cells = zip(heads, row, widths, strict=True)
        print("  ".join(cell.rjust(n) if head in right else cell.ljust(n) for head, cell, n in cells).rstrip())


@contextmanager
def progress(title: str) -> Iterator[Callable[[int, int | None], None]]:
    """Show a bar in a terminal. Yields a function that takes the work done and, where it is known, the total."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
