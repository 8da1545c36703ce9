"""The table in a spreadsheet's file: which sheet has it, and what its cells show."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import IO, Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from sasckt.errors import InputError, unknown
from sasckt.knowledge.importers.cells import Cell, is_numeral, to_cell
from sasckt.knowledge.importers.headers import Row, header_score, read_rows
from sasckt.knowledge.importers.table import Dialect, Table, check_size
from sasckt.names import find_name

Place = tuple[int, int]  # A cell's row and column, counted from 1.

_STYLES, _BOOK, _LINKS = "xl/styles.xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels"


def read_workbook(content: bytes, where: str, dialect: Dialect) -> Table:
    try:
        _check_extent(content, where)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        if dialect.sheet is not None:
            if (chosen := find_name(dialect.sheet, book.sheet_names)) is None:
                raise unknown(f"{where}: sheet", dialect.sheet, book.sheet_names)
            names = [chosen]
        percents = _percent_cells(content, names) if dialect.percent else {}
        sheets = {n: _sheet_rows(book, n, percents.get(n, []), where, dialect) for n in names}
    except (CalamineError, zipfile.BadZipFile, ElementTree.ParseError) as error:
        raise InputError(f"{where} cannot be opened: {error}. Save it again as xlsx.") from None
    scores = {name: _sheet_score(rows, dialect) for name, rows in sheets.items()}
    best = [name for name in names if scores[name] == max(scores.values())]
    if len(best) > 1 and any(scores[best[0]]):
        raise InputError(f"{where} has tables in the sheets {best}. Choose one with --sheet.")
    notes = [f"Read the sheet {best[0]!r}, of {names}."] if len(names) > 1 else []
    return read_rows(sheets[best[0]] if best else [], where, dialect, notes)


def _check_extent(content: bytes, where: str) -> None:
    """One stray cell far away makes a small file unfold into billions of blanks."""
    if not content.startswith(b"PK"):
        return
    archive = zipfile.ZipFile(io.BytesIO(content))
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            cells = re.findall(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>]*[^/]>', archive.read(name))
            letters = max((column.rjust(3, b"@") for column, _ in cells), default=b"")
            width = _column_number(letters.decode())
            check_size(where, rows=max((int(row) for _, row in cells), default=0), columns=width)


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("@")) * 26**k for k, letter in enumerate(letters[::-1]))


def _sheet_rows(
    book: CalamineWorkbook, name: str, percents: list[Place], where: str, dialect: Dialect
) -> list[Row]:
    sheet = book.get_sheet_by_name(name)
    check_size(where, rows=sheet.height, columns=sheet.width)
    top, left = sheet.start or (0, 0)
    rows = [[_sheet_cell(value) for value in row] for row in sheet.to_python()]
    for i, j in ((row - 1 - top, column - 1 - left) for row, column in percents):
        if 0 <= i < len(rows) and 0 <= j < len(rows[i]) and type(rows[i][j]) in (int, float):
            rows[i][j] = _as_percent(rows[i][j], dialect.decimal or ".")
    return [row for row in enumerate(rows, top + 1) if any(cell is not None for cell in row[1])]


def _as_percent(number: Any, mark: str) -> str:
    """The cell as a CSV file would have it. "1.234" gains a zero, lest it mean thousands."""
    return re.sub(r"(\.\d{3})$", r"\g<1>0", f"{number * 100:.15g}").replace(".", mark) + "%"


def _percent_cells(content: bytes, sheets: list[str]) -> dict[str, list[Place]]:
    """The cells of an xlsx file that show a percentage. The cell reader does not give formats."""
    archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
    if archive is None or not {_STYLES, _BOOK, _LINKS} <= set(archive.namelist()):
        return {}
    styles, book, links = (
        ElementTree.fromstring(archive.read(n)) for n in (_STYLES, _BOOK, _LINKS)
    )
    formats = {"9", "10"}  # The built-in ones. In others, a quoted or escaped sign is mere text.
    for custom in styles.iterfind("{*}numFmts/{*}numFmt"):
        if "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^]]*]', "", custom.get("formatCode", "")):
            formats.add(custom.get("numFmtId", ""))
    cell_styles = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    wanted = {str(index) for index, style in cell_styles if style.get("numFmtId") in formats}
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    found = {}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        path = posixpath.join("/xl", targets.get(link, "")).lstrip("/")
        if wanted and sheet.get("name") in sheets and path in archive.namelist():
            found[sheet.attrib["name"]] = list(_styled(archive.open(path), wanted))
    return found


def _styled(sheet: IO[bytes], styles: set[str]) -> Iterator[Place]:
    for _, element in ElementTree.iterparse(sheet):
        place = re.fullmatch(r"([A-Z]+)(\d+)", element.get("r", ""))
        if place and element.get("s", "0") in styles:
            yield int(place[2]), _column_number(place[1])
        element.clear()


def _sheet_cell(value: Any) -> Cell:
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return int(value) if whole else to_cell(value)


def _sheet_score(rows: list[Row], dialect: Dialect) -> tuple[bool, bool]:
    """Whether a sheet has an expected name, and whether it has rows with numbers."""
    full = [cells for _, cells in rows[:100] if sum(cell is not None for cell in cells) > 1]
    numeric = sum(any(map(is_numeral, cells)) for cells in full)
    return any(header_score(cells, dialect)[0] for cells in full), numeric > 1
