"""What a kind of search must provide to get best-of-N, progress, Ctrl-C, batches and Dask."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic, Self, TypeVar

from gpusa.core.interrupts import on_interrupt
from gpusa.engine.context import Context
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
    phases, gpus = dict(context.phases.seconds), context.gpus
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
