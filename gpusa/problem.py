"""The problem as its user states it."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpusa.core import limits
from gpusa.core.arrays import Columns, Ints, Mask, Reals, owners_of
from gpusa.core.exact import as_exact
from gpusa.core.names import checked_names, find_names
from gpusa.errors import InputError, listing, quoted
from gpusa.model.mixed.program import OVER, UNDER, Program, Unsettled
from gpusa.model.mixed.settled import Settled, is_wide


class Problem:
    """Choose columns of least total cost, so that each row's sum lies within its bounds.

    `matrix` is rows x columns, dense or `scipy.sparse`. By default each row is covered exactly
    once and each column is 0 or 1. `row_upper=inf` allows covering a row more than once and
    `row_lower=0` leaving it out. Each bound is one number, or one per row or column.
    `under_cost` and `over_cost` let a row miss its bounds, at that price for each unit.
    `continuous` marks columns, such as slacks, that need not be whole and that the others settle.
    """

    def __init__(
        self,
        costs: ArrayLike,
        matrix: Any,
        *,
        row_lower: ArrayLike = 1,
        row_upper: ArrayLike = 1,
        under_cost: ArrayLike = np.inf,
        over_cost: ArrayLike = np.inf,
        column_lower: ArrayLike = 0,
        column_upper: ArrayLike = 1,
        continuous: ArrayLike = False,
        maximize: bool = False,
        constant: float = 0.0,
        row_names: Iterable[object] | None = None,
        column_names: Iterable[object] | None = None,
    ) -> None:
        self._columns = _as_columns(matrix)
        rows, columns = self.shape
        self.row_names = checked_names(row_names, rows, "row")
        self.column_names = checked_names(column_names, columns, "column")
        self.costs = _numbers(costs, self.column_names, "cost", "column")
        self.row_lower = _numbers(row_lower, self.row_names, "lower bound", "row", -np.inf)
        self.row_upper = _numbers(row_upper, self.row_names, "upper bound", "row", np.inf)
        self.under_cost = _numbers(under_cost, self.row_names, "under_cost", "row", np.inf)
        self.over_cost = _numbers(over_cost, self.row_names, "over_cost", "row", np.inf)
        self.column_lower = _numbers(
            column_lower, self.column_names, "lower bound", "column", -np.inf
        )
        self.column_upper = _numbers(
            column_upper, self.column_names, "upper bound", "column", np.inf
        )
        self.continuous: Mask = (
            _numbers(continuous, self.column_names, "continuous flag", "column") != 0
        )
        self.maximize = bool(maximize)
        self.constant = float(_numbers(constant, ["objective"], "constant", "the")[0])
        # What a reader has to say: in any case, and if the problem proves infeasible.
        self._notices: tuple[str, ...] = ()
        self._infeasible_hint = ""
        # Each column's rows in the order that the user gave them.
        self._typed_rows: Ints = self._columns.rows
        self._check_entries()
        self._check_column_bounds()
        self._check_prices()
        self._settled = self._settle()

    @classmethod
    def from_lists(
        cls,
        costs: ArrayLike,
        columns: Iterable[Iterable[Hashable]],
        *,
        row_names: Iterable[Hashable] | None = None,
        column_names: Iterable[object] | None = None,
        **keywords: Any,
    ) -> "Problem":
        """Build from the names of the rows that each column covers.

        `row_names` lists all rows, so that one which no column covers is noticed. Without it,
        rows are numbered as they first appear. Other keywords are those of `Problem`.
        """
        lists = list(columns)
        names = checked_names(column_names, len(lists), "column")
        listed = None if row_names is None else list(row_names)
        places = {row: place for place, row in enumerate(listed or ())}
        rows: list[int] = []
        owners: list[int] = []
        for owner, column in enumerate(lists):
            where = f"column {quoted(names[owner])}"
            if isinstance(column, str) or not isinstance(column, Iterable):
                raise InputError(f"{where} must be a list of rows, not {quoted(column)}")
            covered = list(column)
            if len(set(covered)) < len(covered):
                repeated = Counter(covered).most_common(1)[0][0]
                raise InputError(f"{where} covers row {quoted(repeated)} twice")
            for row in covered:
                if listed is not None and row not in places:
                    raise InputError(f"{where} covers {quoted(row)}, which is not a listed row")
                rows.append(places.setdefault(row, len(places)))
            owners += [owner] * len(covered)
        listed = list(places) if listed is None else listed
        matrix = Columns.from_entries((len(listed), len(lists)), rows, owners)
        problem = cls(costs, matrix, row_names=listed, column_names=names, **keywords)
        problem._typed_rows = np.array(rows, np.int32)
        return problem

    def with_row(
        self,
        coefficients: ArrayLike | Mapping[str, float],
        *,
        lower: float = -np.inf,
        upper: float = np.inf,
        name: str | None = None,
        under_cost: float = np.inf,
        over_cost: float = np.inf,
    ) -> "Problem":
        """A copy with one more row, such as a fleet size or a limit per base.

        `coefficients` is one number for all columns, one per column, or a dict by column name.
        """
        rows, columns = self.shape
        if isinstance(coefficients, Mapping):
            places = find_names(self.column_names, coefficients)
            unknown = [key for key, at in zip(coefficients, places, strict=True) if at is None]
            if unknown:
                raise InputError(f"no column is named {listing(map(quoted, unknown))}")
            by_place = dict(zip(places, coefficients.values(), strict=True))
            coefficients = [by_place.get(column, 0.0) for column in range(columns)]
        added = _numbers(coefficients, self.column_names, "coefficient", "column")
        old = self._columns
        matrix = Columns.from_entries(
            (rows + 1, columns),
            np.append(old.rows, np.full(columns, rows)),
            np.append(owners_of(old.start), np.arange(columns)),
            np.append(old.all_values(), added),
        )
        problem = Problem(
            self.costs,
            matrix,
            row_lower=[*self.row_lower, lower],
            row_upper=[*self.row_upper, upper],
            under_cost=[*self.under_cost, under_cost],
            over_cost=[*self.over_cost, over_cost],
            column_lower=self.column_lower,
            column_upper=self.column_upper,
            continuous=self.continuous,
            maximize=self.maximize,
            constant=self.constant,
            row_names=[*self.row_names, f"side{rows}" if name is None else name],
            column_names=self.column_names,
        )
        problem._typed_rows = np.insert(self._typed_rows, old.start[1:][added != 0], rows)
        return problem

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return self._columns.row_count, self._columns.column_count

    @property
    def matrix(self) -> Any:
        """A copy of the matrix, as a `scipy.sparse.csc_array`."""
        from scipy.sparse import csc_array

        columns = self._columns
        return csc_array((columns.all_values(), columns.rows, columns.start), self.shape, copy=True)

    def __repr__(self) -> str:
        return f"<Problem with {self.shape[0]} rows and {self.shape[1]} columns>"

    def _check_entries(self) -> None:
        columns = self._columns
        for entry in np.flatnonzero(~(np.abs(columns.values) <= limits.LARGEST_NUMBER))[:1]:
            column = self.column_names[int(np.searchsorted(columns.start, entry, "right")) - 1]
            raise InputError(
                f"the entry in row {quoted(self.row_names[columns.rows[entry]])} and column "
                f"{quoted(column)} is {columns.values[entry]}; {_FINITE}"
            )

    def _check_column_bounds(self) -> None:
        lower, upper = self.column_lower, self.column_upper
        no_whole = np.floor(upper + 1e-9) < np.ceil(lower - 1e-9)
        for j in np.flatnonzero(np.where(self.continuous, lower > upper, no_whole))[:1]:
            raise InputError(
                f"column {quoted(self.column_names[j])} has the bounds "
                f"{lower[j]:g} and {upper[j]:g}; "
                f"no {'' if self.continuous[j] else 'whole '}number lies between them"
            )

    def _check_prices(self) -> None:
        for what, prices in (("under_cost", self.under_cost), ("over_cost", self.over_cost)):
            for row in np.flatnonzero(prices < 0)[:1]:
                raise InputError(
                    f"the {what} of row {quoted(self.row_names[row])} is {prices[row]:g}; "
                    "it is a penalty, also when maximising, and cannot be negative"
                )
        for row in np.flatnonzero(self._is_soft & (self.row_lower > self.row_upper))[:1]:
            name = quoted(self.row_names[row])
            raise InputError(f"row {name} has a price, and a lower bound above its upper one")

    @property
    def _is_soft(self) -> Mask:
        return (self.under_cost < np.inf) | (self.over_cost < np.inf)

    def _program(self) -> Program:
        costs = -self.costs if self.maximize else self.costs
        constant = (-1 if self.maximize else 1) * as_exact(self.constant)
        lower = np.where(self.under_cost > 0, self.row_lower, -np.inf)
        upper = np.where(self.over_cost > 0, self.row_upper, np.inf)
        prices = {
            side: np.where(np.isfinite(bound), given, np.inf)
            for side, given, bound in (
                (UNDER, self.under_cost, lower),
                (OVER, self.over_cost, upper),
            )
            if given.min(initial=np.inf) < np.inf
        }
        bounds = lower, upper, self.column_lower, self.column_upper
        return Program(costs, constant, self._columns, *bounds, self.continuous, prices=prices)

    def _settle(self) -> Settled | None:
        lower, upper = self.column_lower, self.column_upper
        may_be_slack = (upper - lower > 1) & (np.diff(self._columns.start) == 1)
        if not (self.continuous | is_wide(lower, upper) | may_be_slack).any():
            return None
        try:
            return Settled(self._program())
        except Unsettled as error:
            first, *others = (self.column_names[j] for j in error.columns)
            likewise = f" (likewise {listing(others, 4)})" if others else ""
            raise Unsettled(
                f"variable {quoted(first)} is {error.reason}{likewise}", error.columns
            ) from None


_FINITE = f"it must be a finite number of size at most {limits.LARGEST_NUMBER:g}"


def _numbers(
    given: ArrayLike, names: Sequence[str], what: str, of: str, infinite: float = 0.0
) -> Reals:
    """One checked, read-only number per name. Only the `infinite` infinity may stand in it."""
    try:
        values = np.array(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"each {of} {what} must be a number: {error}") from None
    if values.ndim > 1 or (values.ndim == 1 and len(values) != len(names)):
        count = " x ".join(map(str, values.shape))
        raise InputError(f"there are {count} {what}s for {len(names)} {of}s")
    usable = (np.abs(values) <= limits.LARGEST_NUMBER) | (values == infinite)
    for place in np.flatnonzero(~usable)[: min(len(names), 1)]:
        name, value = quoted(names[place]), values.flat[place]
        raise InputError(f"the {what} of {of} {name} is {value}; {_FINITE}")
    return np.broadcast_to(values, len(names))


def _as_columns(matrix: Any) -> Columns:
    if isinstance(matrix, Columns):
        limits.check_size(matrix.row_count, matrix.column_count)
        return matrix
    if not hasattr(matrix, "tocoo"):
        try:
            matrix = np.asarray(matrix, dtype=np.float64)
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"the matrix must be a rectangle of numbers: {error}") from None
    if len(matrix.shape) != 2:
        raise InputError(f"the matrix must be rows x columns, not of shape {matrix.shape}")
    shape = int(matrix.shape[0]), int(matrix.shape[1])
    limits.check_size(*shape)
    if isinstance(matrix, np.ndarray):
        columns, rows = np.nonzero(matrix.T)
        return Columns.from_entries(shape, rows, columns, matrix[rows, columns])
    packed = matrix.tocsc().astype(np.float64, copy=True)
    packed.sum_duplicates()
    packed.eliminate_zeros()
    values = np.empty(0) if np.all(packed.data == 1) else packed.data
    start, sorted_rows = packed.indptr.astype(np.int64), packed.indices.astype(np.int32, copy=False)
    return Columns(shape[0], start, sorted_rows, values)
