"""One instance of a batch, as a worker gets it."""

import io
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpusa._native import Stop
from gpusa.errors import BackendError, InputError, OutOfMemory
from gpusa.io.reader import read
from gpusa.options import Options
from gpusa.search.host_loop import solve_watched
from gpusa.search.watcher import Watcher

# A stored result, or an error's message.
Outcome = dict[str, Any] | str
_GRACE_SECONDS = 5


@dataclass(frozen=True)
class Job:
    path: Path
    reading: dict[str, Any]
    search: dict[str, Any]
    start: Any
    content: bytes | None = None  # For workers that do not share the file system.


@dataclass
class Control:
    """Between a batch and whatever runs its jobs."""

    on_start: Callable[[int], None]  # With the job's position.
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
    job: Job, share: dict[str, Any], is_interrupted: Callable[[], bool] = lambda: False
) -> Outcome:
    """`share` holds the worker's threads and GPU. No failure of one instance escapes."""
    try:
        source: Any = job.path
        if job.content is not None:
            source = io.BytesIO(job.content)
            source.name = str(job.path)
        problem = read(source, **job.reading)
        options = Options(**(job.search | share))
        stop = Stop(options.seconds)
        watcher = Watcher(on_progress=lambda _: stop.request() if is_interrupted() else None)
        return solve_watched(problem, options, job.start, watcher, stop=stop).to_dict()
    except (InputError, BackendError, OutOfMemory) as error:
        return str(error)
    except Exception as error:
        return f"{job.path}: {type(error).__name__}: {error}"
