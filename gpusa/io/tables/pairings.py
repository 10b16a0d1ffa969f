"""A table of pairings as a Problem, with a line that says how it was read."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import compress
from unicodedata import normalize

import numpy as np

from gpusa.core.arrays import Ints, Reals
from gpusa.core.names import Distinct, Numbered
from gpusa.errors import InputError, listing, quoted
from gpusa.io.tables import layouts
from gpusa.io.tables.cells import read_costs
from gpusa.io.tables.grid import Grid
from gpusa.io.tables.headers import Table, find_table, leg_word
from gpusa.io.tables.layouts import LayoutMatch
from gpusa.io.tables.leg_file import listed_legs
from gpusa.io.tables.leg_lists import LegLists
from gpusa.options import TableOptions
from gpusa.problem import Problem

Place = Callable[[int], str]
_COVER_HINT = " If a leg may be covered more than once, give --cover."
_DEPOT_NAME = re.compile(r"depot|warehouse|distribution|^(hub|base|home|dc|0)$", re.I)


def read_table(grid: Grid, options: TableOptions) -> Problem:
    table, all_legs = find_table(grid, options), listed_legs(options.legs)
    # A bad cell can hide what its column is, so only one with an unrelated header is let be.
    suspect = [
        k
        for k in table.others
        if table.legs is None or not table.header[k] or leg_word(table.header[k])
    ]
    table.check_cells([table.cost, table.name, table.legs, table.flag, *suspect])
    layout = options.layout or layouts.recognised_layout(table)
    table.check_cells(table.others if layout != "list" else ())
    reading, notices = _legs(table, layout, options, all_legs)
    names = table.shown(table.name) if table.name is not None else None
    lists, place = reading.lists, table.place
    if layout != "long":
        costs = read_costs(table.column(table.cost), place, options.decimal, grid.delimiter)
    elif names is None:
        raise InputError("the long form needs the pairings' names; give --name-column")
    else:
        names, groups, firsts = _groups(names)
        lists, place = lists.grouped(groups), lambda at: table.place(firsts[at])
        if not options.layout:
            cells = table.column(table.cost)
            _check_spellings(names, [cells[line] for line in firsts], lists, place)
        costs = _group_costs(table, names, groups, options)

    labels = Numbered("P", len(costs), 1) if names is None else _distinct(names, place)
    for at in np.flatnonzero(np.diff(lists.start) == 0)[:1]:
        raise InputError(f"{place(at)}: pairing {quoted(labels[at])} has no legs")
    depots = _depots(lists, options, layout != "matrix")
    lists = _among(lists.without(depots), all_legs, depots, place)
    columns, repeating = lists.as_columns()
    if repeating is not None:
        raise InputError(f"{place(repeating)}: {_repeat(labels[repeating], lists.of(repeating))}")
    most = np.inf if options.cover else 1
    problem = Problem(costs, columns, row_upper=most, row_names=lists.names, column_names=labels)
    summary = _summary(table, layout, reading, depots)
    may_cover = not options.cover and np.bincount(columns.rows, minlength=len(lists.names)).all()
    problem._typed_rows, problem._infeasible_hint = (
        lists.legs,
        summary + _COVER_HINT * bool(may_cover),
    )
    problem._notices = (*grid.notices, *notices, *_doubtful_legs(lists.names), summary)
    return problem


def _legs(
    table: Table, layout: str, options: TableOptions, all_legs: list[str] | None
) -> tuple[LayoutMatch, list[str]]:
    """Each line's legs, and notices."""
    if table.flag is not None and layout != "long":
        raise InputError(f"value_column applies to the long layout, and this is read as {layout}")
    if layout == "matrix":
        return layouts.read_matrix(table, options, all_legs), []
    if table.legs is None:
        raise InputError("no header for the legs was found; name it with --legs-column")
    read = {"list": layouts.read_list, "cells": layouts.read_cells, "long": layouts.read_long}
    reading = read[layout](table, table.legs, options)
    if layout != "list" or options.layout or options.legs_column:
        return reading, []
    reading, unused = layouts.compare_with_matrix(table, reading)
    # Such a column is usually the depot, and no leg.
    notice = f"No pairing has {listing(unused)}, so it is left out; --legs can require it."
    return reading, [notice] if unused and not all_legs else []


def _summary(table: Table, layout: str, reading: LayoutMatch, depots: list[str]) -> str:
    is_wide = layout == "matrix" or "0/1" in reading.text
    shown = (
        reading.places[:1] if layout == "long" or "0/1 columns" in reading.text else reading.places
    )
    parts = [f"cost in {table.title(table.cost)}"]
    parts.append(f"{reading.text} {listing(map(table.title, shown), 4 if is_wide else 8)}")
    parts += [] if table.name is None else [f"names in {table.title(table.name)}"]
    parts += [f"depot {listing(map(quoted, depots))}"] if depots else []
    ignored = sorted({*table.others, *table.ignored} - {*reading.places})
    parts.append(f"ignored: {listing(map(table.title, ignored), 30) or 'nothing'}")
    return f"The table was read with --layout {layout}: {'; '.join(parts)}."


def _groups(names: list[str]) -> tuple[list[str], Ints, Ints]:
    """The pairings, the one of each line, and their first lines. A blank name continues."""
    places: dict[str, int] = {}
    named = np.fromiter(map(bool, names), bool, len(names))
    named[0] = True
    if not "".join(names).isascii():  # An accent may be typed as one character or as two.
        spelled: dict[str, str] = {}
        names = [spelled.setdefault(normalize("NFC", name), name) for name in names]
    own = [places.setdefault(name, len(places)) for name in compress(names, named.tolist())]
    groups = np.array(own)[np.cumsum(named) - 1]
    return list(places), groups, np.unique(groups, return_index=True)[1]


def _check_spellings(names: list[str], costs: list[str], lists: LegLists, place: Place) -> None:
    """Asks about two pairings that could be one whose name is spelled in two ways."""
    seen: dict[str, int] = {}
    for at, name in enumerate(names):
        other = seen.setdefault(layouts.loosely(name), at)
        is_cost_alike = other != at and len({costs[at], costs[other]} - {""}) < 2
        if is_cost_alike and set(lists.of(at)).isdisjoint(lists.of(other)):
            raise InputError(
                f"{place(at)}: {quoted(name)} and {quoted(names[other])} at {place(other)} may be "
                "one pairing or two; for one, spell them alike, and for two, give --layout long"
            )


def _group_costs(table: Table, names: list[str], groups: Ints, options: TableOptions) -> Reals:
    """A pairing's cost stands on one of its lines, or alike on all."""
    cells = table.column(table.cost)
    lines = np.flatnonzero(np.fromiter(map(bool, cells), bool, len(cells)))
    given, owners = list(filter(None, cells)), groups[lines]
    costs = read_costs(
        given, lambda at: table.place(lines[at]), options.decimal, table.grid.delimiter
    )
    priced, firsts = np.unique(owners, return_index=True)
    for group in np.setdiff1d(np.arange(len(names)), priced)[:1]:
        raise InputError(f"{table.place(int(np.argmax(groups == group)))}: the cost is empty")
    for at in np.flatnonzero(costs != costs[firsts][owners])[:1]:
        first = firsts[owners[at]]
        raise InputError(
            f"{table.place(lines[at])}: pairing {quoted(names[owners[at]])} costs {given[at]} here "
            f"and {given[first]} at {table.place(lines[first])}; "
            "give each pairing one name and one cost"
        )
    return costs[firsts]


def _distinct(names: list[str], place: Place) -> Distinct:
    if not all(names):
        raise InputError(f"{place(names.index(''))}: the pairing has no name")
    seen: dict[str, int] = {}
    for at, name in enumerate(names if len(set(names)) < len(names) else ()):
        if seen.setdefault(name, at) != at:
            raise InputError(
                f"{place(at)}: the name {quoted(name)} was already used at {place(seen[name])}"
            )
    return Distinct(names)


def _depots(lists: LegLists, options: TableOptions, is_ordered: bool) -> list[str]:
    """The depots that the user names. A stop at one end of every route is asked about."""
    depots = options.listed("depot", lists.names)
    for depot in (depot for depot in depots if depot not in lists.names):
        raise InputError(
            f"no pairing has the depot {quoted(depot)}; stops are {listing(lists.names)}"
        )
    if options.layout or options.legs is not None or not is_ordered or len(lists.start) < 3:
        return depots
    for ends in (lists.legs[lists.start[:-1]], lists.legs[lists.start[1:] - 1]):
        name = lists.names[ends[0]]
        if name in depots or np.any(ends != ends[0]) or lists.of(0).count(name) > 1:
            continue
        is_odd = list(map(layouts.shape, lists.names)).count(layouts.shape(name)) == 1
        if _DEPOT_NAME.search(name) or (is_odd and len(ends) > 2):
            raise InputError(
                f"every pairing has {quoted(name)} at one end; for a depot that they share, give "
                f"--depot {quoted(name)}, and for a leg to cover once, confirm the --layout"
            )
    return depots


def _among(
    lists: LegLists, all_legs: list[str] | None, depots: list[str], place: Place
) -> LegLists:
    if not all_legs:
        return lists
    known, used = set(all_legs), np.bincount(lists.legs, minlength=len(lists.names)) > 0
    for stray in (name for name in compress(lists.names, used) if name not in known):
        where = place(lists.first_with(stray))
        raise InputError(f"{where}: leg {quoted(stray)} is not in the list of legs")
    return lists.numbered_as([leg for leg in all_legs if leg not in depots])


def _repeat(name: str, legs: list[str]) -> str:
    leg = Counter(legs).most_common(1)[0][0]
    is_depot = legs[0] == leg == legs[-1] or _DEPOT_NAME.search(leg)
    advice = f"; if routes share it and it needs no cover, give --depot {quoted(leg)}"
    return f"pairing {quoted(name)} has leg {quoted(leg)} twice{advice if is_depot else ''}"


def _doubtful_legs(legs: list[str]) -> list[str]:
    """Names are kept as written, so f1 and F1 are two legs. That is rarely meant."""
    spellings: dict[str, str] = {}
    for leg in legs:
        if (other := spellings.setdefault(leg.casefold(), leg)) != leg:
            return [
                f"Legs {quoted(other)} and {quoted(leg)} differ only in case, and count as two."
            ]
    return []
