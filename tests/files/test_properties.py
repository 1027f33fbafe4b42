"""No file crashes a reader, and whatever is read is what was written."""

import contextlib
import csv
import datetime as dt
import io
from decimal import ROUND_HALF_UP, Decimal
from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridbill.errors import BadInput
from gridbill.files import bulk, sources
from gridbill.files.numbers import parse_number
from gridbill.files.records import read_accounts, read_events, read_payments
from gridbill.files.splitting import PADDING, Block
from tests.files.samples import by_start, figures, profile, read, stamp

FORMS = ["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M %p", "%d %b %Y %Hh%M", "%d/%m/%y %H:%M", "%Y%m%d%H%M"]
CELLS = st.one_of(
    st.sampled_from(["", " ", '"', "Null", "Total", "nan", "inf", "kWh", "Calc", "24:00", "9999-12-31", "1e999", "²"]),
    st.text("0123456789.,-+ eE_x", max_size=22),
    st.text("0123456789:/- TZ", max_size=20),
    st.text(max_size=6),
)
SEEDS = [
    profile("start,meter,kwh,kvarh,status,revision", [f"M1,{n % 3}.5,1,Ok,0" for n in range(8)]),
    profile("time,Register (Wh),Export register (Wh)", [f"{n * 90},{n}" for n in range(8)]),
    profile("end,channel,value", ["kWh,1", "kWh,2", "kVA,3"]),
    "date,unit," + ",".join(f"{hour}:00" for hour in range(24)) + "\n2025-07-13,kWh" + ",1" * 24,
    "meter,date,reading,register\nM1,2025-07-18,5,kwh\nM1,2025-08-15,9,peak",
    "account,tariff,meter,start,dials,meter_nmd_kva\nA,a/b,M1,2025-07-15,5,9\nA,a/b,M2,2025-07-15,6,9",
    "account,date,amount,event,reference\nA,2025-07-15,5.50,closed,1\nA,2025-07-16,5,closed,2",
]


@settings(max_examples=300)
@given(
    values=st.lists(st.decimals(0, 5000, places=4), min_size=5, max_size=60),
    places=st.integers(0, 4),
    minutes=st.sampled_from([5, 10, 15, 30, 60]),
    first=st.integers(-2000, 2000),
    form=st.sampled_from(FORMS),
    unit=st.sampled_from([("kWh", 1000), ("Wh", 1), ("MWh", 10**6), ("kW", None)]),
    side=st.sampled_from(["start", "end"]),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), ("", ","), (" ", ","), (",", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    titled=st.booleans(),
    shuffler=st.randoms(use_true_random=True),
)
def test_a_file_is_read_exactly_or_names_an_option(
    save, values, places, minutes, first, form, unit, side, separator, marks, encoding, titled, shuffler
):
    values = [round(value, places) for value in values]
    spelling = str.maketrans({",": marks[0], ".": marks[1]})
    rows = [
        (f"{stamp(place + (side == 'end'), minutes):{form}}", f"{value:,f}".translate(spelling))
        for place, value in enumerate(values, first)
    ]
    rows += shuffler.sample(rows, 2)
    shuffler.shuffle(rows)
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(
        [["Môre, café"], []] * titled + [[side, unit[0]], *rows] + [["Total", "1"]] * titled
    )
    exact = (value * unit[1] if unit[1] else value * 1000 * minutes / 60 for value in values)
    expected = {stamp(n, minutes): int(wh.quantize(Decimal(1), ROUND_HALF_UP)) for n, wh in enumerate(exact, first)}
    path = save(text.getvalue().encode(encoding))
    try:
        file = read(path)
    except BadInput as error:
        assert "--date-order" in str(error) or "--decimal-mark" in str(error)
        file = read(path, date_order="mdy" if form.startswith("%m") else "dmy", decimal_mark=marks[1])
    assert by_start(file) == expected


@settings(max_examples=500)
@given(
    value=st.integers(-(10**10), 10**10) | st.integers(-9999, 9999),
    places=st.integers(0, 5),
    form=st.sampled_from(["f", "+f", ",f", "E", ".12e"]),
    group=st.sampled_from(["", " ", "\u00a0", "other mark"]),
    mark=st.sampled_from(".,"),
)
def test_a_number_is_read_as_it_was_written(value, places, form, group, mark):
    number = Decimal(value).scaleb(-places)
    group = ".,".replace(mark, "") if group == "other mark" else group
    assert parse_number(format(number, form).translate(str.maketrans({",": group, ".": mark})), mark) == number


@settings(max_examples=500)
@given(
    seed=st.sampled_from(SEEDS), edits=st.lists(st.tuples(st.integers(0, 99), st.integers(0, 99), CELLS), max_size=4)
)
def test_no_cell_crashes_a_reader(save, seed, edits):
    rows = [line.split(",") for line in seed.splitlines()]
    for row, column, cell in edits:
        cells = rows[row % len(rows)]
        cells[column % len(cells)] = cell
    path = save("\n".join(map(",".join, rows)).encode(errors="replace"))
    with contextlib.suppress(BadInput):
        file = read(path)
        assert file.count > 0
        assert file.start <= file.end
    for reader in (read_accounts, read_payments, read_events):
        with contextlib.suppress(BadInput):
            result = reader(path)
            assert not {line for line, _ in result.rows} & {line for line, _ in result.problems}


@given(start=st.sampled_from([b"", b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"\xff\xfe"]), rest=st.binary())
def test_noise_is_refused(save, start, rest):
    with pytest.raises(BadInput):
        read(save(start + rest))


@given(use=st.lists(st.sampled_from([0, 0, 1, 97, 103, 400, 5000]), min_size=6, max_size=40), hole=st.integers(3, 5))
def test_differencing_conserves_every_wh(save, use, hole):
    register = list(accumulate(use, initial=12345))
    register[hole] = ""
    wh = figures(read(save(profile("time,Register (Wh)", register))))
    assert (len(wh), sum(wh)) == (len(use), sum(use))
    assert 0 <= min(wh) <= max(wh) <= max(use)


def outcome(path, **options):
    try:
        file = read(path, **options)
    except BadInput as error:
        return str(error)
    return file.series, file.understood, sorted(file.warnings)


def plain_outcome(path, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bulk, "_split_block", lambda *_: None)
        return outcome(path, **options)


@contextlib.contextmanager
def in_blocks(block_bytes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bulk, "BLOCK_BYTES", block_bytes)
        patch.setattr(sources, "_CHUNK_BYTES", block_bytes)
        yield patch


@settings(max_examples=60)
@given(
    cells=st.lists(
        st.one_of(st.from_regex(r" ?[-+]?[0-9]{0,7}[.,]?[0-9]{0,16}", fullmatch=True), CELLS), min_size=4, max_size=12
    ),
    unit=st.sampled_from(["Wh", "kWh", "MW"]),
    mark=st.sampled_from(".,"),
)
def test_both_splitters_read_the_same_figures(save, cells, unit, mark):
    rows = [f"{stamp(place)};{cell}" for place, cell in enumerate(["1", *cells])]
    path = save("\n".join([f"start;{unit}", *rows]).encode(errors="replace"))
    assert outcome(path, decimal_mark=mark) == plain_outcome(path, decimal_mark=mark)


@settings(max_examples=150)
@given(
    rows=st.lists(
        st.tuples(
            st.sampled_from(["M1", " M1", '"M1"', '"M,2"', "Mé3", "M1234567", "M12345678", '"M""4"', 'M"5']),
            st.sampled_from(["1", '"1.5"', '"1,5"', " 2 ", "", '""', "-0.0005", "1.2.3", "-", "9" * 11, "1_0"]),
            st.sampled_from(["", "a", '"a,b"', '"a""b"', '"a\nb"', 'a"b', '5",6"', "a,", ' "a,b"', "x" * 200]),
        ),
        min_size=2,
        max_size=3,
    )
)
def test_both_splitters_find_the_same_cells(save, rows):
    lines = [f"{meter},{stamp(place)},{kwh},{note}" for place, (meter, kwh, note) in enumerate(rows)]
    path, options = save("\n".join(["meter,start,kwh,note", *lines])), {"minutes": 30, "decimal_mark": "."}
    assert outcome(path, **options) == plain_outcome(path, **options)


def test_texts_that_share_a_slot_are_still_told_apart():
    texts = [f"meter {number % 5000}" * (1 + number % 5000 % 3) for number in range(12_000)]
    block = Block.of("".join(f"{text},\n" for text in texts).encode() + PADDING, separator=",", columns=2)
    coded = block.texts(block.spans(0))
    assert len(coded.texts) == 5000
    assert [coded.texts[code] for code in coded.codes] == texts


@pytest.mark.parametrize("by_time", [False, True])
def test_a_large_file_is_regrouped_across_blocks(save, by_time):
    pairs = sorted(((m, n) for m in range(300) for n in range(8)), key=lambda pair: pair[::-1] if by_time else pair)
    rows = [f"{m:04},{stamp(n)},{m}.{n}005,{'Null' if (m, n) == (299, 7) else 0}\r\n" for m, n in pairs]
    path = save("".join(["Title\r\nmeter,start,kwh,kvarh\r\n", *rows, "Total,,1,1\r\n"]))
    with in_blocks(20_000) as patch:
        patch.delattr(bulk, "split_cells")  # A regular file must not need it.
        file = read(path)
    assert file.warnings == ["reads, line 2402: 'Null' is not a number, so the read counts as missing"]
    assert (file.count, file.end) == (2400, dt.date(2025, 7, 14))
    for m in (0, 1, 256, 299):
        assert figures(file, meter=f"{m:04}") == [m * 1000 + n * 100 + 1 for n in range(8)]


def test_an_irregular_block_keeps_its_line_numbers(save):
    text = profile("start,kwh,note", ['1,"two\nlines"'] * 300) + "\n" + profile("", ["1,"] * 300 + ["x,"], first=300)
    with in_blocks(2000):
        assert read(save(text)).warnings == ["reads, line 904: 'x' is not a number, so the read counts as missing"]
