import datetime as dt

import pytest

from gridbill.errors import BadInput
from tests.files.samples import by_start, figures, read


@pytest.fixture(scope="module")
def data(reference_dir):
    return reference_dir / "meter-data"


@pytest.fixture(scope="module")
def steel(data):
    return read(data / "steel-plant-2018.csv")


def test_the_steel_plants_midnight_closes_its_own_date(steel):
    assert (steel.start, steel.end, steel.count) == (dt.date(2018, 1, 1), dt.date(2019, 1, 1), 35040)
    assert sum(figures(steel)) == 959_636_710
    assert by_start(steel)[dt.datetime(2018, 1, 1, 23, 45)] == 3420
    assert figures(steel, "varh")[0] == 2950
    assert steel.warnings == []


@pytest.mark.parametrize(
    ("name", "meter", "channels"),
    [
        ("pnpscada-energy.csv", "30000001", ("wh", "varh")),
        ("pnpscada-power.csv", "30000001", ("wh", "varh")),
        ("p14-newest-first.csv", "", ("wh",)),
        ("day-per-row.csv", "30000001", ("wh",)),
        ("excel-afrikaans-locale.csv", "", ("wh", "varh")),
        ("cumulative-register.xlsx", "30000001", ("wh",)),
    ],
)
def test_every_layout_gives_the_steel_plants_january(data, steel, name, meter, channels):
    file = read(data / "layouts" / name)
    assert sum(figures(file)) == 126_238_290
    assert (file.meters, file.start, file.end) == ([meter], dt.date(2018, 1, 1), dt.date(2018, 2, 1))
    assert file.warnings == []
    for channel in channels:
        quarters = figures(steel, channel)[: 31 * 96]
        assert figures(file, channel) == [a + b for a, b in zip(quarters[::2], quarters[1::2], strict=True)]


def test_a_households_faults_are_reported(data):
    file = read(data / "london-household-with-faults.csv")
    assert "5 gaps (52 intervals missing); 17 repeats" in file.understood
    assert "line 3242: 'Null' is not a number" in file.warnings[0]
    assert "line 3242: the time is off the clock's" in file.warnings[1]


def test_a_solar_home_without_units_needs_options(data):
    path = data / "sydney-solar-home-kw.csv"
    with pytest.raises(BadInput, match=r"--column kwh=NAME.*--unit"):
        read(path)
    with pytest.raises(BadInput, match="--unit"):
        read(path, columns={"kwh": "GC"})
    file = read(path, unit="kW", columns={"kwh": "GC", "generated_kwh": "GG"})
    plain = read(data / "plain" / "solar-home.csv")
    for channel in ("wh", "export_wh"):
        assert by_start(file, channel) == by_start(plain, channel)


def test_a_date_and_an_hour_give_the_same_as_the_plain_form(data):
    file = read(data / "eskom-sample-load-labelled.csv")
    assert file.series == read(data / "plain" / "eskom-sample-load.csv").series
