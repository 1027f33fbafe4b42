"""Figures as a book writes them: `"327.95 c/kWh"`, `"7 186.53 R/month"`, `"10.50%"`, `"600 kWh"`."""

import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

_RATE = re.compile(r"(?P<figure>\d[\d ]*(?:\.\d+)?|[a-z][a-z0-9_]*(?= )) *(?P<money>%|R|c)(?:/(?P<per>\S.*))?")
_KWH = re.compile(r"(\d[\d ]*(?:\.\d{1,3})?) *kWh")


class Rate(NamedTuple):
    """A printed figure, or the name of the term that supplies it, with its unit."""

    figure: Decimal | str
    money: str
    per: str

    def value(self, figure: Decimal | None = None) -> Decimal:
        """Return rand for each unit, or a fraction for a percentage, keeping the printed precision."""
        return Decimal(self.figure if figure is None else figure).scaleb(0 if self.money == "R" else -2)


@lru_cache(maxsize=8192)
def parse_rate(text: str) -> Rate:
    """Read a price or a percentage. Raises `ValueError` where it is neither."""
    found = _RATE.fullmatch(text.strip())
    if not found or (found["money"] == "%" and found["per"]):
        raise ValueError(f'{text!r} is not a figure with a unit, such as "327.95 c/kWh", "484.55 R/month" or "2%"')
    figure = found["figure"]
    return Rate(Decimal(figure.replace(" ", "")) if figure[0].isdigit() else figure, found["money"], found["per"] or "")


def parse_share(text: str) -> Decimal:
    """Read a percentage as a fraction."""
    rate = parse_rate(text)
    if rate.money != "%" or isinstance(rate.figure, str):
        raise ValueError(f'{text!r} is not a percentage, such as "30%"')
    return rate.value()


def parse_wh(text: str) -> int:
    """Read an amount of energy."""
    if not (found := _KWH.fullmatch(text.strip())):
        raise ValueError(f'{text!r} is not an amount of energy, such as "600 kWh"')
    return int(Decimal(found[1].replace(" ", "")) * 1000)
