"""`gridbill held` and `gridbill proposals`: what runs have left for a clerk."""

from collections.abc import Sequence
from typing import Annotated

from cyclopts import App, Parameter

from gridbill.cli.output import print_json, print_table, say
from gridbill.cli.parsing import Json, new_app
from gridbill.cli.store_access import with_office
from gridbill.errors import BadInput
from gridbill.office import lookups
from gridbill.office.accepting import accept_proposals
from gridbill_contracts.answers import Proposal

app = new_app()
proposals = App(name="proposals", help="List and accept the changes of tariff or terms that runs proposed.")
app.command(proposals)


@app.command
def held(*, json: Json = False) -> None:
    """List the accounts that runs could not bill, and why. Each run tries them again."""
    holds = with_office(lambda office: lookups.whole(lookups.held, office))
    if json:
        print_json(holds)
    elif holds:
        print_table(["Account", "Name", "From", "Reason"], ([it.account, it.name, it.start, it.reason] for it in holds))
    else:
        say("No account is held.")


@proposals.default
@proposals.command(name="list")
def list_open(*, json: Json = False) -> None:
    """List the proposals that are open."""
    _show(with_office(lambda office: lookups.whole(lookups.proposals, office)), json=json)


@proposals.command
def accept(
    account: Annotated[str | None, Parameter(help="The account whose proposals to accept.")] = None,
    /,
    *,
    every: Annotated[bool, Parameter(name="--all", help="Accept every open proposal.")] = False,
    json: Json = False,
) -> None:
    """Make the proposed changes, each from its proposed date."""
    if every == (account is not None):
        raise BadInput("name one account, or give --all")
    accepted = with_office(lambda office: accept_proposals(office, account))
    _show(accepted, json=json)
    if accepted:
        say(f"Accepted: {len(accepted):,}.")


def _show(found: Sequence[Proposal], *, json: bool) -> None:
    if json:
        print_json(found)
    elif found:
        rows = ([it.account, it.name, it.date, it.value, it.reason] for it in found)
        print_table(["Account", "Name", "From", "Change to", "Reason"], rows)
    else:
        say("No proposal is open.")
