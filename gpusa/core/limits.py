"""The largest inputs that gpusa accepts. docs/formats.md states them."""

from gpusa.errors import InputError

MOST_ROWS = 1_000_000
MOST_COLUMNS = 100_000_000
MOST_BYTES = 8 * 2**30
MOST_INTEGER_RANGE = 1_000
MOST_STEPS = 2**24  # Of a continuous variable, or of an integer that only the rows bound.
LARGEST_NUMBER = 1e18


def check_size(rows: int, columns: int) -> None:
    for count, most, what in ((rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns")):
        if count > most:
            raise InputError(f"{count:,} {what} are more than the limit of {most:,}")
