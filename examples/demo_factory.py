"""Prints a year of half-hourly reads for an invented factory. The data is generated, and the same every time."""

import datetime as dt
import random

START = dt.datetime(2025, 7, 1)
HALF_HOUR = dt.timedelta(minutes=30)


def kilowatts(at: dt.datetime, chance: random.Random) -> float:
    """Two weekday shifts, a Saturday morning, a December shutdown, and a rush order in November."""
    working = (at.weekday() < 5 and 6 <= at.hour < 22) or (at.weekday() == 5 and 7 <= at.hour < 13)
    if not working or (at.month == 12 and at.day >= 20):
        return chance.gauss(45, 4)
    rush = 1.25 if at.month == 11 and 10 <= at.day < 15 else 1
    return chance.gauss(320 if at.hour < 14 else 250, 18) * rush


def main() -> None:
    chance = random.Random(2025)
    print("Generated example data: an invented factory")
    print("meter,start,kwh,kvarh")
    for slot in range(365 * 48):
        at = START + slot * HALF_HOUR
        kwh = kilowatts(at, chance) / 2
        print(f"FACTORY-1,{at:%Y-%m-%d %H:%M},{kwh:.3f},{kwh * chance.uniform(0.45, 0.6):.3f}")


if __name__ == "__main__":
    main()
