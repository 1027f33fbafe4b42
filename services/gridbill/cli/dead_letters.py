"""`gridbill dead-letters`."""

from pathlib import Path
from typing import Annotated

from cyclopts import App, Parameter

from gridbill.cli.output import counted, plain, print_json, print_table, say
from gridbill.cli.parsing import Json, new_app
from gridbill.cli.store_access import existing_store, with_office
from gridbill.dates import SAST
from gridbill.errors import BadInput
from gridbill.office import streaming
from gridbill.office.office import Office
from gridbill_contracts.messages import REQUEST_BYTES, Accepted

app = new_app()
app.command(letters := App(name="dead-letters", help="Messages from meters that could not be used, and why."))

Ids = Annotated[list[str], Parameter(name="ID", help="The ids that `list` shows.")]


@letters.default
@letters.command(name="list")
def list_letters(
    *,
    after: Annotated[int, Parameter(help="Start after this sequence, for the next page.")] = 0,
    limit: Annotated[int, Parameter(help="The most to list.")] = 100,
    as_json: Json = False,
) -> None:
    """List dead letters, oldest first."""
    if after < 0 or not 1 <= limit <= 10_000:
        raise BadInput("--after cannot be negative, and --limit is from 1 to 10,000")
    existing_store()

    async def work(office: Office) -> None:
        await streaming.await_gathered(office)
        found = await streaming.dead_letters(office, after=after, limit=limit + 1)
        page, more = found[:limit], found[limit:]
        if as_json:
            print_json(page)
        elif page:
            rows = ((x.id, f"{x.received_at.astimezone(SAST):%Y-%m-%d %H:%M}", x.source, x.reason) for x in page)
            print_table(("Id", "Received", "From", "Reason"), rows)
        else:
            print("There are no dead letters.")
        if more:
            say(f"There are more: add --after {page[-1].sequence}")

    with_office(work)


@letters.command
def show(letter_id: Annotated[str, Parameter(name="ID")], /, *, as_json: Json = False) -> None:
    """Print a dead letter's body, to be mended and sent again. Its reason goes to standard error."""
    existing_store()
    letter = with_office(lambda office: streaming.dead_letter(office, letter_id))
    if as_json:
        print_json(letter)
    else:
        say(f"{letter.source}: {letter.reason}")
        print(*map(plain, letter.body.split("\n")), sep="\n")


@letters.command
def resend(
    ids: Ids,
    /,
    *,
    body: Annotated[Path | None, Parameter(help="A file with the mended message, to send in its place.")] = None,
    accept_future: Annotated[bool, Parameter(help="Take reads dated more than 400 days ahead as real.")] = False,
    as_json: Json = False,
) -> None:
    """Send dead letters again, and drop them. One that is still unusable stays, and stops the command."""
    if body and len(ids) > 1:
        raise BadInput("--body mends one letter at a time")
    existing_store()
    mended = None
    if body:
        try:
            with body.open("rb") as file:
                mended = file.read(REQUEST_BYTES + 1)
        except OSError as error:
            raise BadInput(f"{body}: {error.strerror}") from None

    async def work(office: Office) -> list[Accepted]:
        results = []
        for letter_id in dict.fromkeys(ids):
            results.append(accepted := await streaming.resend(office, letter_id, mended, accept_future=accept_future))
            if not as_json:
                print(f"{letter_id}: recorded {counted(accepted.reads, 'read')}.")
        await streaming.await_gathered(office)
        return results

    results = with_office(work)
    if as_json:
        print_json(results)


@letters.command
def discard(ids: Ids, /, *, as_json: Json = False) -> None:
    """Drop dead letters for good."""
    existing_store()
    ids = list(dict.fromkeys(ids))

    async def work(office: Office) -> None:
        for letter_id in ids:
            await streaming.dead_letter(office, letter_id)  # a mistyped id drops none of them
        for letter_id in ids:
            await streaming.discard(office, letter_id)

    with_office(work)
    print_json(ids) if as_json else print(f"Discarded {counted(len(ids), 'dead letter')}.")
