"""Where things are published."""

import re
import zlib

LOG_STREAM = "GRIDBILL"
LOG_SUBJECTS = (
    "gridbill.log.>",
    "gridbill.reads",
    "gridbill.gathered",
    "gridbill.book.*",
    "gridbill.once.*",
    "gridbill.warning.>",
    "gridbill.token.*",
)
EVERY_PARTITION = "gridbill.log.>"
READS = "gridbill.reads"
GATHERED = "gridbill.gathered"
INBOX_STREAM = "GRIDBILL_INBOX"
EVERY_METER = "gridbill.meter.>"
VETTED = "gridbill.vetted"
DEAD_STREAM = "GRIDBILL_DEAD"
WEB_STREAM = "GRIDBILL_WEB"

_UNSAFE = re.compile(r"[^A-Za-z0-9_-]")


def token(text: str) -> str:
    """Escape an account or meter number as one subject token, writing other characters as percent-encoded UTF-8."""
    return _UNSAFE.sub(lambda found: "".join(f"%{byte:02X}" for byte in found[0].encode()), text)


def partition_of(account: str, partitions: int) -> int:
    """Return the partition that all of an account's events go through."""
    return zlib.crc32(account.encode()) % partitions


def log(writer: str, partition: int | str) -> str:
    """Return the subject of one partition of `facts`, or of a service's events."""
    return f"gridbill.log.{writer}.{partition}"


def book(digest: str) -> str:
    """Return the subject that holds a book's text."""
    return f"gridbill.book.{digest}"


def once(digest: str) -> str:
    """Return the subject whose one message proves that an import or a keyed request has been recorded."""
    return f"gridbill.once.{digest}"


def access_token(key: str) -> str:
    """Return the subject whose last message says whether a token works."""
    return f"gridbill.token.{key}"


def memo(key: str) -> str:
    """Return a subject of the web stream, which holds sessions, jobs and answers to keyed requests for a week."""
    return f"gridbill.web.{key}"


def meter(number: str) -> str:
    """Return the subject that a meter sends its reads to."""
    return f"gridbill.meter.{token(number)}"


def dead_letter(letter_id: str) -> str:
    """Return the subject that holds a message which could not be used."""
    return f"gridbill.dead.{letter_id}"


def warning(account: str, month: str, level: str) -> str:
    """Return the subject of an account's NMD warnings of one level in a month such as 2025-07."""
    return f"gridbill.warning.{token(account)}.{month}.{level}"


def wake(subject: str) -> str:
    """Return the subject on which the server announces, without the body, each message stored under `subject`."""
    return f"wake.{subject}"


def ask(service: str, partition: int | str) -> str:
    """Return the subject on which the owner of a partition answers questions."""
    return f"gridbill.ask.{service}.{partition}"


def alive(service: str) -> str:
    """Return the subject of a service's heartbeats."""
    return f"gridbill.alive.{service}"
