import datetime as dt

import pytest

from gridbill.errors import BadInput
from tests.files.samples import FIRST, by_start, figures, profile, read, stamp

DAY = [1 + place % 5 for place in range(48)]
DAY_WH = {stamp(place): kwh * 1000 for place, kwh in enumerate(DAY)}


def test_one_line_says_what_was_understood(save):
    file = read(save(profile("start,kwh", [1, 2, None, None, 3, 4]) + "2025-07-13 00:00,1.0\n"), meter="007")
    assert file.understood == (
        "reads: meter 007; columns start, kwh; 30-minute intervals, stamped at their start; "
        "4 reads from 2025-07-13 00:00 to 2025-07-13 03:00; 1 gap (2 intervals missing); 1 repeat"
    )
    assert (file.meters, file.start, file.end, file.count) == (["007"], dt.date(2025, 7, 13), dt.date(2025, 7, 14), 4)


@pytest.mark.parametrize(
    ("heading", "text", "minutes", "wh"),
    [
        ("kwh", "0.0005", 30, 1),
        ("kwh", "0.00049999999999999999", 30, 0),
        ("kwh", "1.0005", 30, 1001),
        ("kwh", "-0.0015", 30, -2),
        ("kwh", "1.5e-3", 30, 2),
        ("kwh", "1.515E+03", 30, 1_515_000),
        ("kwh", "12.5 kWh", 30, 12500),
        ("kwh", "3000000", 30, 3_000_000_000),
        ("Wh", "2.5", 30, 3),
        ("MWh", "0.0000025", 30, 3),
        ("Usage K Wh", "2", 30, 2000),
        ("M-Wh", "2", 30, 2_000_000),
        ("kW-hr", "2", 30, 2000),
        ("Energy (kW hours)", "2", 30, 2000),
        ("Kilowatt-hours", "2", 30, 2000),
        ("Peak Wh", "2", 30, 2),
        ("Load (K W)", "2", 30, 1000),
        ("Watts", "2", 30, 1),
        ("kW", "0.001", 30, 1),
        ("kW", "0.0009", 30, 0),
        ("kW", "0.006", 5, 1),
        ("kW", "1.0005", 120, 2001),
        ("Power (W)", "90", 1, 2),
    ],
)
def test_figures_round_half_up_from_their_written_digits(save, heading, text, minutes, wh):
    assert figures(read(save(profile(f"start,{heading}", [text] * 4, minutes=minutes)))) == [wh] * 4


@pytest.mark.parametrize(
    ("heading", "first"),
    [("time", 0), ("time", 1), ("Interval End", 1), ("StartTime", 0), ("Time (period ending)", 1), ("", 0)],
)
def test_the_heading_or_whole_days_say_which_end_is_stamped(save, heading, first):
    assert by_start(read(save(profile(f"{heading},kwh", DAY, first=first)))) == DAY_WH


def test_part_of_a_day_needs_the_stamps_option(save):
    path = save(profile("time,kwh", [1, 2, 3], first=5))
    with pytest.raises(BadInput, match="--stamps"):
        read(path)
    assert min(by_start(read(path, stamps="end"))) == stamp(4)


@pytest.mark.parametrize("direction", [1, -1])
def test_midnight_may_close_its_own_date(save, direction):
    rows = [f"{stamp(place):%d/%m/%Y} {stamp(place + 1):%H:%M},{kwh}" for place, kwh in enumerate(DAY)]
    assert by_start(read(save("\n".join(["date,kwh", *rows[::direction]])))) == DAY_WH


@pytest.mark.parametrize(
    "text",
    [
        "2025-07-12T22:00:00Z",
        "2025-07-13T00:00:00.000+02:00",
        "2025-07-12 17:00-05:00",
        "2025-07-13 03:30 +0530",
        "2025-07-12 24:00",
        "2025-07-12 23:59:59",
        "Sunday, 13 July 2025 12:00 AM",
        "Jul 13th, 2025 0:00",
        "13 Julie 2025 00h00",
        "13-Jul-25 00:00",
        "7/13/2025 12:00:00 am",
        "13.07.2025 00.00",
        "202507130000",
        "45851",
        "1752357600",
        "1752357600000",
    ],
)
def test_stamps_are_read_however_they_are_written(save, text):
    assert by_start(read(save(f'start,kwh\n"{text}",1\n'), minutes=30)) == {FIRST: 1000}


def test_a_heading_may_say_that_times_are_utc(save):
    assert min(by_start(read(save(profile("start_utc,kwh", DAY))))) == stamp(4)


def test_dates_that_read_both_ways_need_the_order(save):
    path = save("start,kwh\n01/02/2025 00:00,1\n01/02/2025 00:30,2\n")
    with pytest.raises(BadInput, match=r"01 February 2025 or 02 January 2025.*--date-order dmy"):
        read(path)
    assert read(path, date_order="mdy").start == dt.date(2025, 1, 2)


def test_a_comma_that_reads_both_ways_needs_the_mark(save):
    path = save(profile("start,kwh", ['"1,234"', "999"]))
    with pytest.raises(BadInput, match=r"line 2: .*--decimal-mark"):
        read(path)
    assert figures(read(path, decimal_mark=",")) == [1234, 999_000]
    assert figures(read(path, decimal_mark=".")) == [1_234_000, 999_000]


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Date,Time,kWh", "{start:%d/%m/%Y},{start:%H:%M}-{end:%H:%M},{kwh}"),
        ("Date,From,To,kWh", "{start:%d/%m/%Y},{start:%H:%M},{end:%H:%M},{kwh}"),
        ("End Date,End Time,kWh", "{end:%d/%m/%Y},{end:%H:%M},{kwh}"),
        ("Start Date,Start Time,End Date,End Time,kWh", "{start:%F},{start:%R},{end:%F},{end:%R},{kwh}"),
        ("start,end,Cost (R),Total kWh,Max kW", "{start},{end},9,{kwh},99"),
        ("Time,Import\n,kWh", "{start},{kwh}"),
        ("Usage in kWh\nMaximum demand: 50 kW\n\nTime,Value", "{start},{kwh}"),
        ("Date,Period,Interval Reading (kWh)", "{start:%F},{number},{kwh}"),
        ("Date,Period,kWh", "{start:%F},{number}.0,{kwh}"),
        ("Time,Value,Unit", "{start},{kwh}000,Wh"),
        ("Time,Units (kWh),Exported by", "{start},{kwh},portal"),
    ],
)
def test_columns_are_found_by_their_headings(save, heading, row):
    rows = [row.format(start=stamp(n), end=stamp(n + 1), number=n + 1, kwh=kwh) for n, kwh in enumerate(DAY)]
    assert by_start(read(save("\n".join([heading, *rows])))) == DAY_WH


def test_a_row_of_units_does_not_displace_the_headings(save):
    file = read(save(profile("date,Usage_kWh,Reactive_kvarh\n,kWh,-", [f"{kwh},{kwh}" for kwh in DAY])))
    assert by_start(file) == by_start(file, "varh") == DAY_WH


def test_hours_may_be_written_with_a_point(save):
    rows = [f"2025-07-13,{hour}.0,{DAY[hour]}" for hour in range(24)]
    assert by_start(read(save("\n".join(["date,hour,kWh", *rows])))) == {stamp(n, 60): DAY[n] * 1000 for n in range(24)}


@pytest.mark.parametrize(
    "headings",
    [[f"{stamp(place + first):%H:%M}" for place in range(48)] for first in (0, 1)]
    + [[f"HH{n + 1}" for n in range(48)]],
)
def test_a_row_may_hold_a_day_of_one_channel(save, headings):
    day = ",".join(map(str, DAY))
    file = read(save(f"Date,Unit,{','.join(headings)},Total\n2025-07-13,kWh,{day},9\n2025-07-13,kvarh,{day},9\n"))
    assert by_start(file) == by_start(file, "varh") == DAY_WH


def test_options_map_any_column_by_name_or_position(save):
    path = save(profile("when,a,b,c", ["1,2,X", "3,4,X"]))
    file = read(path, unit="kW", columns={"end": "when", "kwh": "B", "kvarh": "2", "meter": "c"})
    assert (by_start(file, meter="X"), figures(file, "varh")) == ({stamp(-1): 1000, stamp(0): 2000}, [500, 1500])
    bare = save(profile("", [1, 2]))
    assert figures(read(bare, unit="Wh", columns={"start": "1", "kwh": "2"})) == [1, 2]


def test_a_channel_that_starts_late_stays_aligned(save):
    wide = read(save(profile("start,kwh,kvarh", ["1,", "2,", "3,7", "4,8"])))
    rows = ["kWh,1", "kWh,2", "kWh,3", "kWh,4"], ["kvarh,7", "kvarh,8"]
    long = read(save(profile("start,channel,value", rows[0]) + profile("", rows[1], first=2)))
    assert by_start(wide, "varh") == {stamp(2): 7000, stamp(3): 8000}
    assert long.series == wide.series


def test_a_file_may_bring_one_channel_alone(save):
    file = read(save(profile("start,kwh,kvarh", [",7", ",8"])))
    assert (file.series[0].channels, file.count) == (("varh",), 2)


def test_kva_is_kept_only_without_kvarh(save):
    assert figures(read(save(profile("start,kwh,kVA", ["1,2.5"] * 2))), "va") == [2500] * 2
    assert figures(read(save(profile("start,kwh,kVAh", ["1,2.5"] * 2))), "va") == [5000] * 2
    assert read(save(profile("start,kwh,kvarh,kVA", ["1,1,3"] * 2))).series[0].channels == ("wh", "varh")


def test_calc_zeros_are_gaps_and_other_calc_reads_are_estimates(save):
    rows = ["2,1,Ok", "0,0,Calc", "0,0,Calc", "4,1,Calc", "0,0,Ok"]
    file = read(save(profile("pnpscada.com,0042\nTime,P1 (kWh),Q1 (kvarh),Status", rows, first=1)))
    assert by_start(file, meter="0042") == {stamp(0): 2000, stamp(3): 4000, stamp(4): 0}
    assert by_start(file, "estimated")[stamp(3)] == 1
    assert by_start(file, "estimated")[stamp(4)] == 0
    assert "1 gap (2 intervals missing)" in file.understood


def test_an_actual_beats_an_estimate_and_then_the_higher_revision_wins(save):
    first = profile("start,kwh,estimated,revision", ["1,no,0", "2,no,0", "3,yes,0"])
    file = read(save(first + profile("", ["7,yes,5", "8,no,1", "9,no,0"])))
    assert figures(file) == [1000, 8000, 9000]
    assert [(series.revision, series.channels) for series in file.series] == [(0, ("wh",)), (1, ("wh",))]
    assert read(save(profile("start,kwh", [1, 2])), revision=3).series[0].revision == 3


def test_many_meters_keep_their_own_intervals_and_one_can_be_picked(save):
    text = profile("start,kwh,meter", ["1,007"] * 8, minutes=15) + profile("", ["2,7"] * 4) + profile("", ["3,C"])
    file = read(save(text))
    assert [(series.meter, series.minutes) for series in file.series] == [("007", 15), ("7", 30), ("C", 15)]
    assert figures(read(save(text), meter="7")) == [2000] * 4
    with pytest.raises(BadInput, match="has no meter '8'; give --meter one of '007', '7', 'C'"):
        read(save(text), meter="8")


def test_a_meter_may_change_its_interval_once(save):
    text = profile("start,kwh", [1] * 192, minutes=15) + profile("", [2] * 96, first=96)
    file = read(save(text))
    assert [(series.minutes, series.count) for series in file.series] == [(15, 192), (30, 96)]
    assert "changes from 15 to 30 minutes" in file.warnings[0]
    assert "95 gaps" in read(save(text), minutes=15).understood


def test_dates_alone_are_daily_totals(save):
    file = read(save(profile("date,kwh", [5, 6, 7], minutes=1440, form="%F")))
    assert (file.series[0].minutes, file.start, file.end) == (1440, dt.date(2025, 7, 13), dt.date(2025, 7, 16))


def test_oddities_are_reported_with_their_lines(save):
    text = (
        profile("start,kwh", [1, "Null", -2, *DAY]) + "2025-07-13 00:07,5\n2125-07-13 00:00,9\n\nEnd of report\n,99\n"
    )
    file = read(save(text))
    assert figures(file)[:3] == [1000, -2000, 1000]
    assert (len(file.far_future), file.end) == (1, dt.date(2025, 7, 15))
    assert sorted(file.warnings) == [
        "reads, line 3: 'Null' is not a number, so the read counts as missing",
        "reads, line 4: kwh is negative; it is held for review",
        "reads, line 53: the time is off the clock's 30-minute intervals, so the row is left out",
        "reads, line 54: dated more than 400 days ahead, so held for review",
        "reads, line 56: skipped, as it holds neither a time nor a read",
        "reads, line 57: skipped as a total, as it is last and has no time",
    ]


def test_warnings_are_capped(save):
    file = read(save(profile("start,kwh", [1, 2, *["?"] * 100, *(f"x{n}" for n in range(100))])))
    assert file.warnings[0].startswith("reads, lines 4, 5, 6, 7, 8 and 95 more: '?'")
    assert file.warnings[20:] == ["reads: 81 more warnings are not shown"]


PLAIN = profile("start,kwh", DAY)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("start,kwh\n", "headings but no reads"),
        ("Dear customer\n", "no row of headings"),
        (profile("start,kwh", ["n/a"] * 3), "holds no reads"),
        (PLAIN + "2025-07-13 00:30,9\n", "line 50: kwh for 2025-07-13 00:30 differs from that on line 3"),
        (PLAIN + "2025-02-31 00:00,1\n", "line 50: '2025-02-31' is not a date"),
        (PLAIN + "2025-07-14 25:00,1\n", "line 50: '2025-07-14 25:00' is not a date or a time"),
        (PLAIN + "1970-01-01 00:00,1\n", "line 50: '1970-01-01' is not between"),
        (PLAIN + "2001-01-01 00:00,1\n", "line 50: .*limit of 20 years"),
        (PLAIN + ",1\n2025-07-14 00:00,1\n", "line 50: the read has no time"),
        (PLAIN + "2025-07-14 00:00,1,5\n", "line 50: the row has 3 cells under 2 headings"),
        (PLAIN + '2025-07-14 00:00,"1\n2025-07-14 00:30,1\n', "line 50: a quotation mark is not closed"),
        (PLAIN + "2025-07-14 00:00,1e99\n", "line 50: '1e99' is too large"),
        (PLAIN + profile("start,kW", DAY, first=48), "line 50: another table starts here"),
        ("Meter: 1\n" + PLAIN + "Meter: 2\n" + profile("", DAY, first=48), "line 51: another table starts here"),
        (profile("start,kwh", DAY * 9) + profile("", [1] * 6, minutes=15, first=864), "line 436: the time is off"),
        (profile("start,kwh,meter", ["1,A", "1,"]), "line 3: the meter is blank"),
        (profile("start,kwh,meter", ["1,3.00E+11"]), "line 2: .*rounded by a spreadsheet"),
        (profile("start,kwh", [1]), "--minutes"),
        (profile("start,kwh", DAY, minutes=45), "seems to be 45 minutes"),
        (profile("start,usage", DAY), "nothing gives the unit of 'usage'; give it with --unit"),
        (profile("start,Pump kWh,Kiln kWh", ["1,2"] * 3), "pick one with --column kwh=NAME"),
        (profile("start,E1,kvarh", ["1,2"] * 3), "--column kwh=NAME"),
        (profile("start,Energy kWh", range(500, 600)), "only ever climbs.*--values register"),
        (profile("start,reading", DAY), "often falls.*--values interval"),
        ("start,end,kwh\n2025-07-01 00:00,2025-08-01 00:00,5\n2025-08-01 00:00,2025-09-01 00:00,6\n", "31 days apart"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_file_that_cannot_be_trusted_is_refused_with_the_cause(save, text, message):
    with pytest.raises(BadInput, match=message):
        read(save(text))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"minutes": 7}, "--minutes 7"),
        ({"revision": -1}, "--revision -1"),
        ({"unit": "litres"}, "--unit 'litres'"),
        ({"columns": {"volts": "kwh"}}, "no role 'volts'"),
        ({"columns": {"kwh": "energy"}}, "no column 'energy'"),
    ],
)
def test_a_mistaken_option_is_named(save, options, message):
    with pytest.raises(BadInput, match=message):
        read(save(PLAIN), **options)


def test_a_plain_heading_that_is_read_another_way_is_spelled_out(save):
    path = save(profile("start,kwh", [1, 2, 3]))
    assert "kwh from 'kwh' (average kW)" in read(path, unit="kW").understood
