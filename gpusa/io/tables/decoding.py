"""The cells of a file, whether it is text or a workbook."""

from gpusa.core.collection import no_collection
from gpusa.io import source
from gpusa.io.tables.grid import Grid, grid_of_text


def grid_of_bytes(data: bytes, sheet: str | None) -> Grid:
    with no_collection():
        if data.startswith(source.WORKBOOK_MAGIC):
            from gpusa.io.tables.workbook import grid_of_workbook  # It is slow to import.

            return grid_of_workbook(data, sheet)
        return grid_of_text(data)


def sheet_named(data: bytes, title: str) -> str | None:
    """Its exact title, if the data is a workbook that has it in any case of letters."""
    if not data.startswith(source.WORKBOOK_MAGIC):
        return None
    from gpusa.io.tables.workbook import sheet_titles

    return next((each for each in sheet_titles(data) if each.strip().lower() == title), None)
