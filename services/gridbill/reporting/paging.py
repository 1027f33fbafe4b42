"""Lists in pages. A cursor holds the last row's place in the order, so rows that arrive later shift nothing."""

import base64
from collections.abc import Mapping
from typing import Any

import msgspec

from gridbill.errors import BadInput
from gridbill.reporting.database import Cursor
from gridbill.reporting.questions import MOST_ITEMS, Listing
from gridbill.reporting.schema import key_of

OF_ACCOUNT = "account_key = $key AND account = $account"


def of_account(account: str) -> dict[str, object]:
    """Return the parameters of `OF_ACCOUNT`."""
    return {"key": key_of(account), "account": account}


def page_of(
    cursor: Cursor,
    listing: Listing,
    query: str,
    parameters: Mapping[str, object],
    *,
    order: Mapping[str, type],
    backwards: bool = False,
) -> tuple[list[tuple[Any, ...]], str | None]:
    """Return a page of a query's rows, and the next page's cursor. `order` names columns that tell all rows apart."""
    if not 1 <= listing.limit <= MOST_ITEMS:
        raise BadInput(f"a page holds from 1 to {MOST_ITEMS} items, not {listing.limit}")
    names, after = ", ".join(order), "true"
    beyond, direction = ("<", "DESC") if backwards else (">", "ASC")
    if listing.cursor:
        place = {f"place{index}": value for index, value in enumerate(_place(listing.cursor, order))}
        # The first condition adds nothing but a bound by which DuckDB can skip whole blocks.
        after = f"{next(iter(order))} {beyond}= $place0 AND ({names}) {beyond} ({', '.join(f'${n}' for n in place)})"
        parameters = {**parameters, **place}
    rows = cursor.execute(
        f"""SELECT {names}, * FROM ({query}) WHERE {after}
        ORDER BY {", ".join(f"{index} {direction}" for index in range(1, len(order) + 1))} LIMIT {listing.limit + 1}""",
        parameters,
    ).fetchall()
    items = [row[len(order) :] for row in rows[: listing.limit]]
    if len(rows) == len(items):
        return items, None
    return items, base64.urlsafe_b64encode(msgspec.json.encode(rows[-2][: len(order)])).decode().rstrip("=")


def _place(text: str, order: Mapping[str, type]) -> list[object]:
    try:
        values = msgspec.json.decode(base64.urlsafe_b64decode(text + "=="), type=list[int | str])
        return [msgspec.convert(value, kind) for value, kind in zip(values, order.values(), strict=True)]
    except (ValueError, msgspec.DecodeError):
        raise BadInput("the cursor is not one that this list gave") from None
