"""Writing files so that no reader ever meets half of one, and names that spreadsheets keep."""

import csv
import io
import json
import os
import re
import secrets
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from gpusa.errors import InputError

# What a spreadsheet would run as a formula, or turn into a number, date or truth value.
_NOT_PLAIN_TEXT = re.compile(
    r"[\W\d]|(true|false)$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[ ./-]?\d",
    re.IGNORECASE,
)


def write_atomically(path: Path, content: str | Iterable[bytes]) -> None:
    chunks = [content.encode(errors="backslashreplace")] if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file() and not path.is_dir():
            with path.open("wb") as device:  # A pipe or device must not be replaced.
                device.writelines(chunks)
            return
        target = path.resolve()
        draft = _draft_beside(target)
        try:
            with draft.open("xb") as file:
                _inherit_access(file.fileno(), target)
                file.writelines(chunks)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error.strerror) from None


def check_writable(path: Path) -> None:
    """Fails now, and not after the solve. Leaves an existing file as it is."""
    try:
        if path.is_dir():
            raise _unwritable(path, "it is a folder")
        if path.exists() and not os.access(path, os.W_OK):
            raise _unwritable(path, "it is read-only")
        if path.is_file() or not path.exists():
            draft = _draft_beside(path.resolve())
            draft.touch(exist_ok=False)
            draft.unlink()
    except OSError as error:
        raise _unwritable(path, error.strerror) from None


def as_text(name: str) -> str:
    """A leading apostrophe makes a spreadsheet keep the name as text. `from_text` undoes it."""
    return f"'{name}" if _NOT_PLAIN_TEXT.match(name) else name


def from_text(cell: str) -> str:
    return cell.removeprefix("'")


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """With a byte-order mark where it is needed: Excel reads UTF-8 only with one."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def json_text(stored: dict[str, Any]) -> str:
    return json.dumps(stored, allow_nan=False) + "\n"


def number_text(value: float) -> str:
    return f"{value:.15g}"


def _inherit_access(draft: int, target: Path) -> None:
    """A file that is rewritten keeps its mode and, where that is allowed, its owners."""
    with suppress(OSError):
        old = target.stat()
        os.fchmod(draft, old.st_mode & 0o7777)
        os.fchown(draft, -1, old.st_gid)
        os.fchown(draft, old.st_uid, -1)


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".gpusa-{secrets.token_hex(6)}.tmp")


def _unwritable(path: Path, reason: str | None) -> InputError:
    return InputError(f"{path}: cannot be written: {reason}")


def check_suffix(path: Path | None, what: str, suffixes: tuple[str, ...]) -> None:
    if path and path.suffix.lower() not in suffixes:
        listed = f"{', '.join(suffixes[:-1])} or {suffixes[-1]}"
        raise InputError(f"{path}: {what} is written as {listed}")


def check_outputs(inputs: list[str | None], outputs: list[Path | None]) -> None:
    """Before the work begins, so that none of it is lost to a bad path."""
    taken = [Path(name).resolve() for name in inputs if name]

    def check(path: Path) -> None:
        check_writable(path)
        if path.resolve() in taken:
            raise InputError(f"{path}: this would overwrite an input or another output")
        taken.append(path.resolve())

    try_each(partial(check, path) for path in filter(None, outputs))


def try_each(outputs: Iterable[Callable[[], object]]) -> None:
    """Tries every output, whatever becomes of the others. One error names all that failed."""
    faults: list[Exception] = []
    for output in outputs:
        try:
            output()
        except Exception as error:
            faults.append(error)
    if named := [str(each) for each in faults if isinstance(each, InputError)]:
        raise InputError("\n".join(named))
    for fault in faults:
        raise fault
