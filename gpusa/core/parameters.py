"""The solver's tuning. It is private: each parameter class stands beside the code that it steers.

A module names its own with `tuning = tunable(SomeParameters)`, and reads `tuning().some_field`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

_P = TypeVar("_P")
_in_force: dict[type, Any] = {}


def tunable(kind: type[_P]) -> Callable[[], _P]:
    """Returns a function that gives the parameters of this kind that are in force."""
    _in_force[kind] = kind()

    def in_force() -> _P:
        parameters: _P = _in_force[kind]
        return parameters

    return in_force


@contextmanager
def varied(kind: type, **changes: Any) -> Iterator[None]:
    """For benchmarks and tests. It holds for all threads of this process."""
    before = _in_force[kind]
    _in_force[kind] = before._replace(**changes)
    try:
        yield
    finally:
        _in_force[kind] = before


def tunable_kinds() -> dict[str, type]:
    """By name, those whose modules have been imported."""
    return {kind.__name__: kind for kind in _in_force}
