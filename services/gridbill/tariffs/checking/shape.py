"""Unknown keys, absent keys and values of the wrong type. msgspec would stop at the first, and suggest nothing."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from typing import Any

import msgspec
from msgspec import inspect

from gridbill.tariffs.checking.faults import Faults, hint
from gridbill.tariffs.locating import KeyPath
from gridbill.tariffs.model import Book

_LARGEST = 10**9
_PLAIN: dict[type, tuple[type, str]] = {
    inspect.StrType: (str, "text in quotes"),
    inspect.BoolType: (bool, "true or false, without quotes"),
    inspect.IntType: (int, "a whole number, without quotes"),
    inspect.DateType: (dt.date, "a date such as 2025-07-01, without quotes"),
}


def shape_faults(document: Mapping[str, Any]) -> Faults:
    """Compare a document, whose floats were read as decimals, with the model."""
    return _faults((), document, _book_type())


@cache
def _book_type() -> inspect.Type:
    return inspect.type_info(Book)


def _faults(path: KeyPath, value: object, expected: inspect.Type) -> Faults:
    match expected:
        case inspect.UnionType(types=types):
            tries = [list(_faults(path, value, one)) for one in types if not isinstance(one, inspect.NoneType)]
            yield from min(tries, key=len)
        case inspect.StructType() if isinstance(value, dict):
            yield from list(_table_faults(path, value, expected)) or _own_faults(path, value, expected.cls)
        case inspect.DictType() if isinstance(value, dict):
            for key, item in value.items():
                yield from _key_faults((*path, key), key, expected.key_type)
                yield from _faults((*path, key), item, expected.value_type)
        case inspect.StructType() | inspect.DictType():
            yield _wrong(path, value, "a table")
        case inspect.CollectionType() if isinstance(value, list):
            for index, item in enumerate(value):
                yield from _faults((*path, index), item, expected.item_type)
        case inspect.CollectionType():
            yield _wrong(path, value, "a list: [...], or a heading in [[double brackets]]")
        case inspect.LiteralType(values=values):
            if not any(type(value) is type(one) and value == one for one in values):
                yield _wrong(path, value, _choices(value, values))
        case inspect.DecimalType():
            yield from _decimal_faults(path, value)
        case inspect.IntType(ge=least, le=most) if type(value) is int:
            if not (least or 0) <= value <= (most or _LARGEST):
                yield _wrong(path, value, f"from {least or 0} to {most or _LARGEST}")
        case _:
            kind, words = _PLAIN[type(expected)]
            if type(value) is not kind:
                yield _wrong(path, value, words)


def _table_faults(path: KeyPath, table: dict[str, Any], expected: inspect.StructType) -> Faults:
    fields = {field.encode_name: field for field in expected.fields}
    suggested = set()
    for key, item in table.items():
        if key in fields:
            yield from _faults((*path, key), item, fields[key].type)
        elif len(path) == 2 and path[0] in ("tariffs", "fees") and isinstance(item, dict) and "name" in item:
            yield (*path, key), f'a code with a point goes in quotes: [{path[0]}."{path[1]}.{key}"]'
            suggested |= {hint(name, fields) for name in fields}
        else:
            suggested.add(advice := hint(key, fields))
            yield (*path, key), f"unknown key {key!r}; {advice}"
    for name, field in fields.items():
        if field.required and name not in table and hint(name, fields) not in suggested:
            yield path, f"{'.'.join(key for key in path if isinstance(key, str)) or 'the book'} needs the key {name!r}"


def _own_faults(path: KeyPath, table: dict[str, Any], model: type) -> Faults:
    """Report what a table that checks itself refuses."""
    if hasattr(model, "__post_init__"):
        try:
            msgspec.convert(table, model, str_keys=True)
        except msgspec.ValidationError as error:
            named = [key for key, value in table.items() if key in str(error) or repr(value) in str(error)]
            yield (*path, *named[:1]), str(error)


def _key_faults(path: KeyPath, key: str, expected: inspect.Type) -> Faults:
    if not isinstance(expected, inspect.DateType):
        yield from _faults(path, key, expected)
        return
    try:
        msgspec.convert(key, dt.date)
    except msgspec.ValidationError:
        yield path, f"{key!r} is not a date such as 2026-04-27"


def _decimal_faults(path: KeyPath, value: object) -> Faults:
    try:
        number = msgspec.convert(value, Decimal)
    except msgspec.ValidationError:
        number = Decimal("NaN")
    if not number.is_finite() or not 0 <= number <= _LARGEST:
        yield _wrong(path, value, f'a number from 0 to {_LARGEST}, such as "30.5"')
    elif isinstance(value, Decimal) and Decimal(repr(float(value))) != value:
        yield path, f'{value} loses digits unless it is in quotes: "{value}"'


def _choices(wrong: object, values: tuple[object, ...]) -> str:
    choices = " or ".join(map(_shown, values))
    if not isinstance(wrong, str):
        return choices
    if not isinstance(values[0], str):
        return f"{choices}, without quotes"
    near = hint(wrong, list(map(str, values)))
    return f"{choices}; {near}" if near.endswith("?") else choices


def _wrong(path: KeyPath, value: object, words: str) -> tuple[KeyPath, str]:
    key = next(key for key in reversed(path) if isinstance(key, str))
    return path, f"{key} {'has' if isinstance(path[-1], int) else 'is'} {_shown(value)}, but must be {words}"


def _shown(value: object) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    if isinstance(value, int) and abs(value) > _LARGEST:
        return "a very large number"
    return f'"{value}"' if isinstance(value, str) else str(value).lower()
