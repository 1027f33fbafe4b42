"""The options that say what a file does not, for every command that reads one."""

from dataclasses import dataclass
from typing import Annotated, Literal

from cyclopts import Parameter

from gridbill.errors import BadInput
from gridbill.files.options import DateOrder, DecimalMark, ReadOptions, Side

_MARKS: dict[str | None, DecimalMark] = {"point": ".", ".": ".", "comma": ",", ",": ","}


@Parameter(name="*", group="Reading files")
@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """Declare it as `reading: ReadingOptions = NO_READING_OPTIONS`, and its fields become the command's options."""

    stamps: Annotated[Side | None, Parameter(help="Whether a time stamp starts or ends its interval.")] = None
    meter: Annotated[
        str | None, Parameter(help="The meter's number where the file has none, or the one to pick from many.")
    ] = None
    unit: Annotated[str | None, Parameter(help="kWh, Wh or MWh; or kW, W or MW for average power.")] = None
    values: Annotated[
        Literal["interval", "register"] | None,
        Parameter(help="Whether the figures are each interval's use or a running register."),
    ] = None
    minutes: Annotated[int | None, Parameter(help="The length of an interval.")] = None
    date_order: Annotated[DateOrder | None, Parameter(help="The order of day, month and year.")] = None
    decimal_mark: Annotated[
        Literal["point", "comma", ".", ","] | None, Parameter(help="What marks the decimals.", show_choices=True)
    ] = None
    sheet: Annotated[str | None, Parameter(help="The sheet of a workbook, or the file in a zip archive.")] = None
    revision: Annotated[int, Parameter(help="The reads' revision. A higher one corrects a lower.")] = 0
    column: Annotated[
        tuple[str, ...],
        Parameter(help="A column's role, as ROLE=NAME or ROLE=POSITION. May be repeated.", show_default=False),
    ] = ()

    def options(self) -> ReadOptions:
        """Return the options as the readers take them."""
        columns: dict[str, str] = {}
        for setting in self.column:
            role, equals, name = setting.partition("=")
            if not equals:
                raise BadInput(f"--column {setting} names no column; write ROLE=NAME, as in --column kwh=Usage")
            if columns.setdefault(role.strip().lower(), name) != name:
                raise BadInput(f"--column gives {role} two columns")
        return ReadOptions(
            meter=self.meter,
            stamps=self.stamps,
            unit=self.unit,
            values=self.values,
            date_order=self.date_order,
            decimal_mark=_MARKS.get(self.decimal_mark),
            minutes=self.minutes,
            sheet=self.sheet,
            revision=self.revision,
            columns=columns,
        )


NO_READING_OPTIONS = ReadingOptions()
