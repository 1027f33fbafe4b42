"""What the headings of a meter file mean."""

import re
from typing import Literal, NamedTuple

from gridbill.files.numbers import is_number
from gridbill.files.stamps import SECONDS_A_DAY, Clock, is_dated, parse_clock
from gridbill.files.table import Row

Quantity = Literal["wh", "varh", "export_wh", "va", "generated_wh"]


class Unit(NamedTuple):
    """A unit: ten to the `power` times its `base`, which is Wh, W, varh, var, VAh or VA."""

    base: str
    power: int

    @property
    def is_rate(self) -> bool:
        """Whether it is an average over the interval, as kW is, and not an amount, as kWh is."""
        return not self.base.endswith("h")

    def __str__(self) -> str:
        return {0: "", 3: "k", 6: "M"}[self.power] + self.base


class Meaning(NamedTuple):
    """What a column of figures holds. Of two columns for one quantity, the lower `doubt` is taken."""

    quantity: Quantity
    unit: Unit | None
    running: bool
    doubt: int


_BASES = {"w": "W", "watt": "W", "watts": "W", "var": "var", "va": "VA"}
_UNIT = re.compile(r"(?:(k|\bk |\bkilo ?)|\b(m ?|mega ?)|\b)(watts?|w|var|va)( ?h(?:rs?|ours?)?)?\b")
_NUMBER = r"( ?(no|nr|num|number|nommer|id|code|name|serial|serial no|serial number))?"
_WHEN = r"(read(ing)? ?|interval ?|period ?|local ?|utc ?|meter ?|billing ?)?"
_ROLES = {
    "meter": rf"(meter|serial|device|lcl|mpan|nmi|msn|mtr|metering point){_NUMBER}",
    "start": rf"{_WHEN}((date ?)?(time ?)?(stamp ?)?(start(s|ing)?|begin(ning)?|from|van)( ?(at|date|time|stamp|ts))*"
    r"|(half )?hour (starting|beginning)|(date ?time|time ?stamp|time) (interval|period) start)( of \w+)?",
    "end": rf"{_WHEN}((date ?)?(time ?)?(stamp ?)?(end(s|ing)?|to|until|tot|einde)( ?(at|date|time|stamp|ts))*"
    r"|(half )?hour ending|(date ?time|time ?stamp|time) (interval|period) end)( of \w+)?",
    "date": rf"{_WHEN}(date|datum|day|dag|date ?(and )?time|datum ?tyd|time ?stamp|tstp|tstamp|stamp|ts|read at"
    r"|rdate|date read|date of read(ing)?)",
    "time": rf"{_WHEN}(time|tyd|hour|uur|time of day|rtime)",
    "period": r"(settlement )?(period|interval|half hour|hh|slot)( (no|nr|number))?",
    "register": r"(register|channel|kanaal)( ?(name|type|id))?|reading type|measurement",
    "unit": r"units?|uom|unit of measure|eenheid",
    "status": r"(read(ing)? |data )?(status|quality|flags?)( ?(flag|code|description))?|read type",
    "estimated": r"(is )?estimated?|geskat",
    "revision": r"revision|rev|version",
    "multiplier": r"(meter )?(multiplier|constant)|ct ratio",
}
_ROLE_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
_STAMP_NOISE = re.compile(r"\b((utc|gmt)( \d+)*|sast|local|[dmy]{2,4}|yyyymmdd|hh|mi|ss)\b")
_NOT_A_READ = re.compile(
    r"\b(cost|price|rate|tariff|charge|amount|rand|zar|factor|pf|co2|tco2|excess|nmd|notified|previous|prev|opening"
    r"|vorige|date|time|[cr] (per )?k(wh|va))\b"
)
_OTHER_QUADRANT = re.compile(r"\b(lead|leading|capacitive|cap|q2|q3|q4)\b")
_EXPORT = re.compile(r"export|uitvoer|\b(exp|p2|out|fed|feed ?in|reverse|received|injected|to grid|2 8 0)\b")
_GENERATED = re.compile(r"\b(generat\w+|solar|pv|produc\w+|gg)\b")
_IMPORT = re.compile(r"import|invoer|verbruik|consum|\b(imp|p1|q1|usage|used|total|lag|lagging|delivered|1 8 0)\b")
_PART = re.compile(r"\b(max|maximum|min|minimum|peak|standard|offpeak|scalar|phase|l[123]|net)\b")
_RUNNING = re.compile(r"register|cumul|\b(readings?|lesing|meterlesing|index|counter|running|totali[sz]er|[12] 8 0)\b")
_FIGURE = re.compile(r"\b(value|waarde|energy|energie|power|load|demand|active|reactive|quantity)\b")
_NUMBERED = re.compile(r"[a-z ]{0,10}?0*([0-9]{1,3})")


def words(heading: str) -> str:
    """Return a heading in lower case, with single spaces between its words."""
    return " ".join(re.findall(r"[^\W_]+", heading[:200].lower()))


def role_of(heading: str) -> str | None:
    """Return the role of a column that holds no figures."""
    plain = words(heading)
    for text in (plain, " ".join(_STAMP_NOISE.sub("", plain).split())):
        for role, pattern in _ROLE_PATTERNS.items():
            if pattern.fullmatch(text):
                return role
    return None


def unit_in(text: str) -> Unit | None:
    """Return the unit that a heading or a title names, if it names exactly one."""
    units = {
        Unit(_BASES[base] + "h" * bool(hours), 3 if kilo else 6 if mega else 0)
        for kilo, mega, base, hours in _UNIT.findall(words(text))
    }
    return units.pop() if len(units) == 1 else None


def is_unit(text: str) -> bool:
    """Say whether a cell is a unit and nothing else."""
    return bool(_UNIT.fullmatch(words(text)))


def is_unit_row(row: Row) -> bool:
    """Say whether a row gives the units of the headings above it, and nothing else that matters."""
    return any(map(is_unit, row)) and not any(is_number(cell) or is_dated(cell) for cell in row)


def meaning_of(heading: str) -> Meaning | None:
    """Return what a column of figures holds, or None if no bill needs it."""
    text = words(re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z]{3})", " ", heading))
    if text == "p14":
        return Meaning("wh", Unit("W", 3), running=False, doubt=0)
    unit, running = unit_in(heading), bool(_RUNNING.search(text)) and "interval" not in text
    exported = bool(_EXPORT.search(text) or re.search(r"(wh|varh|\b[apq]) ?[-−](\W*$| ?[(\[])", heading.lower()))
    named = bool(_IMPORT.search(text) or exported or is_unit(text))
    if _NOT_A_READ.search(text) or not (unit or named or running or _FIGURE.search(text)):
        return None
    doubt = 8 * (unit is None) + 4 * (unit is not None and unit.is_rate) + 2 * running + (not named)
    doubt += 16 * bool(_PART.search(text))
    base = unit.base if unit else "var" if "reactive" in text or "q1" in text else "W"
    if base.startswith("var"):
        return None if exported or _OTHER_QUADRANT.search(text) else Meaning("varh", unit, running, doubt)
    if base.startswith("VA"):
        return None if exported else Meaning("va", unit, running, doubt)
    if exported:
        return Meaning("export_wh", unit, running, doubt)
    return None if _GENERATED.search(text) else Meaning("wh", unit, running, doubt)


def slots_of(headings: Row) -> dict[int, Clock]:
    """Return the columns of a file with a row for each day, where the headings are times or count the intervals."""
    clocks = {
        column: clock
        for column, heading in enumerate(headings)
        if not heading.isdigit() and (clock := parse_clock(heading)) and re.search(r"[:hm]", heading.lower())
    }
    if len(clocks) >= 12:
        last = max(clocks)
        if clocks[last].seconds == 0:
            clocks[last] = Clock(SECONDS_A_DAY)
        return clocks
    numbers = {column: int(found[1]) for column, h in enumerate(headings) if (found := _NUMBERED.fullmatch(words(h)))}
    count = len(numbers)
    if count not in (24, 48, 96, 144, 288) or list(numbers.values()) not in ([*range(count)], [*range(1, count + 1)]):
        return {}
    length = SECONDS_A_DAY // count
    return {column: Clock(place * length, length_seconds=length) for place, column in enumerate(numbers)}


def score_headings(row: Row, following: Row) -> int:
    """Say how much a row looks like the headings of a meter file."""
    if any(map(is_dated, row)):
        return 0
    roles = {role_of(cell) or ("figure" if meaning_of(cell) else None) for cell in row} - {None}
    dated = any(map(is_dated, following))
    points = len(roles) + 2 * dated + 3 * bool(slots_of(row))
    if not dated and not (points >= 2 and roles & {"start", "end", "date", "time"}):
        return 0
    # A row of units alone could pass for the headings, and would lose the columns that it leaves blank.
    return points + 2 * (is_unit_row(following) and not any(map(role_of, following)))
