"""Tables of text, numbers and times, written as CSV or as the sheets of a workbook."""

import io
from datetime import datetime
from typing import Any

from gpusa.errors import InputError
from gpusa.io.files import as_text, csv_text, number_text

Sheet = list[list[Any]]  # The first row is the header. An empty cell is "" or None.
_MOST_ROWS = 1 << 20
_WIDEST_COLUMN = 50


def sheet_text(sheet: Sheet, verbatim: tuple[str, ...] = ()) -> str:
    """The `verbatim` columns hold no names, so a spreadsheet may read them as it likes."""

    def text_of(header: str, cell: Any) -> Any:
        if isinstance(cell, datetime):
            return cell.isoformat(" ", "minutes")
        if isinstance(cell, str):
            return cell if header in verbatim else as_text(cell)
        return number_text(cell) if isinstance(cell, float) else cell

    return csv_text([sheet[0], *(map(text_of, sheet[0], row) for row in sheet[1:])])


def workbook_bytes(sheets: dict[str, Sheet]) -> bytes:
    """Text stays text, even where it looks like a number or a formula."""
    from xlsxwriter import Workbook

    data = io.BytesIO()
    with Workbook(data, {"in_memory": True}) as book:
        bold, time = (
            book.add_format({"bold": True}),
            book.add_format({"num_format": "yyyy-mm-dd hh:mm"}),
        )
        for title, rows in sheets.items():
            if len(rows) > _MOST_ROWS:
                raise InputError(f"the sheet {title} would have more rows than xlsx allows")
            sheet = book.add_worksheet(title)
            for number, row in enumerate(rows):
                for place, cell in enumerate(row):
                    if isinstance(cell, datetime):
                        sheet.write_datetime(number, place, cell.replace(tzinfo=None), time)
                    elif isinstance(cell, int | float):
                        sheet.write_number(number, place, cell)
                    elif cell:
                        sheet.write_string(number, place, cell, None if number else bold)
            for place, cells in enumerate(zip(*rows[:500], strict=True)):
                widest = max(len(str(cell)) for cell in cells)
                sheet.set_column(place, place, min(widest + 2, _WIDEST_COLUMN))
            sheet.freeze_panes(1, 1)
            sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
    return data.getvalue()
