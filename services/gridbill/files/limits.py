"""How much a file may hold. docs/files.md lists these."""

from gridbill.errors import BadInput

MIB = 2**20
FILE_BYTES = 16 * 1024 * MIB
UNPACKED_BYTES = 16 * 1024 * MIB
PACKING_RATIO = 500
WORKBOOK_BYTES = 256 * MIB
SHEET_CELLS = 20_000_000
RECORDS_BYTES = 512 * MIB
TEXT_BYTES = 4 * MIB
LINE_BYTES = MIB
LINES = 2_000_000_000
COLUMNS = 2000
PARTS = 100
SPAN_YEARS = 20
ROWS_A_METER = 5_000_000
GAP_INTERVALS = 200_000_000
FUTURE_DAYS = 400
IDENTIFIER_CHARACTERS = 100
REVISION = 2**31 - 1


def check_size(what: str, size_bytes: int, limit_bytes: int) -> None:
    """Refuse something that is over its limit."""
    if size_bytes > limit_bytes:
        raise BadInput(f"{what} is larger than the limit of {limit_bytes // MIB:,} MiB")
