"""`gpusa.solve_batch`: find the inputs, skip what is finished, solve the rest, keep the results."""

import hashlib
import os
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from gpusa.batch.folder import BatchEntry, Folder, digest
from gpusa.batch.job import Control, Job
from gpusa.batch.local import run_locally, worker_shares
from gpusa.core.interrupts import on_interrupt
from gpusa.errors import InputError
from gpusa.io.solutions.reader import stated_of
from gpusa.io.tables.leg_file import listed_legs
from gpusa.options import Options, split_keywords
from gpusa.result import Result

PathLike = str | os.PathLike[str]
# Where a solve runs does not change what was asked of it.
_PLACEMENT = ("backend", "devices", "threads")
_NOT_PROBLEMS = (".md", ".json", ".sol", ".html", ".log", ".py", ".png", ".pdf")


class BatchWatcher(NamedTuple):
    on_entry: Callable[[BatchEntry, int, int], object] | None
    on_start: Callable[[str], None] = lambda name: None
    on_notice: Callable[[str], None] = lambda notice: None


def solve_batch(
    inputs: PathLike | Iterable[PathLike],
    out: PathLike,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    start: Any = None,
    callback: Callable[[BatchEntry, int, int], object] | None = None,
    **keywords: Any,
) -> list[BatchEntry]:
    """Solve files and folders in parallel, into one JSON file each and a summary.csv in `out`.

    Other keywords are those of `solve` and `read`. `callback(entry, done, total)` hears of each
    instance as it ends. Results that `out` already holds for the same input and options are kept.
    Ctrl-C stores the solutions under way, and then raises KeyboardInterrupt.
    """
    return run_batch(inputs, out, BatchWatcher(callback), jobs, scheduler, start, keywords)


def run_batch(
    inputs: PathLike | Iterable[PathLike],
    out: PathLike,
    watcher: BatchWatcher,
    jobs: int | None,
    scheduler: str | None,
    start: Any,
    keywords: dict[str, Any],
) -> list[BatchEntry]:
    reading, search = split_keywords(keywords)
    options = Options.from_keywords(search)
    if jobs is not None and (not isinstance(jobs, int) or jobs < 1):
        raise InputError(f"jobs must be a whole number of at least 1, not {jobs!r}")
    reading["legs"] = listed_legs(reading.get("legs"))
    start = start if start is None else stated_of(start)
    paths = _find_inputs([inputs] if isinstance(inputs, str | os.PathLike) else inputs, Path(out))
    folder = Folder(Path(out), _asked(options, reading, start))
    entries: dict[int, BatchEntry] = {}

    def note(place: int, entry: BatchEntry, input_digest: str | None = None) -> None:
        entries[place] = entry
        if not entry.skipped:
            folder.save(entry, input_digest)
        if watcher.on_entry:
            watcher.on_entry(entry, len(entries), len(paths))

    with folder.opened():
        names, digests = folder.names(paths), {}
        for place, (name, path) in enumerate(zip(names, paths, strict=True)):
            try:
                input_digest = digest(path)
            except InputError as error:
                note(place, BatchEntry(name, path, error=str(error)))
                continue
            if finished := folder.finished(name, path, input_digest):
                note(place, finished)
            else:
                digests[place] = input_digest
        places = list(digests)
        pending = [Job(paths[place], reading, search, start) for place in places]
        control = Control(lambda at: watcher.on_start(names[places[at]]), watcher.on_notice)
        if scheduler is None or not pending:
            outcomes = run_locally(pending, worker_shares(options, jobs, len(pending)), control)
        else:
            from gpusa.batch.cluster import run_on_cluster

            outcomes = run_on_cluster(pending, scheduler, control)
        try:
            with closing(outcomes), on_interrupt(control.interrupt):
                for position, outcome in outcomes:
                    place = places[position]
                    ended = (
                        (None, outcome)
                        if isinstance(outcome, str)
                        else (Result.from_dict(outcome), None)
                    )
                    entry = BatchEntry(names[place], paths[place], *ended)
                    if not (control.is_interrupted and entry.failed):
                        note(place, entry, digests[place])
        finally:
            if entries:
                folder.save_summary([entries[place] for place in sorted(entries)])
    if control.is_interrupted:
        raise KeyboardInterrupt
    return [entries[place] for place in sorted(entries)]


def _find_inputs(given: Iterable[PathLike], out: Path) -> list[Path]:
    found: dict[Path, Path] = {}
    for path in map(Path, given):
        for file in _files_below(path, out.resolve()) if path.is_dir() else [path]:
            found.setdefault(file.parent.resolve() / file.name, file)
    if not found:
        raise InputError("there are no files to solve")
    return list(found.values())


def _files_below(folder: Path, out: Path) -> list[Path]:
    """All but hidden files, results, and files that are plainly something else."""

    def is_problem(file: Path) -> bool:
        hidden = any(part.startswith((".", "~$")) for part in file.relative_to(folder).parts)
        place = file.resolve()
        is_result = place == out / "summary.csv" or (
            out in place.parents and out != folder.resolve() and out not in folder.resolve().parents
        )
        return file.is_file() and not (hidden or is_result or file.suffix.lower() in _NOT_PROBLEMS)

    return sorted(filter(is_problem, folder.rglob("*")))


def _asked(options: Options, reading: dict[str, Any], start: Any) -> dict[str, Any]:
    """The options that differ from their defaults, so that new options leave old folders valid."""
    defaults = asdict(Options())
    asked = {k: v for k, v in asdict(options).items() if v != defaults[k] and k not in _PLACEMENT}
    asked |= {name: value for name, value in reading.items() if value is not None}
    for name, value in (("legs", reading["legs"]), ("start", start and start.entries)):
        if value is not None:
            asked[name] = hashlib.sha256(repr(value).encode()).hexdigest()
    return {name: "inf" if value == float("inf") else value for name, value in asked.items()}
