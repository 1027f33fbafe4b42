"""`gridbill report` and `gridbill sql`."""

import sys
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from gridbill.cli.output import plain, print_json, print_table, say, warn
from gridbill.cli.parsing import Date, Json, new_app
from gridbill.cli.store_access import with_office
from gridbill.errors import BadInput
from gridbill.office import lookups
from gridbill.reporting.exports import FORMATS, export
from gridbill.reporting.reports import REPORTS, report_named
from gridbill_contracts.answers import Column, Table

app = new_app()

Format = Annotated[
    Literal["table", "csv", "xlsx", "parquet", "json"] | None,
    Parameter(help="Defaults to the extension of --out, or else to a table."),
]
Out = Annotated[Path | None, Parameter(help="Write to this file.")]


@app.command
def report(
    name: Annotated[str | None, Parameter(help=f"One of {', '.join(REPORTS)}.")] = None,
    /,
    *,
    start: Annotated[Date | None, Parameter(name="--from", help="The first day.")] = None,
    end: Annotated[Date | None, Parameter(name="--to", help="The day after the last.")] = None,
    account: Annotated[str | None, Parameter(help="Only this account.")] = None,
    format: Format = None,
    out: Out = None,
    json: Json = False,
) -> None:
    """Print or export a report. Without a name, list the reports."""
    if name is not None:
        report_named(name)
        chosen = _choose(format, out, json=json)
        table = with_office(lambda office: lookups.report(office, name, start=start, end=end, account=account))
        _deliver(table, chosen, out)
    elif start or end or account or format or out:
        raise BadInput(f"name a report: {', '.join(REPORTS)}")
    elif json:
        print_json([{"name": name, "title": it.title} for name, it in REPORTS.items()])
    else:
        print_table(["Report", "Shows"], ([name, it.title] for name, it in REPORTS.items()))


@app.command
def sql(
    query: Annotated[str, Parameter(help="One SELECT. SHOW TABLES and DESCRIBE name the tables and columns.")],
    /,
    *,
    limit: Annotated[int, Parameter(help="The most rows to return.")] = lookups.SQL_ROWS,
    seconds: Annotated[float, Parameter(help="How long the query may take.")] = lookups.SQL_SECONDS,
    format: Format = None,
    out: Out = None,
    json: Json = False,
) -> None:
    """Query the projections. A query can change nothing, and cannot reach files."""
    chosen = _choose(format, out, json=json)
    table = with_office(lambda office: lookups.sql(office, query, limit=limit, seconds=seconds))
    _deliver(table, chosen, out)
    if table.truncated:
        hint = "raise --limit" if len(table.rows) == limit else "select less"
        warn(f"only the first {len(table.rows):,} rows are given; {hint} for the rest")


def _choose(format: str | None, out: Path | None, *, json: bool) -> str:
    if json and format not in (None, "json"):
        raise BadInput(f"--json and --format {format} ask for different things")
    chosen = "json" if json else format or (out.suffix[1:].lower() if out else "table")
    if out and chosen not in FORMATS:
        raise BadInput(f"say what kind of file {out} is to be, with --format {'|'.join(FORMATS)}")
    if out and (out.is_dir() or not out.parent.is_dir()):
        raise BadInput(f"--out {out} is not a file in a folder that exists")
    if not out and chosen in ("xlsx", "parquet") and sys.stdout.isatty():
        raise BadInput(f"{chosen} cannot be shown in a terminal; give --out FILE")
    return chosen


def _deliver(table: Table, format: str, out: Path | None) -> None:
    if out:
        out.write_bytes(export(table, format))
        say(f"Wrote {out}. Rows: {len(table.rows):,}.")
    elif format == "table":
        _print(table)
    else:
        sys.stdout.buffer.write(export(table, format))


def _print(table: Table) -> None:
    columns, foot = table.columns, []
    if len(table.rows) > 1 and any(column.total for column in columns):
        foot = ["Total", *(_shown(column.total, column) for column in columns[1:])]
    if table.title:
        print(table.title, end="\n\n")
    print_table(
        [plain(column.name) for column in columns],
        ([_shown(cell, column) for cell, column in zip(row, columns, strict=True)] for row in table.rows),
        right=[column.name for column in columns if column.type in ("integer", "decimal", "float")],
        foot=foot,
    )


def _shown(cell: str | bool | None, column: Column) -> str | None:
    if isinstance(cell, bool):
        return str(cell).lower()
    return f"{Decimal(cell):,f}" if cell is not None and column.type == "decimal" else cell
