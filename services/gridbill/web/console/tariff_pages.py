"""Browsing the tariffs."""

from litestar import Response, get
from litestar.params import FromPath, FromQuery

from gridbill.tariffs import catalogue
from gridbill.web.access import needs
from gridbill.web.console.rendering import page
from gridbill.web.visits import Visit, date_in


@get("/tariffs", opt=needs("view"))
async def tariffs(request: Visit, utility: FromQuery[str] = "") -> Response[str]:
    shelf = await request.office.shelf()
    utility = utility or max(shelf.books, key=lambda book: book.start).utility
    names = {each: shelf.library.book(shelf.nearest(each).digest).name for each in shelf.utilities}
    listed = catalogue.list_tariffs(shelf, utility)
    return page(request, "tariffs", utility=utility, names=names, tariffs=listed, statuses=catalogue.STATUSES)


@get("/tariffs/{utility:str}/{code:str}", opt=needs("view"))
async def tariff(request: Visit, utility: FromPath[str], code: FromPath[str], on: FromQuery[str] = "") -> Response[str]:
    shelf = await request.office.shelf()
    sheet = catalogue.show_tariff(shelf, f"{utility}/{code}", date_in(on) if on else None)
    books = [book for entry in catalogue.list_tariffs(shelf, utility) if entry.id == sheet.id for book in entry.books]
    return page(request, "tariff", sheet=sheet, books=books, statuses=catalogue.STATUSES)


ROUTES = [tariffs, tariff]
