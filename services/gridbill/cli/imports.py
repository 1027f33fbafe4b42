"""`gridbill import`."""

import ctypes
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from gridbill.cli.output import counted, plain, print_json, progress, say, warn
from gridbill.cli.parsing import Json, new_app
from gridbill.cli.reading_options import NO_READING_OPTIONS, ReadingOptions
from gridbill.cli.store_access import with_office
from gridbill.office.filing import FileKind, import_file
from gridbill.office.importing import Imported
from gridbill.office.office import Office

app = new_app()


@app.command(name="import")
def import_files(
    kind: Annotated[FileKind, Parameter(help="What the files hold.")],
    files: Annotated[list[Path], Parameter(help="CSV, TSV, xlsx or xls files, also zipped or gzipped.")],
    /,
    *,
    as_json: Json = False,
    reading: ReadingOptions = NO_READING_OPTIONS,
) -> None:
    """Record facts. Each file is recorded whole or not at all, and importing it again changes nothing."""
    options = reading.options()
    _reuse_freed_memory()

    async def work(office: Office) -> list[Imported]:
        results = []
        for file in files:
            with progress(f"Importing {file.name}"):
                results.append(result := await import_file(office, kind, file, options=options))
            if result.understood:
                say(result.understood)
            for warning in result.warnings:
                warn(warning)
            if not as_json:
                known = f"; {result.repeated:,} were recorded before" if result.repeated else ""
                print(plain(f"{result.file}: recorded {counted(result.recorded, kind.removesuffix('s'))}{known}."))
        return results

    results = with_office(work)
    if as_json:
        print_json(results)


def _reuse_freed_memory() -> None:
    """glibc hands each large array back to the kernel, and faulting in the next costs a tenth of a large import."""
    trim_threshold, mmap_threshold = -1, -3
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(mmap_threshold, 32 << 20)
        mallopt(trim_threshold, 128 << 20)
