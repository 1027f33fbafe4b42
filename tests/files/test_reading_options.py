import pytest

from gridbill.cli.parsing import invoke, new_app
from gridbill.cli.reading_options import NO_READING_OPTIONS, ReadingOptions
from gridbill.errors import BadInput
from gridbill.files.options import ReadOptions


def parsed(*arguments):
    app, seen = new_app(), []

    @app.command
    def bill(*, reading: ReadingOptions = NO_READING_OPTIONS):
        seen.append(reading.options())

    invoke(app, ["bill", *arguments])
    return seen[0]


def test_flags_become_read_options():
    assert parsed() == ReadOptions()
    flags = "--stamps end --meter 007 --decimal-mark comma --column KWH=a=b --column kvarh= --date-order mdy"
    assert parsed(*flags.split()) == ReadOptions(
        stamps="end", meter="007", decimal_mark=",", date_order="mdy", columns={"kwh": "a=b", "kvarh": ""}
    )


@pytest.mark.parametrize("flags", ["--column kwh", "--column kwh=a --column kwh=b", "--stamps middle"])
def test_a_mistaken_flag_is_bad_input(flags):
    with pytest.raises(BadInput):
        parsed(*flags.split())
