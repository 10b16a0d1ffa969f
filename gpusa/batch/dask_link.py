"""Both ends of a connection to an existing Dask cluster.

Inputs travel with the tasks, so no file system is shared. Dask gives the task of a lost worker
to another. Arguments go as pickles, which Dask does not search through or rebuild.
"""

import logging
import os
import pickle
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager, suppress
from typing import Any

from gpusa.errors import BackendError
from gpusa.options import usable_cores

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.2
_NOTICE_SECONDS = 1
# A cluster without workers is given up after this.
_NO_WORKER_SECONDS = 600
# A worker serves one task at a time, or the instances of one batch that share its GPU.
WORKER_BUSY = threading.Lock()
_LOST = (OSError, CancelledError)


class Remote:
    """What a task has of its worker and its client."""

    def __init__(self, channel: str, number: int) -> None:
        from distributed import Event, Queue, get_worker

        self._worker, self._news, self._number = get_worker(), Queue(channel), number
        self.channel = channel
        self._interrupt, self._polled, self._is_interrupted = Event(channel), 0.0, False

    def threads(self, asked: int | None) -> int:
        own: int = self._worker.state.nthreads
        if own == 1 and "dask_cuda" in sys.modules:
            # That one thread is for launching. The host's work gets this GPU's share of the cores.
            own = max(
                usable_cores() // len(os.environ.get("CUDA_VISIBLE_DEVICES", "").split(",")), 1
            )
        return asked or own

    def send(self, news: str) -> None:
        self._news.put((self._number, news))

    def share_worker(self, seats: int) -> None:
        """Asks the client for so many tasks at once, and frees Dask's thread for the next."""
        from distributed import secede

        self._news.put((self._worker.address, seats))
        secede()

    def close(self) -> None:
        self._news.close()

    def is_interrupted(self) -> bool:
        if not self._is_interrupted and time.monotonic() - self._polled >= _POLL_SECONDS:
            self._polled, self._is_interrupted = time.monotonic(), self._interrupt.is_set()
        return self._is_interrupted


def alone(remote: Remote, function: Callable[..., Any], *arguments: Any) -> Any:
    """Has the worker to itself. A task's time limit begins only here, once the worker is free."""
    with WORKER_BUSY:
        if remote.is_interrupted():
            return None
        remote.send("")
        return function(remote, *arguments)


def _perform(pickled: bytes, channel: str, number: int) -> Any:
    function, arguments = pickle.loads(pickled)
    with closing(Remote(channel, number)) as remote:
        return function(remote, *arguments)


class LostScheduler(BackendError):
    pass


class Link:
    """The client's end. Tasks have numbers. An empty piece of news says that one has begun."""

    def __init__(self, client: Any, on_notice: Callable[[str], None]) -> None:
        from distributed import Event, Queue

        self._client, self._on_notice, self._channel = client, on_notice, f"gpusa-{uuid.uuid4()}"
        self._interrupt, self.is_interrupted = Event(self._channel, client), False
        self.running: dict[int, Any] = {}
        self._queued: dict[int, float] = {}
        # Unlike Dask's log of events, a queue leaves nothing behind on the scheduler.
        self._news = Queue(self._channel, client)
        self._placed: dict[int, str | None] = {}  # The worker that each running task was sent to.
        self._seats: dict[str, int] = {}  # Of the workers that take several tasks at once.
        self._workers: list[str] = []
        self._counted_at, self._staffed_at = 0.0, time.monotonic()

    @property
    def workers(self) -> int:
        if (now := time.monotonic()) - self._counted_at >= _POLL_SECONDS:
            self._counted_at, self._workers = now, list(self._client.nthreads())
            self._staffed_at = now if self._workers else self._staffed_at
        return len(self._workers)

    @property
    def seats(self) -> int:
        """How many tasks the workers take at once."""
        return self.workers and sum(self._seats.get(worker, 1) for worker in self._workers)

    def submit(self, number: int, function: Callable[..., Any], *arguments: Any) -> None:
        pickled, self._queued[number] = pickle.dumps((function, arguments)), time.monotonic()
        worker = self._placed[number] = self._least_busy_worker()
        # Left alone, Dask deals tasks round robin to 20 workers or more, even to busy ones.
        place = {"workers": [worker], "allow_other_workers": True} if worker else {}
        self.running[number] = self._client.submit(
            _perform, pickled, self._channel, number, pure=False, **place
        )

    def close(self) -> None:
        self._news.get(batch=True)
        self._news.close()

    def _least_busy_worker(self) -> str | None:
        """By the scheduler's count, and by this client's tasks that have not reached it yet."""
        busy = {worker: set(keys) for worker, keys in self._client.processing().items()}
        known = set().union(*busy.values())
        for number, future in self.running.items():
            if (worker := self._placed[number]) in busy and future.key not in known:
                busy[worker].add(future.key)
        return min(busy, key=lambda each: len(busy[each]) / self._seats.get(each, 1), default=None)

    def interrupt(self) -> None:
        """Tasks under way return what they have, and the others return None."""
        if not self.is_interrupted:
            self.is_interrupted = True
            self._interrupt.set()

    def wait(self) -> list[tuple[int, str]]:
        """For a moment. Returns the tasks' news."""
        time.sleep(0.01)
        if self._client.status != "running":
            raise CancelledError
        items = self._news.get(batch=True)
        self._seats |= {worker: seats for worker, seats in items if isinstance(worker, str)}
        news = [(number, text) for number, text in items if isinstance(number, int)]
        for number, _ in news:
            self._queued.pop(number, None)
        now = time.monotonic()
        if not self.workers and now - self._staffed_at > _NO_WORKER_SECONDS:
            raise BackendError(f"the Dask cluster has had no worker for {_NO_WORKER_SECONDS} s")
        is_late = now - min(self._queued.values(), default=now) > _NOTICE_SECONDS
        if not self.workers or (is_late and not self._seats):
            self._on_notice("Waiting for a free Dask worker. The time limit has not begun.")
        return news

    def ended(self) -> Iterator[tuple[int, Any]]:
        """Each task that has ended, with what it returned or raised."""
        for number in [number for number, future in self.running.items() if future.done()]:
            future = self.running.pop(number)
            self._queued.pop(number, None)
            yield number, future.exception() or future.result()


@contextmanager
def linked(address: str, on_notice: Callable[[str], None]) -> Iterator[Link]:
    try:
        from distributed import Client
    except ImportError:
        raise BackendError("--scheduler needs Dask: pip install '.[cluster]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise BackendError(f"no Dask scheduler answers at {address}: {error}") from None
    # Dask would log a traceback for each fault that is reported here in one line.
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    levels, link = [logger.level for logger in loggers], None
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield (link := Link(client, on_notice))
    except Exception as error:
        if client.status == "running" and not isinstance(error, _LOST):
            raise
        raise LostScheduler(f"the Dask scheduler at {address} was lost") from None
    finally:
        with suppress(*_LOST):
            if link and link.running and client.status == "running":
                link.interrupt()
            if link and client.status == "running":
                link.close()
            client.close(timeout=2)
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
