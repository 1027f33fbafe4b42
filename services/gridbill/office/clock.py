"""Today's date. It only catches mistyped dates at the door; billing never sees it."""

import datetime as dt

from gridbill.dates import SAST
from gridbill.errors import BadInput
from gridbill.runtime.settings import Settings


def today() -> dt.date:
    """Return the date in South Africa."""
    return dt.datetime.now(SAST).date()


def check_not_far_ahead(date: dt.date, settings: Settings) -> None:
    """Refuse a slip in a year's digit. Its documents could not be withdrawn, and credit control would wait for it."""
    if (days := (date - today()).days) > settings.ahead_days:
        raise BadInput(f"{date} is {days:,} days from today; if that is meant, set GRIDBILL_AHEAD_DAYS={days}")
