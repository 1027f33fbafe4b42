import gzip
import hashlib
import io
import zipfile

import pytest
import xlsxwriter
import xlwt

from gridbill.errors import BadInput
from gridbill.files import limits
from gridbill.files.digest import file_digest
from gridbill.files.text import read_text
from tests.files.samples import by_start, figures, profile, read, stamp

TEXT = profile("start,kwh", [1.125, 2, 3])
EXPECTED = {stamp(0): 1125, stamp(1): 2000, stamp(2): 3000}
ROWS = [["Load profile"], [], ["start", "kwh"], [stamp(0), 1.125], [stamp(1), 2], [stamp(2), "3,0"]]


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def xlsx(far_cell=None, **sheets):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"default_date_format": "yyyy-mm-dd hh:mm"}) as workbook:
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
            if far_cell:
                sheet.write(far_cell, 1)
    return data.getvalue()


def xls(rows):
    workbook, data = xlwt.Workbook(), io.BytesIO()
    sheet, dated = workbook.add_sheet("Reads"), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            sheet.write(number, column, cell, *[dated][: column == 0])
    workbook.save(data)
    return data.getvalue()


CONTAINERS = {
    "gzip": gzip.compress(TEXT.encode()),
    "zip": zipped(**{"a.csv": TEXT, "__MACOSX/._a.csv": b"\0", "logo.png": b"\x89PNG\0\0", "notes": "Hello"}),
    "xlsx": xlsx(Notes=[["Exported from the portal"]], Reads=ROWS),
    "xls": xls(ROWS),
    "zipped xlsx": zipped(book=xlsx(Reads=ROWS)),
    "gzipped xls": gzip.compress(xls(ROWS)),
    "old Mac": TEXT.replace("\n", "\r").encode(),
    "DOS": TEXT.replace("\n", "\r\n").encode() + b"\x1a",
    **{encoding: TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_a_file_is_known_by_its_content(save, kind):
    assert by_start(read(save(CONTAINERS[kind]))) == EXPECTED


@pytest.mark.parametrize("kind", ["gzip", "zip", "xlsx", "xls"])
def test_a_file_that_was_cut_short_is_refused(save, kind):
    with pytest.raises(BadInput, match=r"damaged|not a workbook"):
        read(save(CONTAINERS[kind][: len(CONTAINERS[kind]) // 2]))


def test_a_numeric_cell_is_not_swayed_by_the_decimal_mark(save):
    assert by_start(read(save(xlsx(Reads=ROWS)), decimal_mark=",")) == EXPECTED


def test_lines_of_a_sheet_are_its_rows(save):
    with pytest.raises(BadInput, match="line 7: 'soon' is not a date"):
        read(save(xlsx(Reads=[*ROWS, ["soon", 4]])))


@pytest.mark.parametrize(
    "data",
    [xlsx(July=ROWS, August=ROWS[:5]), zipped(July=TEXT, August=profile("start,kwh", [1.125, 2]))],
    ids=["sheets", "members"],
)
def test_one_of_several_tables_must_be_picked(save, data):
    with pytest.raises(BadInput, match="pick one of 'July', 'August' with --sheet"):
        read(save(data))
    assert figures(read(save(data), sheet="august")) == [1125, 2000]


@pytest.mark.parametrize(
    ("limit", "data"),
    [
        ("FILE_BYTES", TEXT),
        ("UNPACKED_BYTES", gzip.compress((TEXT * 9).encode())),
        ("UNPACKED_BYTES", zipped(a=TEXT * 9)),
        ("WORKBOOK_BYTES", CONTAINERS["xlsx"]),
        ("SHEET_CELLS", xls(ROWS * 9)),
        ("ROWS_A_METER", profile("start,kwh", [1] * 99)),
        ("LINES", profile("start,kwh", [1] * 99)),
        ("GAP_INTERVALS", profile("start,kwh", [1, 1, 1, 1, *[None] * 99, 1])),
    ],
    ids=lambda value: value if str(value).isupper() and len(value) < 20 else "",
)
def test_each_limit_refuses(save, monkeypatch, limit, data):
    monkeypatch.setattr(limits, limit, 300 if limit == "UNPACKED_BYTES" else 50)
    with pytest.raises(BadInput, match="limit of"):
        read(save(data))


@pytest.mark.parametrize(
    "make",
    [
        lambda: xlsx("XFD1048576", Reads=ROWS),
        lambda: zipped(a=b"\n" * 65 * limits.MIB),
        lambda: zipped(**{f"{number}.csv": TEXT for number in range(101)}),
        lambda: TEXT + "9" * 2 * limits.MIB,
        lambda: "start,kwh" + ",x" * 2000 + "\n",
    ],
    ids=["far cell", "packed too well", "many members", "long line", "many columns"],
)
def test_a_small_file_cannot_ask_for_great_memory(save, make):
    with pytest.raises(BadInput, match="limit of"):
        read(save(make()))


def test_a_path_that_is_no_file_is_refused(tmp_path):
    with pytest.raises(BadInput, match="is a folder"):
        read(tmp_path)
    with pytest.raises(BadInput, match="does not exist"):
        file_digest(tmp_path / "absent.csv")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_book_saved_by_notepad_reads_the_same(save, encoding):
    assert read_text(save('name =\u00a0"Café – 1"\r\nx = 1'.encode(encoding))) == 'name = "Café – 1"\nx = 1'


def test_one_stray_byte_does_not_spoil_the_rest(save):
    assert read_text(save("Môre ".encode() + "café".encode("cp1252"))) == "Môre café"


def test_a_book_has_a_limit(save):
    with pytest.raises(BadInput, match="limit of 4 MiB"):
        read_text(save("#\n" * 3 * limits.MIB))


def test_the_digest_is_of_the_bytes(save):
    assert file_digest(save(TEXT)) == hashlib.sha256(TEXT.encode()).hexdigest()
