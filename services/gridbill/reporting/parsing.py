"""What a user's query reads, and whether it could build large values, judged from DuckDB's parse of it."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

Node = dict[str, Any]

_LONGEST_LITERAL = 100
_MOST_WEIGHT = 1000  # DuckDB holds 2,048 values of each node at once, so for text of 100 bytes this is 200 MB

# fmt: off
_KEEPING = frozenset({
    "+", "-", "*", "/", "//", "%", "abs", "round", "floor", "ceil", "sign", "sqrt", "greatest", "least", "if",
    "count", "count_star", "count_if", "sum", "avg", "min", "max", "median", "stddev", "bool_and", "bool_or",
    "arg_min", "arg_max", "any_value", "first", "last", "row_number", "rank", "dense_rank", "ntile", "lag", "lead",
    "year", "quarter", "month", "day", "hour", "date_part", "date_trunc", "date_diff", "last_day", "make_date", "now",
    "to_days", "to_months", "to_years", "trunc", "~~", "!~~", "~~*", "!~~*", "contains", "starts_with", "ends_with",
    "length", "lower", "upper", "trim", "left", "right", "substr", "substring", "split_part",
    "unnest", "map_keys", "map_values", "cardinality",
})
"""Functions whose result is no larger than their largest argument."""

_PLAIN_TYPES = frozenset({
    "varchar", "text", "boolean", "integer", "int", "bigint", "decimal", "numeric", "double", "date", "timestamp",
    "interval",
})
# fmt: on
_JOINING = ("||", "concat")
_STRFTIME_GROWTH = 5


def nodes_of(tree: object) -> Iterator[Node]:
    """Yield every object in a parse tree."""
    waiting = [tree]
    while waiting:
        if isinstance(branch := waiting.pop(), dict):
            yield branch
            waiting += branch.values()
        elif isinstance(branch, list):
            waiting += branch


def is_modest(nodes: list[Node]) -> bool:
    """Say whether a query is sure to build only small values. In doubt it is not, which costs it only time."""
    growths = [_growth(node) for node in nodes]
    if math.inf in growths or _names_a_row(nodes):
        return False
    # DuckDB may write a named expression or a WITH out again wherever it is used, and so double it at each step.
    uses = Counter(name for node in nodes for name in _names_used(node))
    defined = {name.lower() for node in nodes for name in _names_defined(node)}
    size = sum("class" in node for node in nodes)
    return size * math.prod(map(int, growths)) * math.prod(uses[name] or 1 for name in defined) <= _MOST_WEIGHT


def tables_read(nodes: list[Node]) -> set[str]:
    """Return the names that a query reads from."""
    return {node["table_name"].lower() for node in nodes if node.get("type") == "BASE_TABLE"}


def columns_read(nodes: list[Node]) -> set[str] | None:
    """Return the names of the columns that a query may read, or `None` where it can reach one without its name."""
    unnamed = any(
        node.get("class") in ("STAR", "POSITIONAL_REFERENCE")
        or node.get("type") in ("PIVOT", "SHOW_REF")
        or node.get("ref_type") == "NATURAL"
        or node.get("column_name_alias")
        for node in nodes
    )
    if unnamed or _names_a_row(nodes):
        return None
    return {name.lower() for node in nodes for key in ("column_names", "using_columns") for name in node.get(key, ())}


def _growth(node: Node) -> float:
    """Return by how many times a node can multiply the size of a value or of a row."""
    if node.get("type") in ("RECURSIVE_CTE_NODE", "PIVOT", "ARRAY_CONSTRUCTOR") or node.get("columns") is True:
        return math.inf
    match node.get("class"), node.get("function_name", "").lower():
        case "CONSTANT", _:
            return 1 if len(node["literal"].get("text", "")) <= _LONGEST_LITERAL else math.inf
        case "TYPE", _:
            return 1 if node["type_name"].lower() in _PLAIN_TYPES else math.inf
        case "POSITIONAL_REFERENCE" | "LAMBDA", _:
            return math.inf
        case _, name if name in _JOINING:
            return sum(argument["expression"]["class"] != "CONSTANT" for argument in node["arguments"]) or 1
        case _, "strftime":
            return _STRFTIME_GROWTH
        case _, name if name:
            return 1 if name in _KEEPING else math.inf
    return sum(item["class"] == "STAR" for item in node.get("select_list", ())) or 1


def _names_used(node: Node) -> list[str]:
    names = [node["table_name"]] if node.get("type") == "BASE_TABLE" else node.get("column_names", [])[-1:]
    return [name.lower() for name in names]


def _names_defined(node: Node) -> Iterator[str]:
    yield from [node["alias"]] if node.get("alias") else ()
    yield from (*node.get("column_name_alias", ()), *node.get("aliases", ()))
    yield from (entry["key"] for entry in node.get("cte_map", {}).get("map", ()))


def _names_a_row(nodes: list[Node]) -> bool:
    """Say whether a table's name stands as a value, which is then its whole row."""
    tables = tables_read(nodes) | {node["alias"].lower() for node in nodes if "alias" in node and "class" not in node}
    values = (node["column_names"][-1].lower() for node in nodes if node.get("class") == "COLUMN_REF")
    return any(name in tables or name.startswith("unnamed_subquery") for name in values)
