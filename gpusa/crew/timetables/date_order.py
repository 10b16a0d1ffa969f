"""Whether a timetable's dates put the day or the month first."""

from functools import cache

from gpusa.crew.timetables.columns import Line
from gpusa.crew.timetables.headers import SIDES
from gpusa.crew.timetables.moments import read_cell
from gpusa.crew.timetables.reading import DATE_ORDERS
from gpusa.errors import InputError, quoted

_DATED_ROLES = (
    *(f"{s} {kind}" for s in SIDES for kind in ("date", "time")),
    "first date",
    "last date",
)


def date_order(lines: list[Line], given: str | None, needs_dates: bool) -> int:
    """Which of a cell's two dates counts: the only reading that all dates allow."""
    read = cache(read_cell)
    dated = [
        (line, text, cell.dates)
        for line in lines
        for role in _DATED_ROLES
        if (text := line.cells.get(role)) and (cell := read(text)) and cell.dates
    ]
    orders = [k for k, name in enumerate(DATE_ORDERS) if given in (None, name)]
    misfits = {k: [each for each in dated if each[2][k] is None] for k in orders}
    order = min(orders, key=lambda k: len(misfits[k]))
    for line, text, _ in misfits[order][:1]:
        raise InputError(
            f"{line.place}: {quoted(text)} is no date in the order {DATE_ORDERS[order]}"
        )
    matters = needs_dates or len({dates for _, _, dates in dated}) > 1
    is_open = matters and len(orders) > 1 and not any(misfits.values())
    for line, text, (first, second) in dated if is_open else ():
        if first != second:
            raise InputError(
                f"{line.place}: {quoted(text)} may be {first:%d %B} or {second:%d %B}; "
                "give --date-order dmy or --date-order mdy"
            )
    return order
