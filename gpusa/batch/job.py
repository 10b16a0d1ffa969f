"""One instance of a batch, as a worker gets it."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpusa.errors import BackendError, InputError, OutOfMemory
from gpusa.io.reader import read
from gpusa.options import Options
from gpusa.search.host_loop import solve_watched
from gpusa.search.watcher import Watcher

# A stored result, or an error's message.
Outcome = dict[str, Any] | str


@dataclass(frozen=True)
class Job:
    path: Path
    reading: dict[str, Any]
    search: dict[str, Any]
    start: Any
    content: bytes | None = None  # For workers that do not share the file system.


def solve_job(job: Job, share: dict[str, Any], watcher: Watcher | None = None) -> Outcome:
    """`share` holds the worker's threads and GPU. No failure of one instance escapes."""
    try:
        source: Any = job.path
        if job.content is not None:
            source = io.BytesIO(job.content)
            source.name = str(job.path)
        problem = read(source, **job.reading)
        options = Options(**(job.search | share))
        return solve_watched(problem, options, job.start, watcher or Watcher()).to_dict()
    except (InputError, BackendError, OutOfMemory) as error:
        return str(error)
    except Exception as error:
        return f"{job.path}: {type(error).__name__}: {error}"
