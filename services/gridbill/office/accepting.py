"""Accepting the changes that runs have proposed."""

from gridbill.errors import NotFound
from gridbill.office import lookups
from gridbill.office.importing import record_facts
from gridbill.office.office import Office
from gridbill_contracts.answers import Proposal
from gridbill_contracts.facts import EventReported

REFERENCE = "proposal accepted"


async def accept_proposals(office: Office, account: str | None) -> list[Proposal]:
    """Report the open proposals of one account, or with `None` of every account, as changes. All are made or none."""
    accepted = await lookups.whole(lookups.proposals, office, account=account)
    if account is not None and not accepted:
        await office.account(account)
        raise NotFound(f"account {account} has no open proposal")
    await record_facts(office, *(EventReported(it.account, it.date, it.event, it.value, REFERENCE) for it in accepted))
    return accepted
