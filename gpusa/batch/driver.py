"""`gpusa.solve_batch`: find the inputs, skip what is finished, solve the rest, keep the results."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from gpusa.batch.folder import BatchEntry, Folder, digest
from gpusa.batch.inputs import PathLike, find_inputs, variants_of
from gpusa.batch.job import Control, Instance
from gpusa.batch.local import run_locally
from gpusa.core.interrupts import on_interrupt
from gpusa.errors import InputError
from gpusa.options import Options
from gpusa.problem import Problem

Inputs = PathLike | Problem | Iterable[PathLike | Problem] | Mapping[str, Problem]


class BatchWatcher(NamedTuple):
    on_entry: Callable[[BatchEntry, int, int], object] | None
    on_start: Callable[[str], None] = lambda name: None
    on_notice: Callable[[str], None] = lambda notice: None


def solve_batch(
    inputs: Inputs,
    out: PathLike,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    start: Any = None,
    callback: Callable[[BatchEntry, int, int], object] | None = None,
    **keywords: Any,
) -> list[BatchEntry]:
    """Solve files and folders in parallel, into one JSON file each and a summary.csv in `out`.

    `inputs` may also hold `Problem` objects, or be a dict of them by name.
    Other keywords are those of `solve` and `read`. With `rules`, `law` or `bases` they are those of
    `plan`, and a list of rules or laws plans each timetable under each. With `timetable` and `crew`
    they are those of `roster`, and the inputs are plans.
    `callback(entry, done, total)` hears of each instance as it ends.
    Results that `out` already holds for the same input and options are kept.
    Ctrl-C stores the solutions under way, and then raises KeyboardInterrupt.
    """
    return run_batch(inputs, out, BatchWatcher(callback), jobs, scheduler, start, keywords)


def run_batch(
    inputs: Inputs,
    out: PathLike,
    watcher: BatchWatcher,
    jobs: int | None,
    scheduler: str | None,
    start: Any,
    keywords: dict[str, Any],
) -> list[BatchEntry]:
    variants = variants_of(keywords, start)
    options, kind = Options.from_keywords(variants[0].search), variants[0].kind
    if jobs is not None and (not isinstance(jobs, int) or jobs < 1):
        raise InputError(f"jobs must be a whole number of at least 1, not {jobs!r}")
    problems = dict(find_inputs(inputs, Path(out), kind))
    cases = list(product(problems, variants))
    folder, entries = Folder(Path(out), kind), dict[int, BatchEntry]()

    def note(place: int, entry: BatchEntry, input_digest: str | None = None) -> None:
        entries[place] = entry
        if not entry.skipped:
            folder.save(entry, input_digest, cases[place][1].asked)
        if watcher.on_entry:
            watcher.on_entry(entry, len(entries), len(cases))

    with folder.opened():
        names, digests = folder.names([(path, variant.label) for path, variant in cases]), {}
        blanks = [
            BatchEntry(name, path, rules=variant.label)
            for name, (path, variant) in zip(names, cases, strict=True)
        ]
        for place, (blank, (path, variant)) in enumerate(zip(blanks, cases, strict=True)):
            try:
                input_digest = digest(problems[path] or path)
            except InputError as error:
                note(place, replace(blank, error=str(error)))
                continue
            if finished := folder.finished(blank, input_digest, variant.asked):
                note(place, finished)
            else:
                digests[place] = input_digest
        places = list(digests)
        pending = [
            Instance(path, own.reading, own.search, own.start, kind, problem=problems[path])
            for path, own in map(cases.__getitem__, places)
        ]
        control = Control(lambda at: watcher.on_start(names[places[at]]), watcher.on_notice)
        if scheduler is None or not pending:
            outcomes = run_locally(pending, options, jobs, control)
        else:
            from gpusa.batch.cluster import run_on_cluster

            outcomes = run_on_cluster(pending, scheduler, control)
        try:
            with closing(outcomes), on_interrupt(control.interrupt):
                for position, outcome in outcomes:
                    place = places[position]
                    if isinstance(outcome, str):
                        entry = replace(blanks[place], error=outcome)
                    else:
                        entry = replace(blanks[place], result=folder.kind.from_dict(outcome))
                    if not (control.is_interrupted and entry.failed):
                        note(place, entry, digests[place])
        finally:
            if entries:
                folder.save_summary([entries[place] for place in sorted(entries)])
    if control.is_interrupted:
        raise KeyboardInterrupt
    return [entries[place] for place in sorted(entries)]
