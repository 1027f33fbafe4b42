"""`gridbill tokens`: who may use the API and the console."""

from typing import Annotated

from cyclopts import App, Parameter

from gridbill.cli.output import print_json, print_table, say
from gridbill.cli.parsing import Json, new_app
from gridbill.cli.store_access import existing_store, with_office
from gridbill.dates import SAST
from gridbill.office.tokens import create_token, list_tokens, revoke_token
from gridbill_contracts.access import Role

app = new_app()
tokens = App(name="tokens", help="Create, list and revoke access tokens.")
app.command(tokens)

Name = Annotated[str, Parameter(help="Whose it is. Every fact that the token sends is recorded under this name.")]


@tokens.command
def create(
    name: Name,
    /,
    *,
    role: Annotated[
        Role, Parameter(help="A meter sends reads, a viewer looks, a clerk bills, an administrator does all.")
    ],
    as_json: Json = False,
) -> None:
    """Print a new token. Only a digest of it is kept, so it cannot be shown again."""
    made = with_office(lambda office: create_token(office.log, name, role, sender=office.sender))
    print_json(made) if as_json else print(made.token)
    say(f"Created the {made.role} token {made.name}. Keep it now: it cannot be shown again.")


@tokens.command(name="list")
def list_(*, as_json: Json = False) -> None:
    """List the tokens, without their secrets."""
    existing_store()
    found = with_office(lambda office: list_tokens(office.log))
    if as_json:
        print_json(found)
        return
    rows = [
        (
            one.name,
            one.role,
            one.created_by,
            *(at and at.astimezone(SAST).date() for at in (one.created_at, one.revoked_at)),
        )
        for one in found
    ]
    print_table(("Name", "Role", "Created by", "Created", "Revoked"), rows)


@tokens.command
def revoke(name: Name, /, *, as_json: Json = False) -> None:
    """Stop a token, and the console sessions that it opened, at once."""
    existing_store()
    with_office(lambda office: revoke_token(office.log, name, sender=office.sender))
    print_json({"name": name, "revoked": True}) if as_json else say(f"Revoked {name}.")
