"""Opening a file that a user named."""

import stat
from pathlib import Path
from typing import IO

from gridbill.errors import BadInput
from gridbill.files.limits import check_size


def open_file(path: Path, name: str, limit_bytes: int) -> IO[bytes]:
    """Open a regular file. A pipe will not do, because files are read more than once."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
            raise BadInput(f"{name} is {kind}, not a file")
        check_size(name, status.st_size, limit_bytes)
        return path.open("rb")
    except FileNotFoundError:
        raise BadInput(f"{name} does not exist") from None
    except (OSError, ValueError) as error:
        raise BadInput(f"{name} cannot be opened: {getattr(error, 'strerror', error)}") from None
