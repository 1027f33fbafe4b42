"""Recording accounts, events, payments and reads: all of a file, or none of it."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

from msgspec import Struct

from gridbill.errors import BadInput, Unavailable
from gridbill.office.office import AccountFact, Office
from gridbill.office.running import Progress
from gridbill.runtime.batching import CONTENTS
from gridbill.runtime.jetstream import Conflict
from gridbill.runtime.log import ATOMIC_MESSAGES, EXPECT, Message
from gridbill.runtime.retrying import patiently
from gridbill_contracts import envelope, subjects
from gridbill_contracts.accounts import Account, AccountChanged, FactRefused
from gridbill_contracts.envelope import AnyEvent
from gridbill_contracts.facts import AccountOpened, EventReported, MeterLink
from gridbill_contracts.reads import Reading, ReadsRecorded, Series

_CHECKED_AT_ONCE = 5000
_SERIES_BYTES_AN_EVENT = 400_000
_READINGS_AN_EVENT = 5000

# Two accounts of one meter may be in different partitions, so no service can refuse the second. Instead each import
# that may give an account a meter ends with a mark on this subject, which must follow the last one that it saw.
_CLAIMS = subjects.once("meters")
_CLAIMING_EVENTS = ("meter_added", "meter_replaced", "closed")  # a second closing can put the first one off
_MOST_CHECKS = 100

Problem = tuple[int, str]


class Imported(Struct):
    """What an import came to. `repeated` rows were in the log already."""

    file: str
    recorded: int
    repeated: int
    understood: str = ""
    warnings: list[str] = []


async def import_facts(
    office: Office,
    rows: Sequence[tuple[int, AccountFact]],
    *,
    name: str,
    problems: Iterable[Problem] = (),
    progress: Progress | None = None,
) -> Imported:
    """Record numbered rows, or raise `BadInput` naming every bad one along with the `problems` already found.

    `progress` counts the rows that have been checked.
    """
    known, claiming = list(problems), any(_may_claim_meter(fact) for _, fact in rows)
    for _ in range(_MOST_CHECKS):
        last_claim = await office.log.end_of(_CLAIMS) if claiming else None
        news, handovers = await _vet(office, rows, name, known.copy(), progress)
        if not news or await _record(office, [*news, *handovers], last_claim):
            break
    else:
        raise Unavailable("other imports keep changing the accounts' meters; nothing was recorded, so try again")
    if news:
        await office.settle()
    warnings = [
        f"meter {fact.value} leaves account {fact.account} on {fact.date}, for {fact.reference}; "
        f"report {fact.account} closed if its customer has left"
        for fact in handovers
    ]
    return Imported(name, len(news), len(rows) - len(news), warnings=warnings)


def _may_claim_meter(fact: AccountFact) -> bool:
    return isinstance(fact, AccountOpened) or (isinstance(fact, EventReported) and fact.event in _CLAIMING_EVENTS)


async def _record(office: Office, facts: list[AccountFact], last_claim: int | None) -> bool:
    """Record facts, unless another import has claimed meters since `last_claim`, which their check did not see."""
    messages = office.addressed(facts)
    if last_claim is None:
        await office.record(messages)
        return True
    messages.append(Message(_CLAIMS, envelope.wrap([]), {EXPECT: str(last_claim), CONTENTS: "none=0"}))
    if len(messages) > ATOMIC_MESSAGES:
        raise BadInput("this is too much to record in one step; split it")
    try:
        await patiently(lambda: office.log.append(*messages), office.settings.patience_seconds)
    except Conflict:
        return False  # where it met its own earlier try, the next check finds every row recorded
    return True


async def _vet(
    office: Office,
    rows: Sequence[tuple[int, AccountFact]],
    name: str,
    problems: list[Problem],
    progress: Progress | None,
) -> tuple[list[AccountFact], list[EventReported]]:
    """Return the facts that are news and the handovers of meters that they need, or raise `BadInput`."""
    news: list[AccountFact] = []
    changed: dict[str, tuple[int, Account]] = {}
    checked = 0
    for partition, page in _pages(office, rows):
        results = await _check(office, partition, [fact for _, fact in page])
        checked += len(page)
        if progress:
            progress(checked, len(rows))
        for (line, fact), consequences in zip(page, results, strict=True):
            news += [fact] if consequences else []
            for event in consequences:
                if isinstance(event, FactRefused):
                    problems.append((line, event.reason))
                elif isinstance(event, AccountChanged):
                    changed[fact.account] = (line, event.account)
    handovers = await _handovers(office, changed, problems)
    if problems:
        lines = (f"{name}, line {line}: {cause}" if line else cause for line, cause in sorted(problems))
        raise BadInput("\n".join([*lines, "Nothing was recorded."]))
    return news, handovers


async def _check(office: Office, partition: int, facts: list[AccountFact]) -> list[list[AnyEvent]]:
    """Return what each fact would give. Only the ledger can refuse some events, such as waiving a fee never charged."""
    results = await office.ask("accounts", partition, "check", facts, list[list[AnyEvent]])
    passed_on = [(own, event) for own in results for event in own]
    if any(isinstance(event, EventReported) for _, event in passed_on):
        answers = await office.ask("credit", partition, "check", [e for _, e in passed_on], list[list[AnyEvent]])
        for (own, _), answer in zip(passed_on, answers, strict=True):
            own += [event for event in answer if isinstance(event, FactRefused)]
    return results


async def record_facts(office: Office, *facts: AccountFact) -> Imported:
    """Check and record facts that come from no file."""
    return await import_facts(office, [(0, fact) for fact in facts], name="")


async def record_reads(
    office: Office, series: Sequence[Series] = (), readings: Sequence[Reading] = (), *, once: str | None = None
) -> bool:
    """Record reads, and say whether they were news under the key `once`.

    Up to about 400 MB of packed reads go in one atomic step. More take several, and after an interruption the same
    call records the rest.
    """
    messages = office.messages(subjects.READS, _read_events(series, readings))
    step, news = ATOMIC_MESSAGES - 1, False
    for first in range(0, len(messages), step):
        key = once and f"{once} {first}"
        if not (key and await office.has_recorded(key)):
            news |= await office.record(messages[first : first + step], once=key) is not None
    return news


def _read_events(series: Sequence[Series], readings: Sequence[Reading]) -> Iterator[ReadsRecorded]:
    first = size = 0
    for place, one in enumerate(series, 1):
        size += len(one.data) + 100
        if size >= _SERIES_BYTES_AN_EVENT or place == len(series):
            yield ReadsRecorded(series=tuple(series[first:place]))
            first, size = place, 0
    for first in range(0, len(readings), _READINGS_AN_EVENT):
        yield ReadsRecorded(readings=tuple(readings[first : first + _READINGS_AN_EVENT]))


def _pages(
    office: Office, rows: Sequence[tuple[int, AccountFact]]
) -> Iterator[tuple[int, list[tuple[int, AccountFact]]]]:
    """Group rows by partition, keeping each account's together and in order, since one may rest on another."""
    by_account: dict[str, list[tuple[int, AccountFact]]] = defaultdict(list)
    for row in rows:
        by_account[row[1].account].append(row)
    pages: dict[int, list[tuple[int, AccountFact]]] = defaultdict(list)
    for account, own in by_account.items():
        pages[partition := office.partition_of(account)] += own
        if len(pages[partition]) >= _CHECKED_AT_ONCE:
            yield partition, pages.pop(partition)
    yield from pages.items()


async def _handovers(
    office: Office, changed: dict[str, tuple[int, Account]], problems: list[Problem]
) -> list[EventReported]:
    """A meter serves one account at a time: where two would share one, the earlier gives it up to the later."""
    accounts = {number: account for number, (_, account) in changed.items()}
    meters = sorted({link.meter for account in accounts.values() for link in account.meters})
    for first in range(0, len(meters), _CHECKED_AT_ONCE):
        for holders in await office.ask_all(
            "accounts", "holders", meters[first : first + _CHECKED_AT_ONCE], list[Account]
        ):
            for account in holders:
                accounts.setdefault(account.number, account)
    links: dict[str, list[tuple[MeterLink, Account]]] = defaultdict(list)
    for account in accounts.values():
        for link in account.meters:
            if link.start < _end(link, account):
                links[link.meter].append((link, account))
    handovers: dict[tuple[str, MeterLink], EventReported] = {}
    for meter, users in links.items():
        for (early, old), (late, new) in combinations(sorted(users, key=lambda user: user[0].start), 2):
            line = max(changed.get(account.number, (-1,))[0] for account in (old, new))
            if old.number == new.number or late.start >= _end(early, old) or line < 0:
                continue
            if early.start == late.start:
                problems.append((line, f"meter {meter} would be on accounts {old.number} and {new.number} at once"))
            else:
                handover = EventReported(old.number, late.start, "meter_removed", meter, f"account {new.number}")
                handovers.setdefault((old.number, early), handover)
    return list(handovers.values())


def _end(link: MeterLink, account: Account) -> dt.date:
    return min(link.end or dt.date.max, account.end or dt.date.max)
