"""Progress on standard error: live on a terminal, plain lines elsewhere."""

import sys
from typing import Any, Self

import click

from gpusa.engine.watcher import Progress
from gpusa.report.phrases import amount, percentage, printable
from gpusa.result import relative_gap

# Plain lines come with each better solution, and otherwise no more often than this.
_SECONDS_BETWEEN_LINES = 2.0
_WIDTH = 79


class ProgressDisplay:
    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._said: set[str] = set()
        self._last = Progress(-_SECONDS_BETWEEN_LINES, None, None, 0, "")
        self._live: Any = None

    def __enter__(self) -> Self:
        if sys.stderr.isatty() and not self._quiet:
            from rich.console import Console
            from rich.live import Live

            console = Console(stderr=True, markup=False, highlight=False)
            self._live = Live(console=console, transient=True, refresh_per_second=10)
            self._live.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._live:
            self._live.stop()

    def notice(self, text: str) -> None:
        if not self._quiet:
            self.warn(text)

    def warn(self, text: str) -> None:
        if text in self._said:
            return
        self._said.add(text)
        if self._live:
            self._live.console.print(printable(text), soft_wrap=True)
        else:
            click.echo(printable(text), err=True)

    def status(self, text: str, only_live: bool = False) -> None:
        if self._live:
            self._live.update(printable(text)[:_WIDTH])
        elif not (self._quiet or only_live):
            click.echo(printable(text), err=True)

    def update(self, progress: Progress) -> None:
        if self._live:
            self._live.update(_line(progress))
            return
        due = progress.seconds - self._last.seconds >= _SECONDS_BETWEEN_LINES
        if not self._quiet and (due or progress.objective != self._last.objective):
            self._last = progress
            click.echo(_line(progress), err=True)


def _line(progress: Progress) -> str:
    """At most 79 characters, so that it never wraps on a terminal of the usual width."""
    gap = percentage(relative_gap(progress.objective, progress.bound, progress.unavoidable))
    live = f"  live {progress.live_columns:,}" * (progress.live_columns > 0)
    bound = "-" if progress.bound is None else f"{progress.bound:.8g}"
    line = f"{progress.seconds:6.1f} s  best {amount(progress.objective):>9}"
    line += f"  bound {bound:>9}  gap {gap:>6}"
    for extra in (f"  {progress.source}".rstrip(), live):
        line += extra * (len(line + extra) <= _WIDTH)
    return line
