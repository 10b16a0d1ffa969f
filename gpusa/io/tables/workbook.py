"""A sheet of an xlsx workbook as a Grid.

Calamine reads the values. It passes over what would make them wrong (errors, formulas that were
never calculated) and how they are shown, so those are looked up in the sheet's XML.
"""

import io
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineWorkbook

from gpusa.core import limits
from gpusa.errors import InputError, listing, quoted
from gpusa.io import source
from gpusa.io.tables.cells import mark_of
from gpusa.io.tables.grid import Grid, names_a_cost, text_of, without_empty_rows
from gpusa.io.tables.number_formats import BUILT_IN

# Calamine fills the rectangle around all cells, and cannot survive running out of memory.
_MOST_CELLS = 200_000_000
_PLACE = re.compile(rb"""\sr=["']([A-Z]+)(\d+)""")
_FORMULA = re.compile(rb"<f(?:\s[^>]*/>|/>|(?:\s[^>]*)?>[^<]*</f>)\s*(?:<v(?:\s[^>/]*)?>([^<]*))?")
_ERROR = re.compile(rb"""t=["']e["'][^>]*>(?:<f.*?(?:</f>|/>))?\s*<v>([^<]*)""", re.S)
_CALCULATE = "open the workbook in a spreadsheet program, recalculate it and save it"


def grid_of_workbook(data: bytes, sheet: str | None, remedy: str) -> Grid:
    try:
        book = _opened(data)
        if sheet is not None and sheet not in book.titles:
            raise InputError(f"there is no sheet {quoted(sheet)}, only {listing(book.titles)}")
        sheets = {title: book.grid(title) for title in book.titles if sheet in (None, title)}
    except (InputError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        raise InputError(f"this is not a readable xlsx workbook, nor xls or ods: {error}") from None
    filled = {title: grid for title, grid in sheets.items() if len(grid.numbers) > 1} or sheets
    priced = {
        title: grid
        for title, grid in filled.items()
        if any(names_a_cost(cells) for _, cells in grid.rows(30))
    }
    if len(filled := priced or filled) > 1:
        raise InputError(f"several sheets hold data ({listing(filled)}); {remedy}")
    return next(iter(filled.values()), Grid([], np.empty(0, np.int64), "row"))


def sheet_titles(data: bytes) -> list[str]:
    """Empty if it is no readable workbook, which `grid_of_workbook` explains."""
    try:
        return _opened(data).titles
    except (MemoryError, KeyboardInterrupt):
        raise
    except BaseException:
        return []


def _opened(data: bytes) -> "_Book | _PlainBook":
    if data.startswith(source.ZIP_MAGIC):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > limits.MOST_BYTES:
            raise source.too_large()
        if "xl/workbook.xml" in archive.namelist():
            return _Book(archive, CalamineWorkbook.from_filelike(io.BytesIO(data)))
    return _PlainBook(CalamineWorkbook.from_filelike(io.BytesIO(data)))


class _PlainBook:
    """An xls, xlsb or ods file, of which only the values are read. An error is an empty cell."""

    def __init__(self, values: Any) -> None:
        self._values, self.titles = values, list(values.sheet_names)

    def grid(self, title: str) -> Grid:
        sheet = self._values.get_sheet_by_name(title)
        rows = sheet.to_python(skip_empty_area=False)
        columns = [list(map(text_of, cells)) for cells in zip(*rows, strict=True)]
        for first, last in sheet.merged_cell_ranges or ():
            _spread(columns, {}, first, last)
        notice = "Only values were read, without their formats. To keep those, save it as xlsx."
        return Grid(
            *without_empty_rows(columns, np.arange(1, len(rows) + 1)), "row", notices=(notice,)
        )


class _Book:
    def __init__(self, archive: zipfile.ZipFile, values: Any) -> None:
        self._archive, self._values = archive, values
        book = self._tree("xl/workbook.xml")
        targets = {
            link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:]
            for link in self._tree("xl/_rels/workbook.xml.rels")
            if link.get("Type", "").endswith("/worksheet")
        }
        self.parts = {
            sheet.attrib["name"]: targets[link]
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id") and link in targets
        }
        self.titles = list(self.parts)
        # Libraries that cannot calculate ask for this, and store a zero in each formula meanwhile.
        self._stale = any(
            each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr")
        )
        self._formats = self._number_formats() if "xl/styles.xml" in archive.namelist() else {}

    def grid(self, title: str) -> Grid:
        xml = self._archive.read(self.parts[title])
        if prefixed := re.search(rb"<(\w+:)worksheet", xml[:1000]):
            xml = xml.replace(b"<" + prefixed[1], b"<").replace(b"</" + prefixed[1], b"</")
        _check_extent(xml, title)
        sheet = self._values.get_sheet_by_name(title)
        rows = sheet.to_python(skip_empty_area=False)
        faults: dict[int, dict[int, str]] = defaultdict(dict)
        for (column, number), fault in self._faults(xml):
            faults[column][number] = f"cell {_letters(column)}{number} {fault}"
        height = max([len(rows), *(max(numbers) for numbers in faults.values())])
        columns = [list(map(text_of, cells)) for cells in zip(*rows, strict=True)]
        columns += [[] for _ in range(len(columns), max(faults, default=-1) + 1)]
        for place, cells in enumerate(columns):
            cells += [""] * (height - len(cells))
            for number in faults.get(place, ()):
                cells[number - 1] = "#"
        formats = self._formatted(xml, rows)
        for first, last in sheet.merged_cell_ranges or ():
            _spread(columns, formats, first, last)
        kept = without_empty_rows(columns, np.arange(1, height + 1))
        return Grid(*kept, "row", formats=formats, faults=dict(faults))

    def _tree(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._archive.read(part))

    def _number_formats(self) -> dict[bytes, str]:
        """By style, for those styles that change how a number looks."""
        styles = self._tree("xl/styles.xml")
        codes = BUILT_IN | {
            int(each.attrib["numFmtId"]): each.attrib["formatCode"]
            for each in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        used = (int(each.get("numFmtId", 0)) for each in styles.iterfind("{*}cellXfs/{*}xf"))
        return {
            str(style).encode(): codes[number]
            for style, number in enumerate(used)
            if codes.get(number, "@").lower() not in ("general", "@")
        }

    def _formatted(self, xml: bytes, rows: list[list[Any]]) -> dict[int, dict[int, Any]]:
        formats: dict[int, dict[int, Any]] = defaultdict(dict)
        if not self._formats:
            return formats
        styled = rb"""<c((?: [^>]*?)? s=["'](%s)["'][^>/]*)>""" % b"|".join(self._formats)
        for attributes, style in re.findall(styled, xml):
            column, number = _place(attributes)
            if number <= len(rows) and column < len(rows[0]):
                value = rows[number - 1][column]
                if not isinstance(value, str | bool):
                    formats[column][number] = self._formats[style], value
        return formats

    def _faults(self, xml: bytes) -> Iterator[tuple[tuple[int, int], str]]:
        def cell_at(position: int) -> bytes:
            return xml[xml.rfind(b"<c ", 0, position) : position]

        for formula in _FORMULA.finditer(xml):
            stored, cell = formula[1], cell_at(formula.start())
            is_empty_text = b'"str"' in cell and not self._stale
            if (not stored and not is_empty_text) or (stored == b"0" and self._stale):
                yield _place(cell), f"holds a formula that was never calculated; {_CALCULATE}"
        for error in _ERROR.finditer(xml) if b'"e"' in xml or b"'e'" in xml else ():
            yield _place(cell_at(error.end())), f"holds the error {error[1].decode()}"


def _place(attributes: bytes) -> tuple[int, int]:
    """A cell's column, from zero, and its row's number."""
    if not (found := _PLACE.search(attributes)):
        raise InputError(f"a cell does not state its place; {_CALCULATE}")
    column = 0
    for letter in found[1]:
        column = 26 * column + letter - ord("A") + 1
    return column - 1, int(found[2])


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _check_extent(xml: bytes, title: str) -> None:
    if not re.search(rb""" r=["'](?:[A-Z]{2}|[A-Z]\d{8})""", xml):
        return
    places = re.findall(rb"""<c[^>]* r=["']([A-Z]+)(\d+)[^>/]*>""", xml) or [(b"A", b"1")]
    letters = max({letters for letters, _ in places}, key=lambda each: (len(each), each))
    column, number = _place(b' r="%s%d' % (letters, max(int(digits) for _, digits in places)))
    if (column + 1) * number > _MOST_CELLS:
        raise InputError(
            f"sheet {quoted(title)} reaches to cell {_letters(column)}{number}, which is too far; "
            "delete stray cells, or save it as CSV"
        )


def _spread(
    columns: list[list[str]],
    formats: dict[int, dict[int, Any]],
    first: tuple[int, int],
    last: tuple[int, int],
) -> None:
    """A merged cell holds for each of its rows. Across columns only a mark repeats: a header or a
    leg that is merely wide still stands once."""
    (top, left), (bottom, right) = first, last
    if left >= len(columns) or top >= len(columns[left]):
        return
    text, shown = columns[left][top], formats.get(left, {}).get(top + 1)
    for row in range(top, min(bottom + 1, len(columns[left]))):
        for place in range(left, min(right + 1, len(columns))):
            columns[place][row] = text if place == left or mark_of(text) is not None else ""
        if shown:
            formats[left][row + 1] = shown
