import datetime as dt
import json
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridbill.columns import MISSING, pack
from gridbill.dates import date_of, minute_of
from gridbill.errors import BadInput
from gridbill.ingest.halfhours import settle_month
from gridbill.ingest.merging import Merger
from gridbill.ingest.messages import Intervals, message_of, parse, split
from gridbill_contracts.reads import Reading
from tests.streams.meters import encoded, message

JULY = minute_of(dt.date(2025, 7, 1))


def read(value):
    return parse(encoded(value), last_day=dt.date(2026, 12, 31))


def test_numbers_are_read_exactly_and_rounded_half_up():
    values = b'[1.0005, "2.0015", 0.00049999999999999999999999999999999, null, 1e2, -0.5, -2147483.648, 1e-999999]'
    body = encoded(message(kwh=[])).replace(b"[]", values)
    assert read(body).columns == {"wh": [1001, 2002, 0, MISSING, 100_000, -500, MISSING + 1, 0]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("minutes", "revision"), [("30", "2"), (30.0, 2.0)])
def test_whole_numbers_may_be_text_or_have_a_point(minutes, revision, encoding):
    (body,) = split(json.dumps([message(minutes=minutes, revision=revision)]).encode(encoding))
    assert read(body) == Intervals("M1", JULY, 30, 2, {"wh": [1000]})


def test_any_offset_is_brought_to_south_african_time():
    assert read(message() | {"start": "2025-06-30T22:00:00Z"}).start == JULY


@pytest.mark.parametrize(("sent", "kept"), [("0012.50", "12.50"), (1e3, "1000.0"), ("1E+3", "1000"), ("-0", "0")])
def test_a_register_read_keeps_its_digits(sent, kept):
    reading = read({"meter": "007", "date": "2025-08-01", "reading": sent, "register": "Peak", "revision": 2})
    assert reading == Reading("007", dt.date(2025, 8, 1), Decimal(kept), "peak", 2)
    assert str(reading.value) == kept


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (b"{", "truncated"),
        (b'{"meter": "\xff"}', "UTF-8"),
        (b"[" * 5000, "expected object"),
        (b'{"a":' * 5000, "not readable JSON"),
        (message(meter=7), "meter: expected str"),
        (message(meter="M\n1"), "control character"),
        (message(kvar=[1]), "unknown field kvar"),
        (message() | {"start": "2025-07-01T00:00:00"}, "give the UTC offset"),
        (message(start="2025-07-01T00:10"), "does not begin a 30-minute interval"),
        (message(minutes=45), "neither divides an hour"),
        (message(minutes=420), "neither divides an hour"),
        (message(kvarh=[1, 2]), "kvarh has 2 values, and kwh has 1"),
        (message(estimated=[]), "estimated has 0 values"),
        (message(kwh=[1, "NaN"]), r"kwh\[1\]: an interval cannot hold NaN"),
        (message(kwh=["sNaN"]), "cannot hold"),
        (message(kwh=["1e999999999"]), "cannot hold"),
        (message(kwh=["1,5"]), r"kwh\[0\]: invalid decimal"),
        (message(kwh=[True]), r"kwh\[0\]: expected"),
        (message(kwh=[]), "kwh: expected array of length >= 1"),
        (message(kwh=[0] * 4000, minutes=1440), "spans more than"),
        (message(revision=-1), "revision"),
        (message(revision=1.5), "revision"),
        (message(minutes="0"), "minutes"),
        (message() | {"start": 1751320800000}, "start"),
        (message(start="1970-01-01T00:00"), "not dated between"),
        (message(start="0001-01-01T00:00"), "not dated between"),
        (message(start="9999-12-31T23:30", kwh=[1, 1]), "not dated between"),
        (message(start="2026-12-31T23:30", kwh=[1, 1]), "2027-01-01, more than 400 days ahead"),
        ({"meter": "M1", "date": "2025-02-31", "reading": 1}, "date: invalid"),
        ({"meter": "M1", "date": "2025-02-01", "reading": -1}, "a register cannot show -1"),
        ({"meter": "M1", "date": "2025-02-01"}, "missing required field reading"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_message_says_why(value, reason):
    with pytest.raises(BadInput, match=reason):
        read(value)


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.decimals().map(str),
    lambda inner: st.lists(inner, max_size=3),
)
FIELDS = ("meter", "start", "minutes", "kwh", "kvarh", "kva", "estimated", "revision", "date", "reading", "register")


@given(st.sampled_from([message(), {"meter": "M", "date": "2025-07-01", "reading": 1}]), st.data())
def test_a_spoiled_message_is_recorded_or_refused_and_never_crashes(good, data):
    body = json.dumps(good | data.draw(st.dictionaries(st.sampled_from(FIELDS), ANYTHING, max_size=2))).encode()
    merger = Merger()
    try:
        for part in split(body):
            merger.add(read(part))
    except BadInput as error:
        assert str(error)
    else:
        assert len(list(merger.events())) <= 1


def test_held_reads_become_the_message_that_records_them():
    columns = {"wh": [1500, MISSING, 3], "varh": [1, 2, 3], "va": [9, 8, 7], "estimated": [0, 0, 1]}
    (series,) = pack("M1", start=JULY, minutes=15, columns={c: np.array(v) for c, v in columns.items()}, revision=4)
    assert read(message_of(series)) == Intervals("M1", JULY, 15, 4, columns)


@st.composite
def small_messages(draw):
    minutes, count = draw(st.sampled_from([15, 30, 30, 60])), draw(st.integers(1, 4))
    values = st.lists(st.sampled_from([MISSING, -5, 10, 10, 20]), min_size=count, max_size=count)
    columns = {"wh": draw(values)} | ({"varh": draw(values)} if draw(st.booleans()) else {})
    if not draw(st.integers(0, 3)):
        columns["estimated"] = draw(st.lists(st.integers(0, 1), min_size=count, max_size=count))
    return Intervals(
        "M1", JULY + minutes * draw(st.integers(-2, 4)), minutes, draw(st.sampled_from([0, 0, 1])), columns
    )


def settled(series):
    july = sorted((one for one in series if one.start >= JULY), key=lambda one: one.revision)
    found = settle_month(july, date_of(JULY))[:48]
    power = {channel: column.tolist() for channel, column in found.power.items() if column.max() != MISSING}
    return power, found.actual.tolist(), found.negative.tolist(), found.minutes


def merged(messages):
    merger = Merger()
    for one in messages:
        merger.add(one)
    return [series for event in merger.events() for series in event.series]


@given(st.lists(small_messages(), max_size=10))
def test_gathering_together_settles_as_gathering_one_by_one(messages):
    assert settled(merged(messages)) == settled([series for one in messages for series in merged([one])])


def test_shuffled_and_repeated_reads_merge_into_one_series_a_month():
    reads = [Intervals("M1", JULY + 30 * place, 30, 0, {"wh": [place + 100]}) for place in range(-50, 50)]
    series = merged(reads[::2] + reads[::-1])
    assert [(one.start, one.count) for one in series] == [(JULY - 1500, 50), (JULY, 50)]
