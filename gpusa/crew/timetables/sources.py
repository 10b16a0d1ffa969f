"""The services in files, folders and DataFrames."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gpusa.core.collection import no_collection
from gpusa.crew.timetables.columns import GTFS, MOST_TITLE_ROWS, Line, NoTimetable, timetable_lines
from gpusa.crew.timetables.reading import MOST_LEGS, Reading, Remarks, too_many_legs
from gpusa.crew.timetables.services import Service, services_of
from gpusa.crew.timetables.ssim import is_ssim, ssim_services
from gpusa.errors import InputError, OutOfMemory, listing, quoted
from gpusa.io import source
from gpusa.io.tables.decoding import USE_SHEET_FLAG, grid_of_bytes
from gpusa.io.tables.grid import Grid, grid_of_frame

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".ssim", ".gz", ".bz2", ".xz")


def files_in(folder: Path) -> list[Path]:
    found = (path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES)
    return sorted(path for path in found if not path.name.startswith((".", "~$")))


def read_services(
    given: Any, reading: Reading, needs_dates: bool, zones: Mapping[str, str], remarks: Remarks
) -> list[Service]:
    sources: list[Any] = []
    for each in given if isinstance(given, list | tuple) else [given]:
        each = Path(each) if isinstance(each, str | os.PathLike) else each
        is_folder = isinstance(each, Path) and each.is_dir()
        if is_folder and (each / "stop_times.txt").exists():
            raise InputError(f"{each}: {GTFS}")
        sources += files_in(each) if is_folder else [each]
    lines, services, skipped = list[Line](), list[Service](), list[str]()
    found = set[str]() if len(sources) > 1 else None
    for each in sources:
        name = (
            each
            if isinstance(each, Path)
            else None
            if hasattr(each, "itertuples")
            else getattr(each, "name", None)
        )
        label = f"{name}: " if name else ""
        try:
            with no_collection():
                if isinstance(content := _content(each, reading), str):
                    services += ssim_services(content, label, remarks)
                else:
                    lines += timetable_lines(content, label, reading, found, remarks)
                    remarks.notices += [label + notice for notice in content.notices]
        except InputError as error:
            if not (isinstance(error, NoTimetable) and len(sources) > 1 and name):
                raise InputError(f"{label}{error}") from None
            skipped.append(Path(name).name)
        except MemoryError:
            raise OutOfMemory(f"{label}out of memory while reading it") from None
        if len(lines) + len(services) > MOST_LEGS:
            raise too_many_legs()
    if skipped and not (lines or services):
        raise InputError(
            f"no header of {listing(skipped)} is a timetable's; --column can name them"
        )
    for field, header in reading.column.items() if found is not None and lines else ():
        if header and header not in (found or ()):
            raise InputError(f"--column {field}: none of the files has a column {quoted(header)}")
    if skipped:
        remarks.notices.append(f"Left out, as they hold no timetable: {listing(skipped)}.")
    with no_collection():
        return services + services_of(lines, reading, needs_dates, zones, remarks)


def _content(given: Any, reading: Reading) -> Grid | str:
    """A table, or the text of an SSIM file."""
    if hasattr(given, "itertuples"):
        if len(given) > MOST_LEGS:
            raise too_many_legs()
        return grid_of_frame(given)
    if not (isinstance(given, Path) or hasattr(given, "read")):
        raise InputError(f"cannot read a timetable from a {type(given).__name__}")
    data = source.load(given)
    if data.startswith(source.WORKBOOK_MAGIC):
        if b"stop_times.txt" in data:  # A ZIP file lists its members' names as they are.
            raise InputError(GTFS)
        return grid_of_bytes(data, reading.sheet, USE_SHEET_FLAG)
    data = source.normalised(data, reading.encoding)
    if is_ssim(data.replace("\xa0".encode(), b" ", 4000)):
        return source.decoded(data)[0].replace("\xa0", " ")
    if data.count(b"\n") > 2 * (MOST_LEGS + MOST_TITLE_ROWS):  # Every other line may be blank.
        raise too_many_legs()
    return grid_of_bytes(data, reading.sheet, USE_SHEET_FLAG)
