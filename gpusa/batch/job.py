"""One instance of a batch, as a worker gets it."""

import io
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpusa.backends.choice import Seat, SeatLost
from gpusa.batch.seating import TightSeat, needs_core
from gpusa.crew.pairing.search import PlanSearch
from gpusa.crew.plans.result import Plan
from gpusa.crew.plans.task import read_task
from gpusa.crew.rostering.search import RosterSearch
from gpusa.crew.rosters.result import Roster
from gpusa.crew.rosters.task import read_roster_task
from gpusa.crew.timetables.sources import files_in
from gpusa.engine.runs import run_seeds
from gpusa.engine.search import Search, run_here
from gpusa.engine.watcher import Watcher
from gpusa.errors import BackendError, InputError, OutOfMemory
from gpusa.io.reader import read
from gpusa.options import Options
from gpusa.problem import Problem
from gpusa.result import Result
from gpusa.solver.search import ProblemSearch

# A stored result, or an error's message.
Outcome = dict[str, Any] | str
Kind = type[Result] | type[Plan] | type[Roster]
_GRACE_SECONDS = 5
# About what an entry of a matrix takes in a file.
_BYTES_PER_ENTRY = 5
# How much these formats usually shrink a model.
_PACKING = {".gz": 6, ".bz2": 8, ".xz": 8, ".zip": 6, ".xlsx": 4}


@dataclass(frozen=True)
class Instance:
    path: Path
    reading: dict[str, Any]  # For a plan or a roster, all its keywords but those of the search.
    search: dict[str, Any]
    start: Any
    kind: Kind = Result
    # The input's files by name, for workers that do not share the file system.
    content: dict[str, bytes] | None = None
    problem: Problem | None = None  # If it was given as an object, and so has no file.

    @property
    def is_plan(self) -> bool:
        return self.kind is Plan

    @property
    def files(self) -> list[Path]:
        return [] if self.problem else files_of(self.path)

    @property
    def size(self) -> int:
        """About how many bytes its input has when unpacked."""
        if self.kind is Roster:  # Few crews are large enough to gain from a GPU.
            return 0
        if self.problem:
            return _BYTES_PER_ENTRY * len(self.problem._columns.rows)
        if self.content is not None:
            sizes = {Path(name): len(data) for name, data in self.content.items()}
        else:
            try:
                sizes = {file: file.stat().st_size for file in self.files}
            except (OSError, InputError):  # The worker will name the cause.
                return 0
        return sum(size * _PACKING.get(file.suffix.lower(), 1) for file, size in sizes.items())


def files_of(path: Path) -> list[Path]:
    """A folder is a timetable with a file for each day."""
    return files_in(path) if path.is_dir() else [path]


@dataclass
class Control:
    """Between a batch and whatever runs its jobs."""

    on_start: Callable[[int], None]  # Gets the job's position.
    on_notice: Callable[[str], None]
    _give_up_at: float = math.inf

    def interrupt(self) -> None:
        """The jobs under way get a moment to hand in what they have, and no others begin."""
        self._give_up_at = min(self._give_up_at, time.monotonic() + _GRACE_SECONDS)

    @property
    def is_interrupted(self) -> bool:
        return self._give_up_at < math.inf

    @property
    def gives_up(self) -> bool:
        return time.monotonic() > self._give_up_at


def solve_job(
    job: Instance, share: dict[str, Any], is_interrupted: Callable[[], bool] = lambda: False
) -> Outcome:
    """`share` holds the worker's threads and GPU. No failure escapes, but those of its seat."""
    try:
        options = Options(**(job.search | share))
        search, seat = _search_of(job, options), options.devices
        is_tight = isinstance(seat, Seat) and seat.is_tight
        if is_tight and isinstance(search, ProblemSearch) and needs_core(search.problem):
            raise TightSeat
        found = run_here(search, options, Watcher(), run_seeds(options), is_interrupted)
        stored: Outcome = found.to_dict()
        return stored
    except (SeatLost, TightSeat):
        raise
    except (InputError, BackendError, OutOfMemory) as error:
        return str(error)
    except Exception as error:
        return f"{job.path}: {type(error).__name__}: {error}"


def _search_of(job: Instance, options: Options) -> Search[Any]:
    sources: list[Any] = [job.path] if job.content is None else _opened(job.content)
    if job.kind is Result:
        return ProblemSearch(job.problem or read(sources[0], **job.reading), job.start)
    keywords = job.reading | {"start": job.start, "uncovered_cost": options.uncovered_cost}
    if job.kind is Plan:
        return PlanSearch(read_task(sources, keywords.get("rules"), keywords))
    timetable = [file for each in keywords["timetable"] for file in _opened(each)]
    keywords |= {key: _opened(keywords[key])[0] for key in ("crew", "requests", "activities")}
    return RosterSearch(read_roster_task(timetable, sources[0], keywords["crew"], keywords))


def _opened(given: Any) -> list[Any]:
    """Files that travel as their content by name are opened as streams."""
    return (
        [_named(data, name) for name, data in given.items()] if isinstance(given, dict) else [given]
    )


def _named(data: bytes, name: str) -> io.BytesIO:
    stream = io.BytesIO(data)
    stream.name = name
    return stream
