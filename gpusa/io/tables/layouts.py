"""The four ways in which a table gives its legs. Each accounts for the columns that it leaves."""

import re
import unicodedata
from collections import Counter
from typing import NamedTuple

import numpy as np

from gpusa.core.arrays import Mask
from gpusa.errors import InputError, listing, quoted
from gpusa.io.tables.cells import are_marks, find_separator, mark_of, spaces_part_legs
from gpusa.io.tables.headers import Table, leg_word, plain
from gpusa.io.tables.leg_lists import WHOLE, LegLists, plain_lists
from gpusa.options import TableOptions

_FLAG_HEADER = r"val(ue)?|flag|cover(s|ed)?|use[sd]|in(cluded|cidence)?|coef(f|ficient)?|a(ij)?|x"
# Enough lines to tell what a column holds.
_SAMPLE = 2000


class LayoutMatch(NamedTuple):
    lists: LegLists  # One per line.
    places: list[int]  # The columns that gave them.
    text: str


def recognised_layout(table: Table) -> str:
    if table.legs is None:
        if _marked_columns(table):
            return "matrix"
        raise InputError(
            f"no header for the legs is among {listing(map(quoted, filter(None, table.header)))}; "
            "name it with --legs-column"
        )
    siblings = _siblings(table, table.legs)
    if len(siblings) > 1 or re.search(r"\d$", table.header[table.legs]):
        if all(_is_marked(table, place) for place in siblings):
            return "matrix"
        if not any(find_separator(table.column(place)) for place in siblings):
            return "cells"
    names = table.column(table.name) if table.name is not None else []
    legs = table.column(table.legs)
    # Repeated names mean the long form, unless the cells look like lists.
    if _is_plural(table, table.legs) and any(" " in leg for leg in legs):
        return "list"
    is_list = find_separator(legs) or (
        len(set(names)) == len(names) and not _have_twins(table, names)
    )
    return "list" if is_list or any(leg[:1] == "[" for leg in legs) else "long"


def read_cells(table: Table, first: int, options: TableOptions) -> LayoutMatch:
    places = _siblings(table, first)
    if (len(places) == 1 and _is_plural(table, first)) or (
        len(places) == 1 and not (places := _with_further_legs(table, places, options))[1:]
    ):
        places = [place for place in table.others if place >= first]
    else:
        places = _with_further_legs(table, places, options)
    return LayoutMatch(_joined([table.shown(k) for k in places]), places, "one leg in each cell of")


def read_list(table: Table, first: int, options: TableOptions) -> LayoutMatch:
    _check_widths(table)
    places = _with_further_legs(table, [first], options)
    columns = [table.shown(place, as_lists=True) for place in places]
    separator = _separator(table, places, columns, options)
    if len(places) == 1:
        lists = LegLists.from_cells(*plain_lists(columns[0], separator, table.place))
    else:
        lists = _joined([plain_lists(cells, separator, table.place, True)[0] for cells in columns])
    if separator not in (None, WHOLE) and not options.separator:
        _check_one_separator(table, lists, separator)
    parted = "spaces" if separator is None else repr(separator)
    text = "one leg in each cell of" if separator == WHOLE else f"legs parted by {parted} in"
    return LayoutMatch(lists, places, "lists of legs in" if columns[0][0][:1] == "[" else text)


def read_long(table: Table, place: int, options: TableOptions) -> LayoutMatch:
    _check_widths(table)
    flag = _flag_column(table, place) if table.flag is None else table.flag
    lists = LegLists.from_cells(cells := table.shown(place), WHOLE)
    for other in _with_further_legs(table, [place], options, by_line=False):
        if other not in (place, flag):
            raise _legs_or_not(table, other, "put its legs on lines of their own")
    if flag is None:
        return LayoutMatch(lists, [place], "one leg on each line, in")
    counts = _marks(table, flag).tolist()
    kept = [cell if counted else "" for cell, counted in zip(cells, counts, strict=True)]
    text = f"one leg on each line where {table.title(flag)} is 1, in"
    return LayoutMatch(
        LegLists.from_cells(kept, WHOLE).numbered_as(lists.names), [place, flag], text
    )


def read_matrix(table: Table, options: TableOptions, all_legs: list[str] | None) -> LayoutMatch:
    _check_widths(table)
    places, known = _marked_columns(table), set(all_legs or ())
    shapes = Counter(shape(table.header[place]) for place in places)
    for place in (place for place in table.others if place not in places):
        cells, title = table.column(place), table.header[place]
        strays = sum(mark_of(cell) is None for cell in cells)
        if strays <= len(cells) / 2 or title in known or shapes[shape(title)]:
            _marks(table, place)
    if not places:
        raise InputError("no column holds only 0 and 1, as a matrix would")
    names = [table.header[place] for place in places]
    if len(set(names)) < len(names):
        raise InputError(
            f"the header names leg {quoted(Counter(names).most_common(1)[0][0])} twice"
        )
    marks = np.column_stack([_marks(table, place) for place in places])
    usual = max(shapes.values()) >= max(2, len(places) / 2)
    for k, name in enumerate(names if not (options.layout or known) else ()):
        is_odd = len(places) > 1 and shapes[shape(name)] == 1 and shape(name) != "letter"
        is_constant = len(marks) > 1 and len(set(marks[:, k].tolist())) == 1
        if is_odd and (usual or is_constant) and name not in options.listed("depot", names):
            raise _legs_or_not(table, places[k], "confirm it with --layout matrix")
    return LayoutMatch(LegLists.from_marks(marks, names), places, "a 0/1 column for each leg:")


def compare_with_matrix(table: Table, reading: LayoutMatch) -> tuple[LayoutMatch, list[str]]:
    """Some tables hold both lists and a matrix, which must agree. Also returns its extra legs."""
    listed = reading.lists
    if len(set(listed.names) & set(table.header)) < max(len(listed.names) / 2, 1):
        return reading, []
    places = _marked_columns(table)
    marks = np.column_stack([_marks(table, place) for place in places] or [np.empty(0, bool)])
    marked = LegLists.from_marks(marks, [table.header[place] for place in places])
    for at in range(len(marks)):
        if differing := sorted(set(listed.of(at)) ^ set(marked.of(at))):
            raise InputError(
                f"{table.place(at)}: the list and the 0/1 columns differ in {listing(differing)}; "
                "pick one with --layout list or --layout matrix"
            )
    text = f"0/1 columns that agree with the {reading.text}"
    unused = [leg for leg in marked.names if leg not in listed.names]
    return LayoutMatch(listed, reading.places + places, text), unused


def shape(name: str) -> str:
    """What names of one kind share, such as F1 and F22."""
    if re.fullmatch(r"[A-Z]{3}\W?[A-Z]{3}", name):
        return "airports"
    return "letter" if len(name) == 1 and name.isalpha() else re.sub(r"^\D{1,3}\d.*|\d+", "9", name)


def loosely(name: str) -> str:
    """A name without what people and spreadsheets change by accident: case, spaces, zeros."""
    bare = "".join(unicodedata.normalize("NFKC", name).casefold().split())
    return re.sub(r"^0+(?=\d)|(?<=\d)\.0+$", "", bare) if bare[:1].isdecimal() else bare


def _have_twins(table: Table, names: list[str]) -> bool:
    """Whether two lines with one leg each have one cost, and nearly the same name."""
    if table.legs is None or _is_plural(table, table.legs):
        return False
    return len(set(zip(map(loosely, names), table.column(table.cost), strict=False))) < len(names)


def _is_plural(table: Table, place: int) -> bool:
    return bool(re.search("s$|list|path|sequence|route|tour", plain(table.header[place])))


def _is_marked(table: Table, place: int) -> bool:
    return are_marks(table.column(place))


def _marked_columns(table: Table) -> list[int]:
    return [place for place in table.others if table.header[place] and _is_marked(table, place)]


def _marks(table: Table, place: int) -> Mask:
    cells = table.column(place)
    meanings = {cell: mark_of(cell) for cell in dict.fromkeys(cells)}
    for cell in (cell for cell in meanings if meanings[cell] is None):
        raise InputError(
            f"{table.place(cells.index(cell))}: {quoted(cell)} under {table.title(place)} is not "
            f"0 or 1; if that column is no leg, give --ignore-columns {table.title(place)}"
        )
    return np.fromiter(map(meanings.get, cells), bool, len(cells))


def _siblings(table: Table, first: int) -> list[int]:
    """The columns with the same header but for a number, and those after them with none."""
    stems, free = [plain(cell).rstrip("0123456789") for cell in table.header], table.others
    siblings = [place for place in free if stems[place] == stems[first]]
    for place in range(max(siblings, default=first) + 1, len(stems)):
        if stems[place] not in ("", "unnamed") or place in (table.cost, table.name):
            break
        siblings += [place] * (place in free)
    return siblings


def _with_further_legs(
    table: Table, places: list[int], options: TableOptions, by_line: bool = True
) -> list[int]:
    """Adds the columns that also hold legs, such as "Return Flight". Asks about doubtful ones."""

    def words(place: int) -> list[set[str]]:
        return [
            set(re.findall(r"[^\s,;|\[\]()'\"]+", cell)) for cell in table.column(place)[:_SAMPLE]
        ]

    if not (others := [place for place in table.others if place not in places]):
        return places
    lines = [set().union(*cells) for cells in zip(*map(words, places), strict=True)]
    legs, kind, further = set().union(*lines), leg_word(table.header[places[0]]), []
    numbered = all(leg.isdigit() for leg in legs)
    for place in others:
        cells, own_kind = words(place), leg_word(table.header[place])
        held = set().union(*cells)
        adds = any(
            cell - (line if by_line else legs) for cell, line in zip(cells, lines, strict=True)
        )
        is_number = all(re.fullmatch(r"[-+.\d]+", word) for word in held)
        counts = is_number and (not numbered or _is_plural(table, place) or not own_kind)
        if not adds or counts or (_is_marked(table, place) and not held <= legs):
            continue
        if own_kind and (own_kind == kind or held & legs):
            further.append(place)
        elif (own_kind or len(held & legs) > len(held) / 2) and not options.legs_column:
            first = table.title(places[0])
            raise _legs_or_not(table, place, f"head it like {first}, with a number")
    return sorted(places + further)


def _legs_or_not(table: Table, place: int, remedy: str) -> InputError:
    title = table.title(place)
    return InputError(
        f"the column {title} may stand for legs or for something else; for legs, {remedy}, "
        f"and else give --ignore-columns {title}"
    )


def _flag_column(table: Table, legs: int) -> int | None:
    """In the long form, a column of 0 and 1 may say which lines count."""
    for place in (place for place in table.others if place != legs):
        values = set(map(mark_of, set(table.column(place))))
        is_named = re.fullmatch(_FLAG_HEADER, plain(table.header[place]))
        if not values >= {True, False}:
            continue
        if is_named:
            return place
        if None not in values and not re.fullmatch(
            "seq.*|pos.*|order|index|day", plain(table.header[place])
        ):
            title = table.title(place)
            raise InputError(
                f"a 0 under {title} may mean that the pairing lacks that line's leg, or something "
                f"else; give --value-column {title} or --ignore-columns {title}"
            )
    return None


def _separator(
    table: Table, places: list[int], columns: list[list[str]], options: TableOptions
) -> str | None:
    cells = columns[0] if len(columns) == 1 else [cell for column in columns for cell in column]
    if options.separator:
        return options.separator.strip(" ") or None
    if (separator := find_separator(cells)) or spaces_part_legs(cells):
        return separator
    if not any(_is_plural(table, place) for place in places):
        return WHOLE
    at = next(at for at, cell in enumerate(cells) if len(cell.split()) > 1)
    raise InputError(
        f"{table.place(at % len(columns[0]))}: {quoted(cells[at])} may be one leg or "
        f"{len(cells[at].split())}; give --separator ';' for one, or --separator ' ' to split it"
    )


def _check_one_separator(table: Table, lists: LegLists, separator: str | None) -> None:
    """With separators mixed, "A B" beside "A,B" could be one leg or two."""
    legs = set(lists.names)
    for leg in lists.names:
        parts = re.split(r"[\s,;]+", leg)
        if len(parts) > 1 and legs.issuperset(parts):
            raise InputError(
                f"{table.place(lists.first_with(leg))}: {quoted(leg)} may be one leg or "
                f"{len(parts)}; use one separator throughout, or confirm it with "
                f"--separator {separator!r}"
            )


def _joined(columns: list[list[str]]) -> LegLists:
    lines = (WHOLE.join(filter(None, cells)) for cells in zip(*columns, strict=True))
    return LegLists.from_cells(list(lines), WHOLE)


def _check_widths(table: Table) -> None:
    width = max(place for place, title in enumerate(table.header) if title) + 1
    for place in (place for place in reversed(table.others) if place >= width):
        at = next(at for at, cell in enumerate(table.column(place)) if cell)
        raise InputError(
            f"{table.place(at)}: {place + 1} cells stand under {width} headers; "
            "a cell that holds the delimiter needs quotes"
        )
