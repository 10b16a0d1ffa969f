"""Names of rows and columns."""

from collections.abc import Iterable, Sequence
from typing import Any
from unicodedata import normalize

from gpusa.errors import InputError, quoted


class Numbered(Sequence[str]):
    """Default names (x1, x2, ...), made on demand: ten million strings would be slow."""

    def __init__(self, prefix: str, count: int, first: int = 0) -> None:
        self._prefix = prefix
        self._numbers = range(first, first + count)

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [f"{self._prefix}{number}" for number in self._numbers[index]]
        return f"{self._prefix}{self._numbers[index]}"

    def at(self, places: Iterable[int]) -> list[str]:
        prefix, first = self._prefix, self._numbers.start
        return [f"{prefix}{first + place}" for place in places]

    def position(self, name: str) -> int | None:
        digits = name.removeprefix(self._prefix)
        if not (digits.isascii() and digits.isdigit() and len(digits) < 12):
            return None
        known = int(digits) in self._numbers and name == f"{self._prefix}{int(digits)}"
        return self._numbers.index(int(digits)) if known else None


class Distinct(tuple[str, ...]):
    """Names that a reader has already found to differ."""


def checked_names(names: Iterable[object] | None, count: int, what: str) -> Sequence[str]:
    if names is None:
        return Numbered("r" if what == "row" else "x", count)
    if isinstance(names, Numbered | Distinct):
        return names
    texts = tuple(map(str, names))
    if len(texts) != count:
        raise InputError(f"there are {len(texts)} {what} names for {count} {what}s")
    if len(set(texts)) < count:
        seen: dict[str, int] = {}
        for place, name in enumerate(texts):
            if seen.setdefault(name, place) != place:
                raise InputError(f"{what}s {seen[name]} and {place} are both named {quoted(name)}")
    return texts


def names_at(names: Sequence[str], places: Iterable[int]) -> list[str]:
    return names.at(places) if isinstance(names, Numbered) else [names[at] for at in places]


def find_names(names: Sequence[str], wanted: Iterable[str]) -> list[int | None]:
    if isinstance(names, Numbered):
        return [names.position(name) for name in wanted]
    places = {name: place for place, name in enumerate(names)}
    # macOS and some editors save an accent as a character of its own.
    composed = {normalize("NFC", name): at for name, at in places.items() if not name.isascii()}
    return [places.get(name, composed.get(normalize("NFC", name))) for name in wanted]
