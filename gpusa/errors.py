"""The errors that gpusa reports to its users."""

from collections.abc import Iterable


class InputError(ValueError):
    """A problem, file or option is not usable. The message names the cause and the place."""


class BackendError(RuntimeError):
    """A device or cluster does not work. The message names the remedy."""


def listing(names: Iterable[object], most: int = 8) -> str:
    """Names for a message, cut short if they are many."""
    every = list(names)
    more = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(map(str, every[:most])) + more


def quoted(text: object, most: int = 40) -> str:
    """A piece of the user's input for a message: short, and safe for a terminal."""
    whole = str(text)
    return repr(whole if len(whole) <= most else whole[:most] + "...")
