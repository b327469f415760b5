"""Workbooks in each format, from a mapping of (row, column) to a number or a text."""

import io
import struct
import zipfile

import xlwt

_BASE = "http://schemas.openxmlformats.org"
_LINKS = f"{_BASE}/officeDocument/2006/relationships"


def cells_of(rows):
    return {(r, c): v for r, row in enumerate(rows) for c, v in enumerate(row) if v is not None}


def _by_row(cells):
    rows = {}
    for (row, column), value in sorted(cells.items()):
        rows.setdefault(row, {})[column] = value
    return rows


def _packed(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def _link(kind, target):
    return (
        f'<Relationships xmlns="{_BASE}/package/2006/relationships">'
        f'<Relationship Id="rId1" Type="{_LINKS}/{kind}" Target="{target}"/></Relationships>'
    )


def _office_parts(ending, workbook, sheet):
    return _packed(
        {
            "_rels/.rels": _link("officeDocument", f"xl/workbook.{ending}"),
            f"xl/_rels/workbook.{ending}.rels": _link("worksheet", f"worksheets/data.{ending}"),
            f"xl/workbook.{ending}": workbook,
            f"xl/worksheets/data.{ending}": sheet,
        }
    )


def _letters(column):
    return (_letters(column // 26 - 1) if column > 25 else "") + chr(65 + column % 26)


def xlsx(cells, merged=(), mac=False, edit=str):
    """Text that starts with # is an error. `merged` holds (first row, last row, column)."""

    def cell(row, column, value):
        start = f'<c r="{_letters(column)}{row + 1}"'
        if not isinstance(value, str):
            return f"{start}><v>{value!r}</v></c>"
        if value.startswith("#"):
            return f'{start} t="e"><f>X()</f><v>{value}</v></c>'
        return f'{start} t="inlineStr"><is><t>{value}</t></is></c>'

    body = "".join(
        f'<row r="{row + 1}">{"".join(cell(row, *item) for item in values.items())}</row>'
        for row, values in _by_row(cells).items()
    )
    ranges = "".join(
        f'<mergeCell ref="{_letters(c)}{first + 1}:{_letters(c)}{last + 1}"/>'
        for first, last, c in merged
    )
    space = f'xmlns="{_BASE}/spreadsheetml/2006/main"'
    return _office_parts(
        "xml",
        f'<workbook {space} xmlns:r="{_LINKS}"><workbookPr date1904="{mac:d}"/>'
        '<sheets><sheet name="data" sheetId="1" r:id="rId1"/></sheets></workbook>',
        edit(
            f'<worksheet {space}><dimension ref="A1:C41"/><sheetData>{body}</sheetData>'
            f"<mergeCells>{ranges}</mergeCells></worksheet>"
        ),
    )


def xlsb(cells, merged=(), mac=False):
    def short(number):
        return bytes([number]) if number < 128 else bytes([number % 128 + 128, number // 128])

    def record(kind, content=b""):
        return short(kind) + short(len(content)) + content

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 40, 0, 2)) + record(145)
    for row, values in _by_row(cells).items():
        sheet += record(0, struct.pack("<I", row) + bytes(13))
        for column, value in values.items():
            is_text = isinstance(value, str)
            content = text(value) if is_text else struct.pack("<d", value)
            sheet += record(6 if is_text else 5, struct.pack("<2I", column, 0) + content)
    sheet += record(146)
    sheet += b"".join(record(176, struct.pack("<4I", *span, span[2])) for span in merged)
    book = record(153, struct.pack("<3I", mac, 0, 0))
    book += record(156, struct.pack("<2I", 0, 1) + text("rId1") + text("data"))
    return _office_parts("bin", book + record(144) + record(157) + record(132), sheet + record(130))


def xls(cells, merged=(), mac=False):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = mac
    sheet = book.add_sheet("data")
    for (row, column), value in cells.items():
        sheet.write(row, column, value)
    for first, last, column in merged:
        sheet.merge(first, last, column, column)
    book.save(buffer)
    return buffer.getvalue()


def ods(cells, merged=(), mac=False):
    spans = {(first, column): last - first + 1 for first, last, column in merged}
    body, next_row = "", 0
    for row, values in _by_row(cells).items():
        if row > next_row:
            body += f'<table:table-row table:number-rows-repeated="{row - next_row}">'
            body += "<table:table-cell/></table:table-row>"
        body, next_row, next_column = body + "<table:table-row>", row + 1, 0
        for column, value in values.items():
            if column > next_column:
                body += (
                    f'<table:table-cell table:number-columns-repeated="{column - next_column}"/>'
                )
            kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value!r}"'
            body += f'<table:table-cell table:number-rows-spanned="{spans.get((row, column), 1)}" '
            body += f"office:value-type={kind}><text:p>{value}</text:p></table:table-cell>"
            next_column = column + 1
        body += "</table:table-row>"
    # LibreOffice writes the empty rest of a formatted sheet.
    body += '<table:table-row table:number-rows-repeated="900000">'
    body += '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
    epoch = '<table:null-date table:date-value="1904-01-01"/>' * mac
    return _packed(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content>{epoch}"
            f'<table:table table:name="data">{body}</table:table></office:document-content>',
        }
    )


FORMATS = {"xlsx": xlsx, "xlsb": xlsb, "xls": xls, "ods": ods}
