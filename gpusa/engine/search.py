"""What a kind of search must provide to get best-of-N, progress, Ctrl-C, batches and Dask."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic, Self, TypeVar

from gpusa.core.interrupts import on_interrupt
from gpusa.engine.context import Context
from gpusa.engine.runs import FINAL_REASONS, side_by_side
from gpusa.engine.watcher import Progress, Watcher
from gpusa.options import Options

# A dataclass with `objective`, `seconds`, `stopped_by`, `runs`, `notices`, `phase_seconds`,
# `gpu_share`, `no_gpu_reason` and `to_dict`, such as a Result or a Plan.
Found = TypeVar("Found", bound=Any)


class Search(ABC, Generic[Found]):
    """An input that has been read and checked, and the way to search it."""

    @property
    def maximizes(self) -> bool:
        return False

    def seconds(self, options: Options) -> float:
        """How long it may search, so that the result is ready by the time limit."""
        return options.seconds

    @abstractmethod
    def run(self, context: Context, seeds: list[int], watcher: Watcher) -> Found:
        """Makes one run for each seed, and returns the best."""

    @abstractmethod
    def best_of(self, results: list[Found], options: Options) -> Found:
        """Merges what several workers have found."""

    @abstractmethod
    def portable(self) -> Self:
        """The same search, fit to be sent to another machine. It may raise an InputError."""

    @abstractmethod
    def from_dict(self, stored: dict[str, Any]) -> Found: ...

    @abstractmethod
    def progress_of(self, found: Found) -> Progress: ...


class IndependentRuns(Search[Found]):
    """A search for the least cost, whose runs always find something and share only the threads."""

    @abstractmethod
    def with_bound(self, found: Found, bound: float | None) -> Found: ...

    def best_run(
        self,
        run: Callable[[Context, Watcher], Found],
        context: Context,
        seeds: list[int],
        watcher: Watcher,
    ) -> Found:
        best = self.best_of(side_by_side(run, context, seeds, watcher), context.options)
        if context.stop.requested and best.stopped_by not in FINAL_REASONS:
            best = replace(best, stopped_by="interrupt")
        return replace(best, notices=list(dict.fromkeys(best.notices + context.notices)))

    def best_of(self, results: list[Found], options: Options) -> Found:
        best = min(results, key=lambda each: (each.status != "optimal", each.objective))
        bounds = [min(each.bound, best.objective) for each in results if each.bound is not None]
        reasons, phases = [each.stopped_by for each in results], Counter[str]()
        for each in results:
            phases.update(each.phase_seconds)
        return replace(
            self.with_bound(best, max(bounds, default=None)),
            stopped_by=next((each for each in FINAL_REASONS if each in reasons), best.stopped_by),
            phase_seconds=dict(phases),
            runs=[run for each in results for run in each.runs],
        )


def run_here(
    search: Search[Found],
    options: Options,
    watcher: Watcher,
    seeds: list[int],
    is_interrupted: Callable[[], bool] = lambda: False,
) -> Found:
    """Ctrl-C ends the search with its best result so far, and so does `is_interrupted`."""
    with Context(options, search.seconds(options)) as context, on_interrupt(context.stop.request):
        on_progress = watcher.on_progress

        def hear(progress: Progress) -> None:
            on_progress(progress)
            if is_interrupted():
                context.stop.request()

        watcher.on_progress = hear
        found = search.run(context, seeds, watcher)
    phases, gpus = context.phases.seconds, context.gpus
    share = gpus.share_beside(phases["kernels"])
    late = [f"No GPU joined, as {gpus.reason_for_no_work}."] if gpus.is_late else []
    return replace(
        found,
        seconds=context.seconds,
        phase_seconds=phases,
        notices=found.notices + late,
        gpu_share=share,
        no_gpu_reason=None if share else gpus.reason_for_no_work,
    )
