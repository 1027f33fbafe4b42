"""Finding an account, everything about one, and its documents."""

import asyncio
import datetime as dt
import secrets
from collections.abc import Sequence
from typing import Any
from urllib.parse import urlencode

import msgspec
from litestar import Response, get, post
from litestar.params import FromPath, FromQuery

from gridbill.dates import DAY, SAST, add_months, next_month
from gridbill.documents import wording
from gridbill.errors import BadInput, NotFound
from gridbill.files.numbers import parse_rand
from gridbill.money import kilo
from gridbill.office import lookups, rehearsing
from gridbill.office.clock import today
from gridbill.office.comparing import Comparison
from gridbill.office.office import Office
from gridbill.tariffs.calendars import HALF_HOURS
from gridbill.tariffs.shelf import Shelf
from gridbill.vocabulary.credit import CREDIT_EVENTS
from gridbill.vocabulary.supply import SUPPLY_EVENTS
from gridbill.web import entries
from gridbill.web.access import needs, read_form
from gridbill.web.comparisons import compare_account
from gridbill.web.console.charts import BarChart, HeatMap, Point, bar_chart, day_chart, heat_map, month_labels, slot_of
from gridbill.web.console.rendering import PAGE, page, see
from gridbill.web.jobs import Outcome, Progress, Task
from gridbill.web.visits import Visit, date_in, segment
from gridbill_contracts.accounts import Account
from gridbill_contracts.answers import AccountMonth
from gridbill_contracts.documents import Document

CHART_PERIODS = 13
STATEMENT_ENTRIES = 200

_COMPARISON_DATES = ("start", "end", "rates_on")
_COMPARISON_PATIENCE_SECONDS = 0.15


@get("/accounts", opt=needs("view"))
async def accounts(request: Visit, search: FromQuery[str] = "", cursor: FromQuery[str | None] = None) -> Response[str]:
    found = await lookups.accounts(request.office, search, cursor=cursor, limit=PAGE)
    return page(request, "accounts", search=search, found=found)


@get("/accounts/{account:str}", opt=needs("view"))
async def use(request: Visit, account: FromPath[str], month: FromQuery[str] = "") -> Response[str]:
    office = request.office
    details, months, shelf = await asyncio.gather(
        lookups.account(office, account), lookups.months(office, account), office.shelf()
    )
    latest = months[-1].end - DAY if months else details.account.start
    energy, demand = _month_charts(months[-CHART_PERIODS:])
    first = (date_in(month) if month else latest).replace(day=1)
    return page(
        request,
        "account_use",
        details=details,
        months=months[-CHART_PERIODS:],
        month=first,
        earlier=add_months(first, -1) if first > details.account.start else None,
        later=next_month(first),
        paging=bool(month),
        heat=await _heat_map(office, shelf, details.account, first),
        energy=energy,
        demand=demand,
    )


@get("/accounts/{account:str}/documents", opt=needs("view"))
async def documents(
    request: Visit, account: FromPath[str], cursor: FromQuery[str | None] = None, sales: FromQuery[str | None] = None
) -> Response[str]:
    office = request.office
    details, found, receipts, shelf = await asyncio.gather(
        lookups.account(office, account),
        lookups.documents(office, account=account, newest_first=True, cursor=cursor, limit=PAGE),
        lookups.receipts(office, account, cursor=sales, limit=PAGE),
        office.shelf(),
    )
    contract = details.account.contracts[-1]
    prepaid = shelf.find(contract.tariff).is_prepaid(contract.terms)
    sale: dict[str, Any] = {"today": today(), "reference": f"COUNTER-{secrets.token_hex(5).upper()}"}
    return page(request, "account_documents", details=details, found=found, receipts=receipts, prepaid=prepaid, **sale)


@get("/accounts/{account:str}/statement", opt=needs("view"))
async def statement(request: Visit, account: FromPath[str]) -> Response[str]:
    details, ledger = await asyncio.gather(
        lookups.account(request.office, account), lookups.statement(request.office, account)
    )
    return page(request, "account_statement", details=details, statement=ledger, shown=STATEMENT_ENTRIES)


@get("/accounts/{account:str}/events", opt=needs("view"))
async def history(request: Visit, account: FromPath[str], cursor: FromQuery[str | None] = None) -> Response[str]:
    details, found = await asyncio.gather(
        lookups.account(request.office, account), lookups.history(request.office, account, cursor=cursor, limit=PAGE)
    )
    events = {"The supply": SUPPLY_EVENTS, "Credit control": CREDIT_EVENTS}
    return page(request, "account_history", details=details, found=found, events=events)


@post("/accounts/{account:str}/events", opt=needs("work"))
async def report_event(request: Visit, account: FromPath[str]) -> Response[str]:
    form = await read_form(request)
    texts = (form.get(name, "") for name in ("event", "value", "reference"))
    await entries.report_event(request.office, account, entries.EventWanted(date_in(form.get("date", "")), *texts))
    return see(f"/accounts/{segment(account)}/events")


@post("/accounts/{account:str}/sales", opt=needs("work"))
async def sell(request: Visit, account: FromPath[str]) -> Response[str]:
    form = await read_form(request)
    amount, date = parse_rand(form.get("amount", ""), None), date_in(form.get("date", ""))
    await entries.sell(request.office, account, entries.SaleWanted(amount, date, form.get("reference", "")))
    return see(f"/accounts/{segment(account)}/documents")


@get("/accounts/{account:str}/comparison", opt=needs("view"))
async def comparison(request: Visit, account: FromPath[str], job: FromQuery[str] = "") -> Response[str]:
    details = await lookups.account(request.office, account)
    found = await request.site.jobs.get(job) if job else None
    if found and found.title != _comparison_title(account):
        raise NotFound(f"job {job} is not a comparison for account {account}")
    compared = msgspec.convert(found.result, Comparison) if found and found.result else None
    return page(request, "account_comparison", details=details, job=found, compared=compared)


@post("/accounts/{account:str}/comparison", opt=needs("view"))
async def compare(request: Visit, account: FromPath[str]) -> Response[str]:
    """A year of half hours is billed on every tariff, which takes longer than a page may, so it is a job."""
    office, form = request.office, await read_form(request)
    given = {name: date_in(text) for name in _COMPARISON_DATES if (text := form.get(name))}
    start, end, rates_on = map(given.get, _COMPARISON_DATES)

    async def work(_: Progress) -> Outcome:
        return Outcome(await compare_account(office, account, start=start, end=end, rates_on=rates_on))

    task = Task("comparison", _comparison_title(account), work)
    job = await request.site.jobs.start(task, sender=request.user.name, wait_seconds=_COMPARISON_PATIENCE_SECONDS)
    return see(f"/accounts/{segment(account)}/comparison?{urlencode({'job': job.id, **given})}")


def _comparison_title(account: str) -> str:
    return f"Comparison of tariffs for {account}"


@get("/accounts/{account:str}/so-far", opt=needs("view"))
async def so_far(request: Visit, account: FromPath[str]) -> Response[str]:
    details = await lookups.account(request.office, account)
    try:
        priced, refusal = await rehearsing.so_far(request.office, account), ""
    except BadInput as error:
        priced, refusal = [], str(error)
    return page(request, "account_so_far", details=details, priced=priced, refusal=refusal)


@get("/documents/{number:str}", opt=needs("view"))
async def document(request: Visit, number: FromPath[str]) -> Response[str]:
    found = await lookups.document(request.office, number)
    instants = list({line.at for line in found.lines if line.at})
    days = await asyncio.gather(*(_day_behind(request.office, found, at) for at in instants))
    return page(request, "document", document=found, days=dict(zip(instants, days, strict=True)))


async def _day_behind(office: Office, document: Document, at: dt.datetime) -> dict[str, Any] | None:
    date = at.astimezone(SAST).date()
    load, slot = await rehearsing.load(office, document.account, date, date + DAY), slot_of(at)
    if (wh := load.wh[slot]) is None:
        return None
    return {"date": date, "chart": day_chart(load, at), "kwh": kilo(wh), "kvarh": kilo(load.varh[slot] or 0)}


async def _heat_map(office: Office, shelf: Shelf, account: Account, first: dt.date) -> HeatMap | None:
    try:
        load = await rehearsing.load(office, account.number, first, next_month(first))
    except NotFound:  # an account that has only just opened may not have reached the ingest service
        return None
    windows: list[str] = []
    for date in (first + DAY * day for day in range(len(load.wh) // HALF_HOURS)):
        clock = shelf.find(account.contract_on(date).tariff, date).clock
        windows += [clock.windows[label] if clock.calendar else "" for label in clock.labels(date, date + DAY)]
    return heat_map(load, windows)


def _month_charts(months: Sequence[AccountMonth]) -> tuple[BarChart | None, BarChart | None]:
    """Return the charts of energy and of demand, where there is any."""
    energy, demand = [], []
    labels = month_labels([month.start + (month.end - month.start) / 2 for month in months])
    for month, label in zip(months, labels, strict=True):
        period = wording.period(month.start, month.end)
        energy.append(Point(label, month.kwh, f"{period}: {wording.figure(month.kwh)} kWh", month.estimated))
        kva, nmd_kva = month.maximum_kva or 0, month.nmd_kva
        over = nmd_kva is not None and kva > nmd_kva
        demand.append(Point(label, month.maximum_kva, f"{period}: {wording.figure(kva)} kVA", over))
    levels = {"nac": [month.access_kva for month in months], "nmd": [month.nmd_kva for month in months]}
    has_demand = any(month.maximum_kva for month in months)
    return bar_chart(energy) if months else None, bar_chart(demand, levels) if has_demand else None


ROUTES = [accounts, use, documents, statement, history, report_event, sell, comparison, compare, so_far, document]
