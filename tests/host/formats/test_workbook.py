import io
import math
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mutation import mutations
from openpyxl import Workbook

from isoweight.formats import load
from isoweight_models.errors import InputError
from isoweight_models.support import limits

MODEL = 'time = 24\n[components]\npump.q = 0.5\nfan.q = 0\n[system]\nworks = "pump & fan"'
SHEET = "xl/worksheets/sheet1.xml"


def book(*rows, change=lambda sheet: None):
    made = Workbook()
    for row in rows:
        made.active.append(row)
    change(made.active)
    made.save(stream := io.BytesIO())
    return stream.getvalue()


def repacked(data, name, change):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        for member in old.namelist():
            content = old.read(member)
            new.writestr(member, change(content) if member == name else content, 8)
    return out.getvalue()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("books")
    (folder / "m.toml").write_text(MODEL)

    def read(data, sheet="", **options):
        (folder / "t.xlsx").write_bytes(data)
        return load(folder / "m.toml", probabilities=f"{folder / 't.xlsx'}{sheet}", **options)

    return read


def shown_as(form):
    return lambda sheet: setattr(sheet["B2"], "number_format", form)


@pytest.mark.parametrize(
    ("data", "q"),
    [
        (book(["name", "FIT"], ["pump", 500]), -math.expm1(-1.2e-5)),
        (book(["Plant"], [], [None, "Tag", "PFD"], [None, "pump", "0,001"]), 1e-3),
        (book(["name", "MTBF"], ["pump", 1.251]), -math.expm1(-24 / 1.251)),
        (book(["name", "p (%)"], ["pump", 0.999], change=shown_as("0.0%")), 1e-3),
        (
            book(["name", "MTBF"], ["pump", 10], change=shown_as('0 "years"')),
            -math.expm1(-1 / 3650),
        ),
        (
            book(["name", "q"], ["fan", 0.25], ["pump"], change=lambda x: x.merge_cells("B2:B3")),
            0.25,
        ),
    ],
    ids=["plain", "title and text", "no thousands", "percent", "unit in the format", "merged"],
)
def test_cells_mean_what_the_sheet_shows(read, data, q):
    assert read(data).probabilities()[0] == pytest.approx(q, rel=1e-12)


def test_a_formula_needs_its_stored_result(read):
    data = book(["name", "q"], ["pump", "=1/4"])
    with pytest.raises(InputError, match=r"t.xlsx#Sheet:2: .*never calculated"):
        read(data)
    stored = repacked(data, SHEET, lambda x: x.replace(b"<v />", b"<v>0.25</v>"))
    assert read(stored).probabilities()[0] == 0.25


def test_of_two_sheets_one_must_be_named(read):
    def second(sheet):
        other = sheet.parent.create_sheet("Revised")
        other.append(["name", "q"])
        other.append(["pump", 0.25])

    data = book(["name", "q"], ["pump", 0.125], change=second)
    with pytest.raises(InputError, match="could each be meant"):
        read(data)
    assert read(data, "#Revised").probabilities()[0] == 0.25


def test_rows_for_other_plant_are_passed_over_only_if_asked(read):
    data = book(["name", "q"], ["pump", 0.25], ["heater", "TBD"], ["fann", 0.1])
    with pytest.raises(InputError):
        read(data)
    system = read(data, extra_rows=True)
    assert system.probabilities() == (0.25, 0)
    assert "'heater', 'fann'. The table has no row for 'fan'" in system.notices[0]


def test_limits(read, monkeypatch):
    data = book(["name", "q"], ["pump", 0.25])
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacked, it is larger than the limit of 1 MiB"):
        read(repacked(data, SHEET, lambda x: x + b" " * 2**20))
    monkeypatch.setattr(limits, "CELLS", 1000)
    with pytest.raises(InputError, match="more cells than the limit"):
        read(book(["name", "q"], change=lambda sheet: sheet.cell(5000, 1, "x")))


@settings(max_examples=25)
@given(st.floats(1e-300, 1), st.integers(0, 3), st.integers(0, 3))
def test_a_number_keeps_fifteen_digits_wherever_the_table_is(read, q, down, right):
    rows = [*[[]] * down, [*[None] * right, "name", "q"], [*[None] * right, "pump", q]]
    assert read(book(*rows)).probabilities()[0] == pytest.approx(q, rel=1e-14, abs=0)


@settings(max_examples=40)
@given(st.sampled_from([SHEET, "xl/workbook.xml", "[Content_Types].xml"]), st.data())
def test_a_damaged_workbook_is_read_or_refused(read, part, data):
    sound = book(["name", "q"], ["pump", 0.25])
    with suppress(InputError):
        system = read(repacked(sound, part, lambda x: data.draw(mutations(x.decode()))))
        assert all(0 <= q <= 1 for q in system.probabilities())
