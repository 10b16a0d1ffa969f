"""The legs of all pairings as arrays, in their typed order."""

from collections.abc import Callable, Collection, Sequence
from operator import itemgetter
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from gpusa import _native
from gpusa.core.arrays import Columns, Ints, Mask, entries_of, owners_of, starts_of
from gpusa.errors import InputError
from gpusa.io.tables.cells import has_brackets, split_legs

# A separator that no cell holds.
WHOLE = "\x1f"
_CELLS_AT_ONCE = 100_000


class LegLists(NamedTuple):
    start: Ints
    legs: Ints  # Positions in `names`.
    names: list[str]

    @classmethod
    def from_cells(cls, cells: list[str], separator: str | None) -> "LegLists":
        """Cells as `plain_lists` leaves them. Without a separator, spaces separate."""
        places: dict[str, int] = {}
        spelled: dict[str, str] = {}
        lengths, legs = [], []
        for first in range(0, len(cells), _CELLS_AT_ONCE):
            text = "\0".join(cells[first : first + _CELLS_AT_ONCE])
            if separator is None and not text.isascii():
                text = " ".join(text.split())
            counts, words, spellings = _native.index_words(
                text.encode(), (separator or "").encode()
            )
            names = [word.strip() for word in spellings.decode().split("\0")[:-1]]
            names = names if separator == WHOLE else [name.strip("'\"") for name in names]
            # An accent may be typed as one character or as two. The first spelling stands for both.
            names = [spelled.setdefault(normalize("NFC", name), name) for name in names]
            known = [places.setdefault(name, len(places)) for name in names]
            lengths.append(counts)
            legs.append(np.array(known, np.int32)[words])
        lists = cls(starts_of(np.concatenate(lengths)), np.concatenate(legs), list(places))
        return lists.without({""})

    @classmethod
    def from_marks(cls, marks: Mask, names: list[str]) -> "LegLists":
        """`marks` is pairings x legs."""
        return cls(starts_of(marks.sum(axis=1)), np.nonzero(marks)[1].astype(np.int32), names)

    def of(self, pairing: int) -> list[str]:
        return [self.names[leg] for leg in self.legs[self.start[pairing] : self.start[pairing + 1]]]

    def first_with(self, name: str) -> int:
        """The first pairing that has this leg."""
        entry = np.argmax(self.legs == self.names.index(name))
        return int(np.searchsorted(self.start, entry, "right")) - 1

    def without(self, unwanted: Collection[str]) -> "LegLists":
        stays = np.array([name not in unwanted for name in self.names], bool)
        if stays.all():
            return self
        kept, places = stays[self.legs], np.cumsum(stays, dtype=np.int32) - 1
        names = [name for name in self.names if name not in unwanted]
        return LegLists(starts_of(kept)[self.start], places[self.legs[kept]], names)

    def numbered_as(self, names: Sequence[str]) -> "LegLists":
        """`names` must hold every leg that a pairing has."""
        places = {name: place for place, name in enumerate(names)}
        moved = np.array([places.get(name, -1) for name in self.names], np.int32)
        return LegLists(self.start, moved[self.legs], list(names))

    def grouped(self, groups: Ints) -> "LegLists":
        """Joins the lists that have the same group."""
        lengths = np.bincount(groups, np.diff(self.start)).astype(np.int64)
        entries = entries_of(self.start, np.argsort(groups, kind="stable"))
        return LegLists(starts_of(lengths), self.legs[entries], self.names)

    def as_columns(self) -> tuple[Columns, int | None]:
        """With each pairing's legs in ascending order, and the first pairing that repeats one."""
        rows, repeating = np.empty(len(self.legs), np.int32), None
        for first in reversed(range(0, len(self.start) - 1, _CELLS_AT_ONCE)):
            start = self.start[first : first + _CELLS_AT_ONCE + 1]
            keys = owners_of(start).astype(np.int64) << 32 | self.legs[start[0] : start[-1]]
            keys.sort()
            rows[start[0] : start[-1]] = keys
            for key in keys[1:][keys[1:] == keys[:-1]][:1]:
                repeating = first + int(key >> 32)
        return Columns(len(self.names), self.start.astype(np.int64), rows), repeating


def plain_lists(
    cells: list[str], separator: str | None, place: Callable[[int], str], always: bool = False
) -> tuple[list[str], str | None]:
    """The cells and their separator, with lists in brackets rewritten as legs parted by WHOLE."""
    if not always and not has_brackets("".join(set(map(itemgetter(slice(1)), cells)))):
        return cells, separator
    lists = []
    for at, cell in enumerate(cells):
        try:
            lists.append(WHOLE.join(split_legs(cell, separator)))
        except InputError as error:
            raise InputError(f"{place(at)}: {error}") from None
    return lists, WHOLE
