"""What `plan` and `roster` do between reading their input and writing their output."""

import time
from collections.abc import Callable
from contextlib import suppress

from gpusa.api import run_search
from gpusa.cli.display import ProgressDisplay
from gpusa.engine.search import Found, Search
from gpusa.engine.watcher import Watcher
from gpusa.errors import InputError
from gpusa.options import Options

# A file that takes longer than this to write is rewritten only so often that it takes this share.
_QUICK_SECONDS, _SAVING_SHARE = 0.1, 0.1


def search_and_show(
    search: Search[Found],
    options: Options,
    scheduler: str | None,
    quiet: bool,
    notices: list[str],
    warnings: list[str],
    save: Callable[[Found], None] | None,
) -> tuple[Found, Watcher]:
    due = 0.0

    def save_meanwhile(found: Found) -> None:
        nonlocal due
        if save and (started := time.monotonic()) >= due:
            with suppress(InputError):  # A full disk must not end the search.
                save(found)
            if (seconds := time.monotonic() - started) > _QUICK_SECONDS:
                due = started + seconds / _SAVING_SHARE

    with ProgressDisplay(quiet) as display:
        for notice in notices:
            display.notice(notice)
        for warning in warnings:
            display.warn(warning)
        watcher = Watcher(display.notice, display.update, save and save_meanwhile)
        found = run_search(search, options, watcher, scheduler)
        for warning in found.warnings:
            display.warn(warning)
        for notice in found.notices:
            display.notice(notice)
    return found, watcher
