"""Runs ordinary threaded code on a pretended machine, in that machine's time.

Only one thread runs at any moment. It is charged its processor time, which other programs do not
lengthen, on one of the pretended cores. What it spends with Python's lock is also charged on that
lock. Whenever it touches a lock or
the clock, the thread that is furthest behind goes on.
"""

import _thread
import heapq
import itertools
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import thread as pools
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

from gpusa.backends.cuda import device, serving

# A thread runs ahead of the others by at most so many seconds.
_QUANTUM = 3e-4
# Longer work takes turns with the others, as it gives up the lock in between.
_LONGEST_PIECE = 2e-3


class _Actor:
    def __init__(self) -> None:
        self.mark, self.unlocked_mark, self.turn = 0.0, 0.0, 0
        self.gate = _thread.allocate_lock()
        self.gate.acquire()


class Machine:
    def __init__(self, cores: int, unlocked: Callable[[], float], lock_factor: float = 1) -> None:
        """`unlocked` is a thread's clock for its time without Python's lock. A machine that stands
        for a fraction of another has a lock that is slower by `lock_factor`."""
        self._cores, self._unlocked, self._lock_factor = cores, unlocked, lock_factor
        self.now = self.core_seconds = self.lock_seconds = self._lock_free_from = 0.0
        self._due: list[tuple[float, int, _Actor]] = []
        self._busy_until: list[float] = []
        self._turns, self._actor = itertools.count(1), _Actor()

    def work(self, seconds: float, locked: float = 0) -> None:
        """With more busy threads than cores, all slow down alike."""
        while self._busy_until and self._busy_until[0] <= self.now:
            heapq.heappop(self._busy_until)
        ends = self.now + seconds * max((len(self._busy_until) + 1) / self._cores, 1)
        heapq.heappush(self._busy_until, ends)
        if locked := locked * self._lock_factor:
            waited = max(self._lock_free_from - self.now, 0)
            self._lock_free_from = self.now + waited + locked
            ends += waited
        self.core_seconds += seconds
        self.lock_seconds += locked
        self.pause_until(ends)

    def settle(self, least: float = _QUANTUM) -> None:
        """Charges the running thread for its time."""
        if (seconds := time.thread_time() - self._actor.mark) >= least:
            locked = max(seconds - (self._unlocked() - self._actor.unlocked_mark), 0)
            pieces = math.ceil(seconds / _LONGEST_PIECE)
            for _ in range(pieces):
                self.work(seconds / pieces, locked / pieces)
            self.restart_clock()

    def restart_clock(self) -> None:
        """The running thread is not charged for its time since it was last settled."""
        self._actor.unlocked_mark, self._actor.mark = self._unlocked(), time.thread_time()

    def monotonic(self) -> float:
        self.settle()
        return self.now

    def sleep(self, seconds: float) -> None:
        self.settle(0)
        self.pause_until(self.now + seconds)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Locks, queues and threads that are made in the block are this machine's."""
        replaced: list[tuple[Any, str, Any]] = [
            (threading, "Lock", lambda: _Lock(self)),
            (threading, "_allocate_lock", lambda: _Lock(self)),
            (threading, "RLock", threading._PyRLock),
            (threading, "Thread", lambda **given: _Thread(self, **given)),
            (threading, "current_thread", lambda: self._actor),
            (threading, "_time", self.monotonic),
            (pools, "_global_shutdown_lock", _Lock(self)),
            (pools, "_threads_queues", {}),
            (time, "monotonic", self.monotonic),
            (time, "sleep", self.sleep),
            *((each, "SimpleQueue", lambda: _Queue(self)) for each in (queue, device, serving)),
        ]
        with ExitStack() as stack:
            for module, name, value in replaced:
                stack.enter_context(patch.object(module, name, value))
            self.restart_clock()
            yield

    def _wake(self, actor: _Actor, moment: float) -> None:
        actor.turn = next(self._turns)  # This voids an earlier appointment.
        heapq.heappush(self._due, (moment, actor.turn, actor))

    def _hand_over(self) -> None:
        while True:
            moment, turn, actor = heapq.heappop(self._due)
            if turn == actor.turn:
                self.now, self._actor, actor.turn = max(self.now, moment), actor, 0
                return actor.gate.release()

    def pause_until(self, until: float | None) -> None:
        own = self._actor
        if until is not None:
            self._wake(own, until)
        self._hand_over()
        own.gate.acquire()
        self.restart_clock()


class _Lock:
    def __init__(self, machine: Machine) -> None:
        self._machine, self._is_held, self._waiting = machine, False, deque[_Actor]()

    def acquire(self, blocking: bool = True, timeout: float = -1) -> bool:
        machine = self._machine
        if blocking:
            machine.settle(0 if self._is_held else _QUANTUM)
        if not self._is_held or not blocking:
            was_free, self._is_held = not self._is_held, True
            return was_free
        self._waiting.append(own := machine._actor)
        machine.pause_until(machine.now + timeout if timeout >= 0 else None)
        if timed_out := own in self._waiting:
            self._waiting.remove(own)
        return not timed_out

    def release(self, *error: object) -> None:
        if self._waiting:
            self._machine._wake(self._waiting.popleft(), self._machine.now)
        else:
            self._is_held = False

    __enter__, __exit__ = acquire, release


class _Queue:
    """A SimpleQueue. Python's own version of that one would cost many times what the real one
    does."""

    def __init__(self, machine: Machine) -> None:
        self._machine, self._items, self._waiting = machine, deque[Any](), deque[_Actor]()

    def put(self, item: Any) -> None:
        self._machine.settle()
        self._items.append(item)
        if self._waiting:
            self._machine._wake(self._waiting.popleft(), self._machine.now)

    def get(self, block: bool = True, timeout: float | None = None) -> Any:
        machine = self._machine
        machine.settle(_QUANTUM if self._items else 0)
        until = None if timeout is None else machine.now + timeout
        while not self._items:
            if not block or (until is not None and machine.now >= until):
                raise queue.Empty
            self._waiting.append(own := machine._actor)
            machine.pause_until(until)
            if own in self._waiting:
                self._waiting.remove(own)
        return self._items.popleft()

    def get_nowait(self) -> Any:
        return self.get(False)


class _Thread:
    def __init__(
        self,
        machine: Machine,
        target: Callable[..., object],
        name: str,
        args: Any = (),
        **_: object,
    ) -> None:
        self._machine, self._running = machine, _Lock(machine)
        self._work, self._actor = lambda: target(*args), _Actor()

    def start(self) -> None:
        self._running.acquire()
        self._machine._wake(self._actor, self._machine.now)
        _thread.start_new_thread(self._run, ())

    def join(self) -> None:
        with self._running:
            pass

    def _run(self) -> None:
        self._actor.gate.acquire()
        self._machine.restart_clock()
        try:
            self._work()
        finally:
            self._machine.settle(0)
            self._running.release()
            self._machine._hand_over()
