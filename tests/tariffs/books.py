"""Books that the tests start from."""

import re
from pathlib import Path

from gridbill.tariffs.shelf import Shelf

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs" / "tariff-books.md").read_text(encoding="utf-8")
SNIPPETS = re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)
EXAMPLE = SNIPPETS[0]
SHELF = Shelf.shipped()


def shipped_text(utility):
    return SHELF.library.texts[SHELF.nearest(utility).digest]


def book_id(published):
    return f"{published.utility}-{published.start.year}"
