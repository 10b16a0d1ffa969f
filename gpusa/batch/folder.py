"""A batch's output folder: one JSON file per instance, and summary.csv."""

import fcntl
import hashlib
import json
import math
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gpusa.batch.job import Kind, files_of
from gpusa.crew.plans.result import Plan
from gpusa.crew.rosters.result import Roster
from gpusa.crew.rules.law import laxer_keys
from gpusa.errors import InputError
from gpusa.io.files import as_text, check_writable, csv_text, write_atomically
from gpusa.problem import Problem
from gpusa.result import FORMAT_VERSION, Result

_HEADER = ("name", "status", "objective", "bound", "gap", "seconds", "input", "error")
_OWN_HEADERS = {
    Result: (),
    Plan: ("rules", "pay", "pairings", "deadheads", "uncovered"),
    Roster: ("rules", "granted", "denied", "open"),
}
_SPREAD_HEADER = ("runs", "best", "mean", "worst", "hits")


@dataclass(frozen=True)
class BatchEntry:
    """One instance of a batch. Its result is in `name + ".json"`."""

    name: str
    input: Path
    result: Result | Plan | Roster | None = None
    error: str | None = None
    skipped: bool = False
    rules: str = ""  # Which, if a timetable is planned under several.

    @property
    def failed(self) -> bool:
        """Whether it has neither a solution nor a proof that there is none."""
        return self.result is None or self.result.status == "unknown"

    def summary(self) -> tuple[Any, ...]:
        if (result := self.result) is None:
            return self.name, "error", None, None, None, None, str(self.input), self.error
        numbers = result.objective, result.bound, result.gap, round(result.seconds, 3)
        return self.name, result.status, *numbers, str(self.input), None


def summary_table(entries: list[BatchEntry], kind: Kind) -> list[tuple[Any, ...]]:
    """The lines of summary.csv, with its header. A batch of best-of-N has their spread too."""
    has_runs = any(entry.result and len(entry.result.runs) > 1 for entry in entries)
    header = (*_HEADER, *_OWN_HEADERS[kind], *_SPREAD_HEADER * has_runs)
    lines = (
        (*entry.summary(), *_own_cells(entry, kind), *_spread_cells(entry), *[None] * len(header))
        for entry in entries
    )
    return [header, *(line[: len(header)] for line in lines)]


def _own_cells(entry: BatchEntry, kind: Kind) -> tuple[Any, ...]:
    if not isinstance(found := entry.result, Plan | Roster):
        return () if kind is Result else (entry.rules,)
    label = entry.rules
    if laxer := laxer_keys(found.rules):
        label = f"{label} (laxer than {found.rules['law']}: {' '.join(laxer)})".lstrip()
    if isinstance(found, Roster):
        return label, found.granted, found.denied, len(found.open)
    pay = math.fsum(each.cost for each in found.pairings)
    deadheads = sum(len(each.deadheads) for each in found.pairings)
    return label, pay, len(found.pairings), deadheads, len(found.uncovered_rows)


def _spread_cells(entry: BatchEntry) -> tuple[Any, ...]:
    if (found := entry.result) is None or found.objective is None:
        return ()
    if not (costs := [run.objective for run in found.runs if run.objective is not None]):
        return ()
    best = found.objective
    worst = max(costs, key=lambda cost: abs(cost - best))
    hits = sum(math.isclose(cost, best, rel_tol=1e-12) for cost in costs)
    return len(found.runs), best, math.fsum(costs) / len(costs), worst, hits


def digest(path: Path | Problem) -> str:
    if isinstance(path, Problem):
        return _problem_digest(path)
    try:
        digests = []
        for each in files_of(path):
            with each.open("rb") as file:
                digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return (
        digests[0] if len(digests) == 1 else hashlib.sha256("".join(digests).encode()).hexdigest()
    )


def _problem_digest(problem: Problem) -> str:
    columns, whole = problem._columns, hashlib.sha256()
    names = list(problem.row_names), list(problem.column_names)
    whole.update(repr((names, problem.maximize, problem.constant)).encode())
    arrays = (value for value in vars(problem).values() if isinstance(value, np.ndarray))
    for array in (columns.start, columns.rows, columns.all_values(), *arrays):
        whole.update(np.asarray(array).tobytes())
    return whole.hexdigest()


class Folder:
    """Each file records its input's path, its digest and the options, which decide a rerun."""

    def __init__(self, path: Path, kind: Kind) -> None:
        self.path, self.kind = path, kind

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

    def names(self, cases: list[tuple[Path, str]]) -> list[str]:
        """For inputs, each with the label of its rules. One keeps the name it has here. Equal file
        names get their folders in front."""
        owners = {file.name[:-5]: self._owner(file.name[:-5]) for file in self.path.glob("*.json")}
        known = {owner: name for name, owner in owners.items()}
        # The result of an input that has gone stays only until another input needs its name.
        taken = {
            name.casefold() for name, owner in owners.items() if not owner or owner[0].exists()
        }
        cases = [(_absolute(path), label) for path, label in cases]
        repeated = Counter((path.name.casefold(), label) for path, label in cases)
        taken |= {known[case].casefold() for case in cases if case in known}
        names = []
        for path, label in cases:
            first = 2 if repeated[path.name.casefold(), label] > 1 else 1
            choices = ["__".join(path.parts[-k:])[-200:] for k in range(first, len(path.parts))]
            choices.append(f"{hashlib.sha256(bytes(path)).hexdigest()[:12]}__{path.name[-200:]}")
            choices = [f"{choice[-150:]}+{label[-60:]}" for choice in choices] if label else choices
            names.append(
                known.get((path, label)) or next(c for c in choices if c.casefold() not in taken)
            )
            taken.add(names[-1].casefold())
        return names

    def finished(
        self, blank: BatchEntry, input_digest: str, options: dict[str, Any]
    ) -> BatchEntry | None:
        stored = self._stored(blank.name)
        if stored.get("input_sha256") != input_digest or stored.get("options") != options:
            return None
        try:
            entry = replace(blank, result=self.kind.from_dict(stored), skipped=True)
        except InputError:
            return None
        return None if entry.failed or stored["stopped_by"] == "interrupt" else entry

    def save(self, entry: BatchEntry, input_digest: str | None, options: dict[str, Any]) -> None:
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
            "options": options,
        } | ({"rules_label": entry.rules} if entry.rules else {})
        body = (entry.result.to_dict() if entry.result else failure) | origin
        write_atomically(self.path / f"{entry.name}.json", json.dumps(body) + "\n")

    def save_summary(self, entries: list[BatchEntry]) -> None:
        rows = (
            [as_text(cell) if isinstance(cell, str) else cell for cell in row]
            for row in summary_table(entries, self.kind)
        )
        write_atomically(self.path / "summary.csv", csv_text(rows))

    def _owner(self, name: str) -> tuple[Path, str] | None:
        """The input and rules behind a result; None for another's file, which must be kept."""
        stored = self._stored(name, damaged={"input": str(self.path / name / "gone")})
        version = stored.get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(f"{self.path / name}.json was written by a newer gpusa")
        if not isinstance(stored.get("input"), str):
            return None
        return Path(stored["input"]), str(stored.get("rules_label", ""))

    def _stored(self, name: str, damaged: dict[str, Any] | None = None) -> dict[str, Any]:
        try:
            stored = json.loads((self.path / f"{name}.json").read_bytes())
        except (OSError, ValueError):
            return damaged or {}
        return stored if isinstance(stored, dict) else {}


def _absolute(path: Path) -> Path:
    """A link keeps its own name."""
    return path.parent.resolve() / path.name
