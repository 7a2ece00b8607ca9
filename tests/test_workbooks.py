"""Workbooks in each format, with cells that calamine cannot hold or convert."""

import io
import struct
import sys
import zipfile

import openpyxl
import pytest

import marstates_nb as ms

VALUES = [1.5, 4.0, 2.5]
LAST_CELL = (1_048_575, 16_383)
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def package(suffix, book, data, notes):
    def relations(**targets):
        links = (
            f'<Relationship Id="{i}" Type="{RELATIONS}/{t}" Target="{to}"/>' for i, (t, to) in targets.items()
        )
        return f"<Relationships>{''.join(links)}</Relationships>"

    sheets = {f"r{i}": ("worksheet", f"worksheets/{i}.{suffix}") for i in range(2)}
    return zipped(
        {
            "_rels/.rels": relations(r=("officeDocument", f"xl/workbook.{suffix}")),
            f"xl/workbook.{suffix}": book,
            f"xl/_rels/workbook.{suffix}.rels": relations(**sheets),
            f"xl/worksheets/0.{suffix}": data,
            f"xl/worksheets/1.{suffix}": notes,
        }
    )


def xlsx(stray):
    "Sheets 'data' and 'notes', with prefixed tags, and the row `stray` at the end of the second."

    def sheet(more):
        rows = "".join(f"<x:row><x:c><x:v>{value}</x:v></x:c></x:row>" for value in VALUES)
        return f'<x:worksheet xmlns:x="{MAIN}"><x:sheetData>{rows}{more}</x:sheetData></x:worksheet>'

    names = '<sheet name="data" sheetId="1" r:id="r0"/><sheet name="notes" sheetId="2" r:id="r1"/>'
    book = f'<workbook xmlns="{MAIN}" xmlns:r="{RELATIONS}"><sheets>{names}</sheets></workbook>'
    return package("xml", book, sheet(""), sheet(stray))


def xlsb():
    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128]) + bytes([len(body)]) + body

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    def sheet(cells):
        rows = b"".join(
            record(0, struct.pack("<I13x", row)) + record(5, struct.pack("<IId", column, 0, value))
            for (row, column), value in cells.items()
        )
        return record(129) + record(148, bytes(16)) + record(145) + rows + record(146) + record(130)

    names = (record(156, bytes(8) + text(f"r{i}") + text(name)) for i, name in enumerate(["data", "notes"]))
    cells = {(row, 0): value for row, value in enumerate(VALUES)}
    book = b"".join(names) + record(144) + record(157) + record(132)
    return package("bin", book, sheet(cells), sheet(cells | {LAST_CELL: 1.0}))


def ods(rows_between, columns_before):
    def row(value, before=""):
        cell = f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        return f"<table:table-row>{before}{cell}</table:table-row>"

    rows = "".join(map(row, VALUES))
    stray = (
        f'<table:table-row table:number-rows-repeated="{rows_between}"><table:table-cell/></table:table-row>'
    )
    stray += row(1, f'<table:table-cell table:number-columns-repeated="{columns_before}"/>')
    tables = "".join(
        f'<table:table table:name="{name}">{content}</table:table>'
        for name, content in {"notes": rows + stray, "data": rows}.items()
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content>{tables}</office:document-content>",
        }
    )


STRAYS = {
    "xlsx": xlsx('<x:row r="1048576"><x:c t="n" r=\'XFD1048576\'><x:v>1</x:v></x:c></x:row>'),
    "xlsx that aborts": xlsx('<x:row r="6000"><x:c r="XFD6000"><x:v>1</x:v></x:c></x:row>'),
    "ods that aborts": ods(6000, LAST_CELL[1]),
    "xlsb": xlsb(),
    "ods": ods(LAST_CELL[0] - len(VALUES), LAST_CELL[1]),
}


@pytest.mark.parametrize("kind", STRAYS)
def test_a_stray_cell_spoils_only_its_own_sheet(kind, capfd):
    with pytest.raises(ms.InputError, match="'notes'.*limit.*stray.*sheet="):
        ms.read_series(STRAYS[kind])
    assert ms.read_series(STRAYS[kind], sheet="data").tolist() == VALUES
    assert capfd.readouterr() == ("", "")


def test_the_limit_on_cells_names_the_far_corner():
    data = xlsx('<x:row r="700"><x:c r="XFD700"><x:v>1</x:v></x:c></x:row>')
    with pytest.raises(ms.InputError, match="row 700 and column 16,384"):
        ms.read_series(data)


def test_sheets_by_position_and_absent_ones():
    assert ms.read_series(STRAYS["ods"], sheet=1).tolist() == VALUES
    with pytest.raises(ms.InputError, match="no sheet 2; the sheets are 'notes', 'data'"):
        ms.read_series(STRAYS["ods"], sheet=2)


def test_a_date_out_of_range_is_named(capfd):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row, value in enumerate([*VALUES, -1e20], 3):
        book.active.cell(row, 2, value)
    book.active["B6"].number_format = "yyyy-mm-dd"
    book.save(file)
    with pytest.raises(ms.InputError, match="row 6 .* date"):
        ms.read_series(file.getvalue())
    assert capfd.readouterr() == ("", "")


def test_no_interpreter_to_start(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    with pytest.raises(ms.InputError, match="Cannot start"):
        ms.read_series(STRAYS["ods"])
