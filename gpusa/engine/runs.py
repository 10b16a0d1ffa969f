"""Best-of-N: the seeds of the runs, runs side by side, and the news that comes from them."""

import hashlib
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from queue import SimpleQueue
from typing import Any

from gpusa.engine.context import Context
from gpusa.engine.watcher import Progress, Watcher
from gpusa.options import Options

# When one run stops for one of these reasons, the others have nothing left to do.
FINAL_REASONS = ("proof", "target", "gap")


def run_seeds(options: Options) -> list[int]:
    """The first run keeps the seed, so any run repeats alone from its own."""
    texts = (f"{options.seed}/{number}" for number in range(1, options.runs))
    digests = (hashlib.sha256(text.encode()).digest() for text in texts)
    return [options.seed, *(int.from_bytes(digest[:6]) for digest in digests)]


class BestSoFar:
    """Hears from many runs, and tells the watcher the best solution and bound of any."""

    def __init__(self, watcher: Watcher, maximizes: bool = False) -> None:
        self._watcher, self._sign = watcher, -1 if maximizes else 1
        self._started, self._last = time.monotonic(), Progress(0, None, None, 0, "")
        self.found: Any = None

    def hear_progress(self, news: Progress) -> None:
        last = self._last
        leader = last if self._beats(last.objective, news.objective) else news
        bounds = [each.bound for each in (last, news) if each.bound is not None]
        self._last = leader._replace(
            seconds=time.monotonic() - self._started,
            bound=max(bounds, key=lambda bound: self._sign * bound, default=None),
        )
        self._watcher.trace.append(self._last)
        self._watcher.on_progress(self._last)

    def is_better(self, objective: float) -> bool:
        return self.found is None or self._beats(objective, self.found.objective)

    def hear_improvement(self, found: Any) -> None:
        if self.is_better(found.objective):
            self.found = found
            if self._watcher.on_improvement:
                self._watcher.on_improvement(found)

    def _beats(self, one: float | None, other: float | None) -> bool:
        return one is not None and (other is None or self._sign * one < self._sign * other)


def side_by_side(
    run: Callable[[Context, Watcher], Any], context: Context, seeds: list[int], watcher: Watcher
) -> list[Any]:
    """Shares the threads among runs that have nothing in common, and returns their results.

    With more runs than threads they take turns, each with its share of the time.
    """
    options, best = context.options, BestSoFar(watcher)
    lanes = min(len(seeds), options.thread_count)

    def run_one(number: int, tell: Callable[..., None]) -> Any:
        if context.stop.reached and number:
            return None
        turns_left = -(-(len(seeds) - number) // lanes)
        threads = (options.thread_count + lanes - 1 - number % lanes) // lanes
        own = replace(options, seed=seeds[number], threads=threads, runs=1)
        relay = Watcher(on_progress=partial(tell, best.hear_progress))
        if watcher.on_improvement:
            relay.on_improvement = partial(tell, best.hear_improvement)
        with Context(own, context.stop.seconds_left / turns_left, context) as nested:
            found = run(nested, relay)
        if found.stopped_by in FINAL_REASONS and not options.repeatable:
            context.stop.request()
        return found

    if len(seeds) == 1:
        return [run_one(0, lambda hear, news: hear(news))]
    # The watcher's hooks must run on this thread, so the runs post their news to it.
    inbox: SimpleQueue[Callable[[], None] | Future[Any]] = SimpleQueue()
    with ThreadPoolExecutor(lanes, "gpusa-run") as pool:
        futures = [
            pool.submit(run_one, number, lambda hear, news: inbox.put(partial(hear, news)))
            for number in range(len(seeds))
        ]
        try:
            for future in futures:
                future.add_done_callback(inbox.put)
            for _ in futures:
                while not isinstance(item := inbox.get(), Future):
                    item()
                item.result()
        except BaseException:
            context.stop.request()
            raise
    return [found for future in futures if (found := future.result())]
