"""Knowing a file again."""

import hashlib
from pathlib import Path

from gridbill.files import limits
from gridbill.files.disk import open_file


def file_digest(path: Path) -> str:
    """Return the SHA-256 of a file's bytes, in hexadecimal."""
    digest = hashlib.sha256()
    with open_file(path, str(path), limits.FILE_BYTES) as stream:
        while chunk := stream.read(limits.MIB):
            digest.update(chunk)
    return digest.hexdigest()
