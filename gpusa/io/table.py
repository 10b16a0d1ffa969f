"""A table of pairings as a Problem: legs in one cell, in many, as a 0/1 matrix, or in long form."""

import re
from collections import Counter

from gpusa.errors import InputError, listing, quoted
from gpusa.io.cells import (
    MARKS,
    TRUE_MARKS,
    find_separator,
    read_costs,
    split_legs,
)
from gpusa.io.grid import Grid
from gpusa.io.headers import Table, find_table, plain
from gpusa.io.legs import listed_legs
from gpusa.options import TableOptions
from gpusa.problem import Problem

Lists = list[list[str]]


def read_table(grid: Grid, options: TableOptions) -> Problem:
    table = find_table(grid, options)
    places, notices = table.places(), list(grid.notices)
    names = table.column(table.name) if table.name is not None else None
    layout = options.layout or _recognised_layout(table)
    all_legs = listed_legs(options.legs)
    if layout == "matrix":
        lists, marked = _from_matrix(table, _matrix_columns(table, strict=True))
        all_legs = all_legs or marked
    elif table.legs is None:
        raise InputError("no header for the legs was found; name it with --legs-column")
    elif layout == "cells":
        lists = _from_cells(table, table.legs)
    else:
        _check_widths(table)
        cells = table.column(table.legs)
        if layout == "long":
            lists = [[cell] if cell else [] for cell in cells]
        else:
            lists = _from_list(cells, places, options.separator)
            if not (options.layout or options.legs_column):
                notices += _compare_with_matrix(table, lists, all_legs)
    cost_cells = table.column(table.cost)
    if layout == "long":
        if names is None:
            raise InputError("the long form needs the pairings' names; give --name-column")
        names, cost_cells, lists, places = _grouped(names, cost_cells, lists, places)
    costs = read_costs(cost_cells, places, options.decimal, grid.delimiter)
    names = names or [f"P{number}" for number in range(1, len(lists) + 1)]
    _check_pairings(names, lists, places, all_legs)
    notices += _doubtful_legs(lists)
    problem = Problem.from_lists(costs, lists, row_names=all_legs, column_names=names)
    problem._notices = tuple(notices)
    return problem


def _recognised_layout(table: Table) -> str:
    if table.legs is None:
        if _matrix_columns(table, strict=False):
            return "matrix"
        raise InputError(
            f"no header for the legs is among {listing(map(quoted, table.header))}; "
            "name it with --legs-column"
        )
    siblings = _sibling_columns(table, table.legs)
    if len(siblings) > 1 or re.search(r"\d$", table.header[table.legs]):
        values = {cell.lower() for place in siblings for cell in table.column(place)}
        if values <= MARKS:
            return "matrix"
        if not any(find_separator(table.column(place)) for place in siblings):
            return "cells"
    names = table.column(table.name) if table.name is not None else []
    legs = table.column(table.legs)
    if len(set(names)) == len(names) or find_separator(legs) or any(leg[:1] == "[" for leg in legs):
        return "list"
    # Repeated names mean the long form, unless the cells look like lists parted by spaces.
    singular = not re.search("s$|list|path|sequence", plain(table.header[table.legs]))
    return "long" if singular or not any(" " in leg for leg in legs) else "list"


def _sibling_columns(table: Table, first: int) -> list[int]:
    """The columns with the same header but for a number, and those after them with none."""
    width = max(len(cells) for _, cells in table.rows)
    stems = [plain(cell).rstrip("0123456789") for cell in table.header] + [""] * width
    taken = (table.cost, table.name)
    siblings = [k for k in range(width) if stems[k] == stems[first] and k not in taken]
    last = max(siblings, default=first)
    while last + 1 < width and last + 1 not in taken and stems[last + 1] in ("", "unnamed"):
        siblings.append(last := last + 1)
    return siblings


def _from_cells(table: Table, first: int) -> Lists:
    places = _sibling_columns(table, first)
    if len(places) == 1:
        places = [k for k in range(first, len(table.header)) if k not in (table.cost, table.name)]
    return [[cells[k] for k in places if k < len(cells) and cells[k]] for _, cells in table.rows]


def _from_list(cells: list[str], places: list[str], given: str | None) -> Lists:
    separator = (given.strip(" ") or None) if given else find_separator(cells)
    lists = []
    for cell, place in zip(cells, places, strict=True):
        try:
            lists.append(split_legs(cell, separator))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    # With separators mixed, "A B" beside "A,B" could be one leg or two.
    legs = {leg for covered in lists for leg in covered} if separator and not given else set()
    for covered, place in zip(lists, places, strict=True):
        for leg in covered if legs else ():
            parts = re.split(r"[\s,;]+", leg)
            if len(parts) > 1 and legs.issuperset(parts):
                raise InputError(
                    f"{place}: {quoted(leg)} may be one leg or {len(parts)}; "
                    f"use one separator throughout, or confirm it with --separator {separator!r}"
                )
    return lists


def _matrix_columns(table: Table, strict: bool) -> list[int]:
    """The columns of marks. In strict mode, one that is mostly marks must be so throughout."""
    found = []
    for place, header in enumerate(table.header):
        if place in (table.cost, table.name) or not header:
            continue
        cells = table.column(place)
        strays = [k for k, cell in enumerate(cells) if cell.lower() not in MARKS]
        if strays and strict and len(strays) <= len(cells) / 2:
            cell = cells[strays[0]]
            raise InputError(
                f"{table.places()[strays[0]]}: {quoted(cell)} under {quoted(header)} is not 0 or 1"
            )
        found += [] if strays else [place]
    return found


def _from_matrix(table: Table, places: list[int]) -> tuple[Lists, list[str]]:
    _check_widths(table)
    legs = [table.header[place] for place in places]
    if not legs:
        raise InputError("no column holds only 0 and 1, as a matrix would")
    if len(set(legs)) < len(legs):
        raise InputError(f"the header names leg {quoted(Counter(legs).most_common(1)[0][0])} twice")
    lists = [
        [
            leg
            for k, leg in zip(places, legs, strict=True)
            if k < len(cells) and cells[k].lower() in TRUE_MARKS
        ]
        for _, cells in table.rows
    ]
    return lists, legs


def _compare_with_matrix(table: Table, lists: Lists, all_legs: list[str] | None) -> list[str]:
    """Some tables hold both lists and a matrix, which must agree. Returns notices."""
    listed = {leg for covered in lists for leg in covered}
    if len(listed & set(table.header)) < max(len(listed) / 2, 1):
        return []
    marked, legs = _from_matrix(table, _matrix_columns(table, strict=False))
    for place, first, second in zip(table.places(), lists, marked, strict=True):
        if differing := sorted(set(first) ^ set(second)):
            raise InputError(
                f"{place}: the list and the 0/1 columns differ in {listing(differing)}; "
                "pick one with --layout list or --layout matrix"
            )
    # Such a column is usually the depot, and no leg.
    unused = [leg for leg in legs if leg not in listed]
    notice = f"No pairing has {listing(unused)}, so it is left out; --legs can require it."
    return [notice] if unused and not all_legs else []


def _check_widths(table: Table) -> None:
    for number, cells in table.rows:
        if len(cells) > len(table.header):
            raise InputError(
                f"{table.unit} {number}: {len(cells)} cells stand under {len(table.header)} "
                "headers; a cell that holds the delimiter needs quotes"
            )


def _grouped(
    names: list[str], costs: list[str], lists: Lists, places: list[str]
) -> tuple[list[str], list[str], Lists, list[str]]:
    """Joins the lines of each pairing. Its cost stands on one of them, or alike on all."""
    stated: dict[str, tuple[str, str]] = {}
    legs: dict[str, list[str]] = {}
    name = ""
    for given, cost, covered, place in zip(names, costs, lists, places, strict=True):
        name = given or name  # Merged cells leave the name on the first line only.
        legs.setdefault(name, []).extend(covered)
        first, first_place = stated.get(name, ("", place))
        if first and cost and first != cost and _differ([first, cost], [first_place, place]):
            raise InputError(
                f"{place}: pairing {quoted(name)} costs {cost} here and {first} at {first_place}; "
                "give each pairing one name and one cost"
            )
        stated[name] = (first, first_place) if first or not cost else (cost, place)
    return (
        list(legs),
        [c for c, _ in stated.values()],
        list(legs.values()),
        [p for _, p in stated.values()],
    )


def _differ(costs: list[str], places: list[str]) -> bool:
    return len(set(read_costs(costs, places, None, ""))) > 1


def _check_pairings(
    names: list[str], lists: Lists, places: list[str], all_legs: list[str] | None
) -> None:
    seen: dict[str, int] = {}
    known = set(all_legs or ())
    for at, (name, legs, place) in enumerate(zip(names, lists, places, strict=True)):
        if not name:
            raise InputError(f"{place}: the pairing has no name")
        if seen.setdefault(name, at) != at:
            raise InputError(
                f"{place}: the name {quoted(name)} was already used at {places[seen[name]]}"
            )
        if not legs:
            raise InputError(f"{place}: pairing {quoted(name)} has no legs")
        if len(set(legs)) < len(legs):
            repeated = Counter(legs).most_common(1)[0][0]
            raise InputError(f"{place}: pairing {quoted(name)} has leg {quoted(repeated)} twice")
        if known and not known.issuperset(legs):
            stray = next(leg for leg in legs if leg not in known)
            raise InputError(f"{place}: leg {quoted(stray)} is not in the list of legs")


def _doubtful_legs(lists: Lists) -> list[str]:
    """Names are kept as written, so f1 and F1 are two legs. That is rarely meant."""
    spellings: dict[str, str] = {}
    for leg in dict.fromkeys(leg for legs in lists for leg in legs):
        if (other := spellings.setdefault(leg.casefold(), leg)) != leg:
            return [
                f"Legs {quoted(other)} and {quoted(leg)} differ only in case, and count as two."
            ]
    return []
