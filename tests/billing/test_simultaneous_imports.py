import asyncio

from gridbill.errors import BadInput
from tests.clerk import day

TARIFF = "ethekwini/scale-4"


async def only_refusal(imports):
    (refusal,) = [it for it in await asyncio.gather(*imports, return_exceptions=True) if isinstance(it, Exception)]
    assert isinstance(refusal, BadInput)
    return str(refusal)


async def test_of_two_accounts_opened_at_once_on_one_meter_only_one_is_recorded(clerk):
    openings = (clerk.open(number, TARIFF, "2025-07-01", meters=["M1"]) for number in ("A1", "B1"))
    assert "meter M1 would be on accounts" in await only_refusal(openings)
    assert sum(await clerk.office.ask_all("accounts", "count", None, int)) == 1


async def test_a_meter_is_handed_over_between_accounts_that_are_opened_at_once(clerk):
    starts = {"A1": "2025-07-01", "B1": "2025-08-01"}
    await asyncio.gather(*(clerk.open(number, TARIFF, start, meters=["M1"]) for number, start in starts.items()))
    assert [(await clerk.office.account(number)).meters[0].end for number in starts] == [day("2025-08-01"), None]


async def test_one_meter_cannot_be_added_to_two_accounts_at_once(clerk):
    for number in ("A1", "B1"):
        await clerk.open(number, TARIFF, "2025-07-01")
    additions = (clerk.report(number, "2025-08-01", "meter_added", "M9") for number in ("A1", "B1"))
    assert "meter M9 would be on accounts" in await only_refusal(additions)


async def test_imports_of_different_meters_at_once_are_all_recorded(clerk):
    done = await asyncio.gather(*(clerk.open(f"A{number}", TARIFF, "2025-07-01") for number in range(8)))
    assert [it.recorded for it in done] == [1] * 8
    assert sum(await clerk.office.ask_all("accounts", "count", None, int)) == 8
