"""The errors that gpusa reports to its users."""

from collections.abc import Iterable


class InputError(ValueError):
    """A problem, file or option is not usable. The message names the cause and the place."""


class BackendError(RuntimeError):
    """A device or cluster does not work. The message names the remedy."""


class OutOfMemory(MemoryError):
    """Memory ran out while a file was read. The message names the file."""


def listing(names: Iterable[object], most: int = 8, count: int = 0) -> str:
    """Names for a message, cut short if they are many. `count`: of how many these are the first."""
    every = list(names)
    hidden = max(len(every), count) - most
    return ", ".join(map(str, every[:most])) + (f" and {hidden} more" if hidden > 0 else "")


def quoted(text: object, most: int = 40) -> str:
    """A piece of the user's input for a message: short, and safe for a terminal."""
    whole = str(text)
    return repr(whole if len(whole) <= most else whole[:most] + "...")
