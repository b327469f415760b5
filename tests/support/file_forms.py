"""One small panel, saved in the many ways that people save files."""

import bz2
import gzip
import io
import lzma
import zipfile
from datetime import date

import openpyxl
import polars as pl

from copulars._data.files import ReadOptions, read_file

HEADER = ["date", "id", "price", "ret", "sector"]
ASSETS = [("NA", "Tech"), ("00123", "Énergie"), ("IBM", "Oil, gas")]
ROWS = [
    [date(2020, month, day), asset, round(1234.5 * i + day / 4, 2), (day - 9 * i) / 800, sector]
    for month, day in [(1, 3), (1, 17), (2, 14), (3, 6)]
    for i, (asset, sector) in enumerate(ASSETS)
]
ROWS[4][3] = None
CLEAN = pl.DataFrame(ROWS, schema=HEADER, orient="row")


def text(sep=",", day=date.isoformat, price=repr, ret=repr, gap="", header=HEADER, quote=False):
    def field(cell):
        return f'"{cell}"' if quote or sep.strip(" ") in cell else cell

    lines = [header] + [
        [day(d), asset, price(p), gap if r is None else ret(r), sector]
        for d, asset, p, r, sector in ROWS
    ]
    return "".join(sep.join(map(field, line)) + "\n" for line in lines)


def table(path, **options):
    file = read_file(str(path), ReadOptions(**options))
    columns = [
        file.dates(file.find("date")),
        file.labels(file.find("id")).cast(pl.String),
        *file.numbers([file.find("price"), file.find("ret")]),
        file.labels(file.find("sector")).cast(pl.String),
    ]
    return pl.DataFrame(dict(zip(HEADER, columns, strict=True))), file.notes


def european(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


def dated(pattern):
    return text(day=lambda d: d.strftime(pattern))


def zipped(content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("prices.csv", content)
    return packed.getvalue()


def written(method):
    buffer = io.BytesIO()
    getattr(CLEAN, method)(buffer)
    return buffer.getvalue()


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"tab{number + 1}")
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def with_line(number, line, content=None):
    lines = (content or text()).splitlines(keepends=True)
    return "".join([*lines[: number - 1], line + "\n", *lines[number - 1 :]])


# Forms that need no comment.
PLAIN = {
    "clean": text(),
    "byte-order mark": text().encode("utf-8-sig"),
    "utf-16": text().encode("utf-16"),
    "utf-16 without a mark": text().encode("utf-16-be"),
    "utf-32": text().encode("utf-32"),
    "excel unicode text": text("\t").replace("\n", "\r\n").encode("utf-16"),
    "separate accents": text().replace("É", "E\u0301", 1),
    "crlf": text().replace("\n", "\r\n"),
    "doubled cr": text().replace("\n", "\r\r\n"),
    "cr": text().replace("\n", "\r"),
    "no final line end": text().rstrip(),
    "nul padding": text().replace("IBM", "IBM\0\0"),
    "semicolons": text(";"),
    "tabs": text("\t"),
    "bars": text("|"),
    "spaces": text("  ", gap="NA", quote=True),
    "space after commas": text(", "),
    "padded cells": text(" ; "),
    "all quoted": text(quote=True),
    "sep line": "sep=;\n" + text(";"),
    "separator ends each line": text().replace("\n", ",\n"),
    "separator ends data lines": text().replace("\n", ",\n").replace(",\n", "\n", 1),
    "separator ends the header": text().replace("\n", ",\n", 1),
    "empty rows": "\n" + with_line(4, "\n  \n,,,,") + "\n,,,,\n\n",
    "names in capitals": text(header=[" DATE", "Id ", "PRICE\u00a0", "Ret", "SECTOR"]),
    "decimal commas": text(";", price=lambda p: repr(p).replace(".", ","), ret=european),
    "quoted decimal commas": text(price=european, ret=european),
    "thousands points": text(";", price=european, ret=european),
    "thousands commas": text(price="{:,}".format),
    "thousands spaces": text(";", price=lambda p: european(p).replace(".", "\u202f")),
    "thousands apostrophes": text(price=lambda p: f"{p:,}".replace(",", "\u2019")),
    "percent signs": text(ret="{:.3%}".format),
    "european percent": text(";", ret=lambda r: f"{100 * r:.3f} %".replace(".", ",")),
    "currency": text(price="${:,}".format),
    "exponents": text(price="{:.8E}".format),
    "brackets": text(ret=lambda r: f"({-r})" if r < 0 else repr(r)),
    "trailing minus": text(ret=lambda r: f"{-r}-" if r < 0 else repr(r)),
    "typographic minus": text(ret=lambda r: repr(r).replace("-", "\u2212")),
    **{
        f"gap {gap}": text(gap=gap)
        for gap in ("NA", "#N/A", ".", "n/a", "NaN", "NULL", "-", "#DIV/0!", "#N/A N/A", " ")
    },
    **{
        f"dates {pattern}": dated(pattern)
        for pattern in (
            *("%Y%m%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%m%Y", "%d %b %Y"),
            *("%d%b%Y", "%B %d, %Y", "%a, %d %b %Y", "%Y-%b-%d", "%Y-%m-%d 00:00:00"),
            *("%Y-%m-%dT00:00:00.000Z", "%Y-%m-%d 00:00:00-05:00", "%m/%d/%Y 12:00:00 AM"),
        )
    },
    "german months": dated("%d. %b %Y").replace("Mar", "Mär"),
    "gzip": gzip.compress(text().encode()),
    "bzip2": bz2.compress(text().encode()),
    "xz": lzma.compress(text().encode()),
    "zip": zipped(text()),
    "parquet": written("write_parquet"),
    "gzipped parquet": gzip.compress(written("write_parquet")),
    "arrow": written("write_ipc"),
    "arrow stream": written("write_ipc_stream"),
    "xlsx": workbook([HEADER, *ROWS]),
    "xlsx of text": workbook([HEADER, *[[str(c or "#N/A") for c in row] for row in ROWS]]),
}

# Forms that take a judgement, with a part of the note that reports it.
NOTED = {
    "windows-1252": (text().encode("cp1252"), "'Énergie'"),
    "one stray byte": (text().encode().replace("É".encode(), b"\xc9", 1), "--encoding"),
    "title": ("Prices, weekly\n\n" + text(), "line 1 above the header"),
    "padded title": ("Prices,,,,\n,,,,\n" + text(), "line 1 above the header"),
    "details": ("From;2020-01-03\nRows;12\n\n" + text(";"), "lines 1 to 2 above"),
    "padded details": ("2020-04-01,,,,\nSource,Desk,,,\n" + text(), "lines 1 to 2 above"),
    "long preamble": ("# a remark, in words\n" * 40 + text(), "lines 1 to 40 above"),
    "group names": ("Keys,,Values,,\n" + text(), "line 1 above the header"),
    "units": (with_line(2, ",,USD,%,"), "line 2 below the header"),
    "notes": (text() + "\nSource: the desk\nExported,2020-04-01\n", "lines 15 to 16 below"),
    "totals": (text() + "Total,,14844,0.01,\n", "line 14 below the table"),
    "code fence": ("```csv\n" + text() + "```\n", "below the table"),
    "joined files": (with_line(8, ",".join(HEADER)), "repeat(s) of the header"),
    "two-digit years": (dated("%d/%m/%y"), "read as 2020-01-03"),
    "excel's own dates": (dated("%d-%b-%y"), "read as 2020-01-03"),
    "excel serials": (text(day=lambda d: str((d - date(1899, 12, 30)).days)), "Excel dates"),
    "unix times": (text(day=lambda d: str((d - date(1970, 1, 1)).days * 86400)), "Unix times"),
    "xlsx with trimmings": (
        workbook([["Prices"], [], *[[None, *row] for row in [HEADER, *ROWS]], [], ["From us"]]),
        "row 17 below the table",
    ),
    "xlsx with a cover": (workbook([["Read me"]], [HEADER, *ROWS]), "sheet 'tab2'"),
}


def save(folder, content):
    path = folder / "prices [copy].dat"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
