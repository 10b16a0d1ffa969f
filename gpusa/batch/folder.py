"""A batch's output folder: one JSON file per instance, and summary.csv."""

import fcntl
import hashlib
import json
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpusa.errors import InputError
from gpusa.io.files import as_text, check_writable, csv_text, write_atomically
from gpusa.result import FORMAT_VERSION, Result

SUMMARY_HEADER = ("name", "status", "objective", "bound", "gap", "seconds", "input", "error")


@dataclass(frozen=True)
class BatchEntry:
    """One instance of a batch. Its result is in `name + ".json"`."""

    name: str
    input: Path
    result: Result | None = None
    error: str | None = None
    skipped: bool = False

    @property
    def failed(self) -> bool:
        """Whether it has neither a solution nor a proof that there is none."""
        return self.result is None or self.result.status == "unknown"

    def summary(self) -> tuple[Any, ...]:
        if (result := self.result) is None:
            return self.name, "error", None, None, None, None, str(self.input), self.error
        numbers = result.objective, result.bound, result.gap, round(result.seconds, 3)
        return self.name, result.status, *numbers, str(self.input), None


def digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


class Folder:
    """Each file records its input's path, its digest and the options, which decide a rerun."""

    def __init__(self, path: Path, options: dict[str, Any]) -> None:
        self.path, self._options = path, options

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Locks the folder for as long as this process lives."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            handle = os.open(self.path, os.O_RDONLY)
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be the output folder: {error.strerror}"
            ) from None
        try:
            with suppress(OSError):  # Some network file systems have no locks.
                try:
                    fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    raise InputError(f"{self.path}: another batch is writing here") from None
            check_writable(self.path / "summary.csv")
            for draft in self.path.glob(".gpusa-*.tmp"):
                draft.unlink(missing_ok=True)
            yield
        finally:
            os.close(handle)

    def names(self, inputs: list[Path]) -> list[str]:
        """An input keeps the name it has here. Equal file names get their folders in front."""
        owners = {file.name[:-5]: self._owner(file.name[:-5]) for file in self.path.glob("*.json")}
        known = {owner: name for name, owner in owners.items()}
        # The result of an input that has gone stays only until another input needs its name.
        taken = {name.casefold() for name, owner in owners.items() if not owner or owner.exists()}
        repeated = Counter(path.name.casefold() for path in inputs)
        taken |= {known[_absolute(path)].casefold() for path in inputs if _absolute(path) in known}
        names = []
        for path in map(_absolute, inputs):
            first = 2 if repeated[path.name.casefold()] > 1 else 1
            choices = ["__".join(path.parts[-k:])[-200:] for k in range(first, len(path.parts))]
            choices.append(f"{hashlib.sha256(bytes(path)).hexdigest()[:12]}__{path.name[-200:]}")
            names.append(known.get(path) or next(c for c in choices if c.casefold() not in taken))
            taken.add(names[-1].casefold())
        return names

    def finished(self, name: str, input: Path, input_digest: str) -> BatchEntry | None:
        stored = self._stored(name)
        if stored.get("input_sha256") != input_digest or stored.get("options") != self._options:
            return None
        try:
            entry = BatchEntry(name, input, Result.from_dict(stored), skipped=True)
        except InputError:
            return None
        return None if entry.failed or stored["stopped_by"] == "interrupt" else entry

    def save(self, entry: BatchEntry, input_digest: str | None) -> None:
        """A failure or an interrupted solve never replaces a solution to the same input."""
        stored = self._stored(entry.name)
        same_input = input_digest is None or stored.get("input_sha256") == input_digest
        is_cut_short = entry.result is not None and entry.result.stopped_by == "interrupt"
        if (entry.failed or is_cut_short) and same_input and stored.get("objective") is not None:
            return
        failure = {"format_version": FORMAT_VERSION, "status": "error", "error": entry.error}
        origin = {
            "input": str(_absolute(entry.input)),
            "input_sha256": input_digest,
            "options": self._options,
        }
        body = (entry.result.to_dict() if entry.result else failure) | origin
        write_atomically(self.path / f"{entry.name}.json", json.dumps(body) + "\n")

    def save_summary(self, entries: list[BatchEntry]) -> None:
        rows = (
            [as_text(cell) if isinstance(cell, str) else cell for cell in entry.summary()]
            for entry in entries
        )
        write_atomically(self.path / "summary.csv", csv_text([SUMMARY_HEADER, *rows]))

    def _owner(self, name: str) -> Path | None:
        """The input behind a result; None for a file that is not a batch's, and must be kept."""
        stored = self._stored(name, damaged={"input": str(self.path / name / "gone")})
        version = stored.get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(f"{self.path / name}.json was written by a newer gpusa")
        return Path(stored["input"]) if isinstance(stored.get("input"), str) else None

    def _stored(self, name: str, damaged: dict[str, Any] | None = None) -> dict[str, Any]:
        try:
            stored = json.loads((self.path / f"{name}.json").read_bytes())
        except (OSError, ValueError):
            return damaged or {}
        return stored if isinstance(stored, dict) else {}


def _absolute(path: Path) -> Path:
    """A link keeps its own name."""
    return path.parent.resolve() / path.name
