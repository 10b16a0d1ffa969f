"""Turns Ctrl-C into a request to stop, so that a solve can return its best solution."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# The one thread of a solve that no request can stop: it imports CuPy and starts the driver.
OPENING_THREAD = "gpusa-gpu"


@contextmanager
def on_interrupt(request_stop: Callable[[], None]) -> Iterator[None]:
    """Leaves the signal alone on other threads, and where the program has a handler of its own."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, lambda number, frame: request_stop())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
