"""A doubtful or damaged file gives an error that names the place and the remedy."""

import gzip
import io
import random
import zipfile

import openpyxl
import polars as pl
import pytest

from copulars._data.files import ReadOptions, delimited, options, read_file, roles
from support.file_forms import NOTED, PLAIN, save, table, text, with_line

ROW = "2020-01-03,X,{},0.1,Tech"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("date,id,price,ret,sector\n", "no rows"),
        (with_line(5, ROW.format("about 3")), "line 5, column 'price': 'about 3' is not a number"),
        (with_line(2, ROW.format("about 3")), "line 2, column 'price'"),
        (with_line(14, ROW.format("about 3")), "line 14, column 'price'"),
        (with_line(3, "\n\n" + ROW.format("C")), "line 5.*--missing='C'"),
        (with_line(5, ROW.format('"3,5"')), "line 5.*another decimal mark"),
        (with_line(5, ROW.format("3,5")), "line 5 has 6 field"),
        (with_line(5, "2020-01-03,3.5,0.1,Tech"), "line 5 has 4 field"),
        (text()[:-20], "line 13 has 3 field"),
        (with_line(5, ROW.format('"3')), "line 5 has a quotation mark"),
        (with_line(5, ROW.format("3%")), "no percent sign"),
        (with_line(5, ROW.format("3\0\0\05")), "line 5 holds NUL"),
        (with_line(5, "2020-02-30,X,1,0.1,Tech"), "line 5.*'2020-02-30' is not a date"),
        (text().replace("sector", "ret"), "more than one column is named 'ret'"),
        (text().replace("price", "prices"), "Did you mean 'prices'"),
        ("<!DOCTYPE html><html>Too many requests</html>", "web page"),
        ('[{"date": 1}]', "JSON"),
        (bytes(range(256)), "not a table"),
        (PLAIN["gzip"][:-30], "cut short"),
        (PLAIN["parquet"][:-30], "cut short"),
        (PLAIN["xlsx"][:-30], "cut short"),
        (gzip.compress(PLAIN["gzip"]), "another archive"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) and "\n" not in value else "",
)
def test_fault_is_named(content, message, tmp_path):
    with pytest.raises(ValueError, match=message) as caught:
        table(save(tmp_path, content))
    assert "prices [copy].dat" in str(caught.value)


def test_absent_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "prices.csv").touch()
    with pytest.raises(ValueError, match=r"no such file; did you mean 'prices\.csv'"):
        read_file(str(tmp_path / "price.csv"))


def test_ambiguous_dates_need_their_flag(tmp_path):
    path = str(save(tmp_path, "date,x\n01/01/2020,1\n01/02/2020,2\n01/03/2020,3\n"))
    with pytest.raises(ValueError, match=r"line 3.*--date-order dmy \(1 February 2020\) or .* mdy"):
        read_file(path).dates("date")
    for order, last in [("dmy", "2020-03-01"), ("mdy", "2020-01-03")]:
        assert str(read_file(path, ReadOptions(date_order=order)).dates("date")[-1]) == last


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["31/01/2020", "02/28/2020"], "does not fit the order"),
        (["20/01/30", "20/01/31", "20/02/03"], "--date-order ymd"),
    ],
)
def test_dates_that_disagree(cells, message, tmp_path):
    path = str(save(tmp_path, "date,x\n" + "".join(f"{cell},1\n" for cell in cells)))
    with pytest.raises(ValueError, match=message):
        read_file(path).dates("date")


@pytest.mark.parametrize("mark", ".,")
def test_ambiguous_thousands_need_their_flag_or_another_column(mark, tmp_path):
    def first(content, **flags):
        return read_file(str(save(tmp_path, content)), ReadOptions(**flags)).numbers(["a"])["a"][0]

    other = "," if mark == "." else "."
    content = f"a;b\n1{mark}234;5\n987;6\n"
    with pytest.raises(ValueError, match=r"line 2.*--decimal point or --decimal comma"):
        first(content)
    assert first(content, decimal=mark) == first(content + f"1;0{mark}5\n") == 1.234
    assert first(content, decimal=other) == first(content + f"1;0{other}5\n") == 1234


def test_suspect_values_are_noted(tmp_path):
    _, notes = table(save(tmp_path, text(gap="-99.99").replace("Tech", "TECH", 1)))
    assert "--missing=-99.99" in notes[0]
    assert "both 'TECH' and 'Tech'" in notes[1]


def test_default_columns_leave_out_keys_but_not_a_dirty_column(tmp_path):
    content = ",Date,permno,name,ID,y\n0,20200131,10001,x,0.5,1\n1,20200229,10002,y,0.25,2\n"
    file = read_file(str(save(tmp_path, content)))
    assert roles.data_columns(file).columns == ["ID", "y"]
    assert (roles.date_column(file, None), roles.id_column(file, None)) == ("Date", "permno")
    with pytest.raises(ValueError, match="line 4, column 'y'"):
        roles.data_columns(
            read_file(str(save(tmp_path, content + "2,20200331,10003,z,0.5,oops\n")))
        )


@pytest.mark.parametrize(
    "form", ["clean", "crlf", "all quoted", "decimal commas", "title", "notes"]
)
def test_regular_files_stay_on_the_quick_path(form, tmp_path, monkeypatch):
    monkeypatch.delattr(delimited, "_read_carefully")
    file = read_file(str(save(tmp_path, PLAIN.get(form) or NOTED[form][0])))
    assert (file.dates("date").dtype, file.labels("id").dtype) == (pl.Date, pl.Categorical)


def test_damaged_files_give_a_table_or_a_clear_error(tmp_path):
    rng = random.Random(6)
    forms = [*PLAIN.values(), *(content for content, _ in NOTED.values())]
    outcomes = set()
    for _ in range(500):
        form = rng.choice(forms)
        data = bytearray(form.encode() if isinstance(form, str) else form)
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data) + 1)
            junk = rng.choice([rng.randbytes(3), b"", b'"', b"\n", b",", b";", b"\0", b"9" * 30])
            data[at : at + rng.choice([0, 1, 1, 5, 60, len(data)])] = junk
        path = save(tmp_path, bytes(data))
        try:
            found, _ = table(path)
        except ValueError as error:
            assert str(error).startswith(f"{path}: ") and "\n" not in str(error)
            outcomes.add("error")
        else:
            assert found.height > 0
            outcomes.add("table")
    assert outcomes == {"error", "table"}


def test_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(options.MAX_TEXT_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 4 GB"):
        read_file(str(tmp_path / "huge.csv"))


def test_compressed_bombs_are_refused(tmp_path):
    block = b"0,0\n" * 2**20
    with pytest.raises(ValueError, match="expands more than"):
        read_file(str(save(tmp_path, gzip.compress(block) * 3000)))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", block * 17)
    with pytest.raises(ValueError, match="expands more than"):
        read_file(str(save(tmp_path, packed.getvalue())))


def test_too_many_columns_or_cells(tmp_path):
    with pytest.raises(ValueError, match="limit is 100,000"):
        read_file(str(save(tmp_path, ("1," * options.MAX_COLUMNS + "1\n") * 2)))
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(buffer)
    with pytest.raises(ValueError, match="column XFD and row 1,048,576"):
        read_file(str(save(tmp_path, buffer.getvalue())))


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("rdj", (1262, 3)),
        ("loss", (1500, 4)),
        ("uranium", (655, 7)),
        ("ftse_dji_returns", (1972, 4)),
    ],
)
def test_real_files(name, shape, shared_data):
    path = shared_data / f"{name}.csv"
    found = roles.data_columns(read_file(str(path)))
    assert found.shape == shape
    assert found.equals(pl.read_csv(path, infer_schema_length=None)[found.columns].cast(pl.Float64))
