"""What must be true after the faults. Each check returns what is wrong."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from gridbill.columns import MISSING, unpack
from gridbill.dates import instant_of
from gridbill.office.office import Office
from gridbill_contracts import envelope, subjects
from gridbill_contracts.documents import Document
from gridbill_contracts.reads import ReadsRecorded
from loadtest.faults.billing import Books
from loadtest.faults.town import Read


async def lost_reads(office: Office, acknowledged: set[Read]) -> list[str]:
    """Look for every acknowledged read in the log itself, with its value."""
    stored: set[Read] = set()
    async for record in office.log.replay(subjects.READS):
        for event in envelope.decode(record.body).events:
            stored.update(_reads(event) if isinstance(event, ReadsRecorded) else ())
    return [
        f"{len(reads):,} {words}, such as {next(iter(reads))}"
        for reads, words in (
            (acknowledged - stored, "acknowledged reads are not in the log"),
            (stored - acknowledged, "reads in the log were never sent"),
        )
        if reads
    ]


def misnumbered(documents: Sequence[Document]) -> list[str]:
    """Each account's numbers must run from one, without a gap or a repeat."""
    numbers: dict[str, list[int]] = defaultdict(list)
    for document in documents:
        numbers[document.account].append(int(document.number.rpartition("-")[2]))
    wrong = {account: own for account, own in numbers.items() if sorted(own) != list(range(1, len(own) + 1))}
    return [f"account {account} has the numbers {sorted(own)}" for account, own in wrong.items()]


def differences(books: Books, undisturbed: Books) -> list[str]:
    """Compare every field of every document, and every balance, with an undisturbed run's."""
    wanted = _by_number(undisturbed.listed)
    return [
        *_differing("listed documents", _by_number(books.listed), wanted),
        *_differing("announced documents", _by_number(books.announced), wanted),
        *_differing("balances", books.balances, undisturbed.balances),
    ]


def _by_number(documents: Sequence[Document]) -> dict[str, list[Document]]:
    found = defaultdict(list)
    for document in documents:
        found[document.number].append(document)
    return found


def _differing(what: str, found: Mapping[str, object], wanted: Mapping[str, object]) -> list[str]:
    keys = sorted(key for key in found.keys() | wanted.keys() if found.get(key) != wanted.get(key))
    return [f"{len(keys):,} {what} differ from the undisturbed run's, such as {keys[0]}"] if keys else []


def _reads(event: ReadsRecorded) -> Iterator[Read]:
    for reading in event.readings:
        yield Read(reading.meter, reading.date, reading.revision, int(reading.value))
    for series in event.series:
        for slot, wh in enumerate(unpack(series)["wh"].tolist()):
            if wh != MISSING:
                yield Read(series.meter, instant_of(series.start + slot * series.minutes), series.revision, wh)
