"""The JSON Schema of a book, for editors. `python -m gridbill.tariffs.schema` prints it."""

import json
from typing import Any

import msgspec

from gridbill.tariffs.model import Book


def book_schema() -> str:
    """Return the schema's text, in the draft that TOML editors read."""
    [root], tables = msgspec.json.schema_components([Book], ref_template="#/definitions/{name}")
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A gridbill tariff book"}
    return json.dumps({**head, "allOf": [root], "definitions": _for_toml(tables)}, indent=1, ensure_ascii=False) + "\n"


def _for_toml(node: Any) -> Any:
    """TOML has no null, and a book may write a decimal without quotes."""
    if isinstance(node, list):
        return [_for_toml(item) for item in node if item != {"type": "null"}]
    if not isinstance(node, dict):
        return node
    node = {key: _for_toml(value) for key, value in node.items() if value is not None}
    if node.get("format") == "decimal":
        del node["format"]
        node["type"] = ["string", "number"]
    if len(node.get("anyOf", ())) == 1:
        node |= node.pop("anyOf")[0]
    return node


if __name__ == "__main__":
    print(book_schema(), end="")
