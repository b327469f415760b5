"""Workbooks of every format: numbers, dates, errors, merged cells and stray ones."""

import io
import re
from datetime import date, timedelta

import openpyxl
import pytest

from copulars._data.files import ReadOptions, read_file, roles
from support.file_forms import save, workbook
from support.workbooks import FORMATS, cells_of, xlsx

VALUES = [[round(1.001 + 0.2 * i, 3), (i * 7 % 11) / 8] for i in range(12)]
SAMPLE = cells_of([["a", "b"], *VALUES])
every_format = pytest.mark.parametrize("write", FORMATS.values(), ids=FORMATS)


@pytest.fixture
def read(tmp_path):
    return lambda content, **flags: read_file(str(save(tmp_path, content)), ReadOptions(**flags))


@every_format
@pytest.mark.parametrize("flags", [{}, {"decimal": ","}])
def test_numeric_cells_are_not_parsed_as_text(write, flags, read):
    rows = [[a, f"0,{1234 + i}", "1.234" if i else 1.234] for i, (a, _) in enumerate(VALUES)]
    found = read(write(cells_of([["a", "b", "c"], *rows])), **flags).numbers(["a", "b", "c"])
    assert found["a"].to_list() == [a for a, _ in VALUES]
    assert (found["b"][0], found["c"][0], found["c"][1]) == (0.1234, 1.234, 1234)


def test_numeric_cells_do_not_settle_the_decimal_mark_of_text(read):
    with pytest.raises(ValueError, match="--decimal"):
        read(xlsx(cells_of([["a", "b"], [0.5, "1,234"], [0.25, "2,345"]]))).numbers(["b"])


def test_numeric_cells_mix_with_percentages_in_text(read):
    file = read(xlsx(cells_of([["a", "b"], [0.015, 1], ["2.5%", 2], [0.03, 3]])))
    assert file.numbers(["a"])["a"].to_list() == [0.015, 0.025, 0.03]


@every_format
@pytest.mark.parametrize(("mac", "first"), [(False, date(2019, 12, 31)), (True, date(2024, 1, 1))])
def test_serial_dates_follow_the_workbooks_system(write, mac, first, read):
    rows = [["when", "a", "b"], *([43830 + i, *row] for i, row in enumerate(VALUES))]
    file = read(write(cells_of(rows), mac=mac))
    assert roles.date_column(file, None) == "when"
    assert file.dates("when").to_list() == [first + timedelta(i) for i in range(12)]
    assert file.dates_in_names(["43830"])[0] == first


def test_serials_mix_with_formatted_dates(read):
    rows = [[date(2020, 1, 1 + i) if i else 43831, *row] for i, row in enumerate(VALUES)]
    file = read(workbook([["date", "a", "b"], *rows]))
    assert file.dates("date").to_list() == [date(2020, 1, 1 + i) for i in range(12)]


@pytest.mark.parametrize("error", ["#N/A", "#SPILL!", "#CALC!", "#GETTING_DATA", "#N/A Limit"])
def test_every_error_is_a_gap(error, read):
    found = read(xlsx(SAMPLE | {(5, 0): error})).numbers(["a"])["a"].to_list()
    assert found == [None if i == 4 else a for i, (a, _) in enumerate(VALUES)]


@every_format
def test_merged_cells_stand_for_all_their_rows(write, read):
    rows = [
        [None, None if i % 2 else "AB"[i // 2 % 2], None if i % 6 else 1.5 + i, b]
        for i, (_, b) in enumerate(VALUES)
    ]
    merged = [(i, i + 1, 1) for i in range(2, 14, 2)] + [(2, 7, 2), (8, 13, 2)]
    file = read(write(cells_of([[], [None, "group", "a", "b"], *rows]), merged))
    assert "".join(file.labels("group")) == "AABB" * 3
    assert file.numbers(["a"])["a"].to_list() == [1.5] * 6 + [7.5] * 6


@every_format
def test_a_far_cell_is_refused_before_the_sheet_is_loaded(write, read):
    with pytest.raises(ValueError, match="column IV and row 65,536 with 27 filled cells"):
        read(write(SAMPLE | {(65535, 255): 1}))


@every_format
@pytest.mark.parametrize("stray", [{(5000, 0): 7}, {(5000, 30): "x"}, {(3, 200): "check"}])
def test_a_nearer_stray_cell_is_passed_over(write, stray, read):
    found = roles.data_columns(read(write(SAMPLE | stray)))
    assert found.rows() == list(map(tuple, VALUES))


@pytest.mark.parametrize(
    "edit",
    [
        str,
        lambda xml: xml.replace('"', "'"),
        lambda xml: xml.replace("<c r=", '<c s="0"\n r=').replace("><v>", ">\n <v>"),
        lambda xml: re.sub(r"<(/?)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
        lambda xml: xml.replace('<c r="XFD1048576">', "<c/>" * 900 + "<c>"),
    ],
)
def test_a_far_cell_is_found_however_the_xml_is_written(edit, read):
    assert read(xlsx(SAMPLE, edit=edit)).n_rows == 12
    with pytest.raises(ValueError, match="row 1,048,576"):
        read(xlsx(SAMPLE | {(1048575, 16383): 1}, edit=edit))


def test_far_formats_and_other_sheets_do_no_harm(read):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in [["a", "b"], *VALUES]:
        book.active.append(row)
    book.active["XFD1048576"].number_format = "0%"
    other = book.create_sheet("other")
    other["A1"] = other["XFD1048576"] = 1
    book.save(buffer)
    assert read(buffer.getvalue()).n_rows == 12
    with pytest.raises(ValueError, match="stray cells"):
        read(buffer.getvalue(), sheet="other")
