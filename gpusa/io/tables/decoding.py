"""The cells of a file, whether it is text or a workbook."""

from gpusa.core.collection import no_collection
from gpusa.io import source
from gpusa.io.tables.grid import Grid, grid_of_text

USE_SHEET_FLAG = "pick one with --sheet"


def grid_of_bytes(data: bytes, sheet: str | None = None, remedy: str = "keep only one") -> Grid:
    """`remedy` is what the user can do if several sheets hold data."""
    with no_collection():
        if data.startswith(source.WORKBOOK_MAGIC):
            from gpusa.io.tables.workbook import grid_of_workbook  # It is slow to import.

            return grid_of_workbook(data, sheet, remedy)
        return grid_of_text(data)


def sheet_named(data: bytes, title: str) -> str | None:
    """Its exact title, if the data is a workbook that has it in any case of letters."""
    if not data.startswith(source.WORKBOOK_MAGIC):
        return None
    from gpusa.io.tables.workbook import sheet_titles

    return next((each for each in sheet_titles(data) if each.strip().lower() == title), None)
