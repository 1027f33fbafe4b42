"""What a user can say about a file where the file does not say it."""

from typing import Literal

from msgspec import Struct

Side = Literal["start", "end"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]


class ReadOptions(Struct, frozen=True, kw_only=True):
    """Each option wins over what the file's headings suggest.

    `meter` is the number to use where the file has none, or the one to pick where it has many. `columns` maps a role
    to a heading, or to a position that counts from 1; an empty name leaves the role out.
    """

    meter: str | None = None
    stamps: Side | None = None
    unit: str | None = None
    values: Literal["interval", "register"] | None = None
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    minutes: int | None = None
    sheet: str | None = None
    revision: int = 0
    columns: dict[str, str] = {}


NO_OPTIONS = ReadOptions()
