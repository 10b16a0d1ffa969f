"""What a solve returns, and its stored form."""

from copy import deepcopy
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

from gpusa.errors import InputError

FORMAT_VERSION = 1


class Record:
    """Lets code read a result's parts as it reads the JSON: `entry["objective"]`."""

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of an earlier release lacks the fields that were added since."""
        added = (each for each in fields(self) if each.name not in state)  # type: ignore[arg-type]
        defaults = {
            each.name: each.default if each.default_factory is MISSING else each.default_factory()
            for each in added
        }
        vars(self).update(state | defaults)


@dataclass(frozen=True)
class Improvement(Record):
    seconds: float
    objective: float
    bound: float | None
    source: str


@dataclass(frozen=True)
class Solution(Record):
    objective: float
    indices: list[int]
    columns: list[str]
    values: list[float]


@dataclass(frozen=True)
class Nearest(Solution):
    """The choice that came closest to a solution."""

    broken_rows: list[str]


@dataclass(frozen=True)
class MissedRow(Record):
    """A row that a solution pays to miss."""

    name: str
    amount: float  # Its sum less its bound: negative where it falls short.
    cost: float


@dataclass(frozen=True)
class GeneratedColumn(Record):
    """A chosen column that came from the user's `price`."""

    name: str
    cost: float
    rows: dict[str, float]


@dataclass(frozen=True)
class RunOutcome(Record):
    seed: int
    status: str
    objective: float | None
    seconds: float
    steps: int


@dataclass(frozen=True)
class Spread(Record):
    """Over the runs that found a solution."""

    best: float
    mean: float
    worst: float
    hits: int


@dataclass(frozen=True)
class LpResult(Record):
    """The LP relaxation of a problem as it was stated. docs/python.md describes each field."""

    status: str
    bound: float | None
    duals: list[float] = field(repr=False)
    reduced_costs: list[float] = field(repr=False)
    values: list[float] | None = field(repr=False)


@dataclass(frozen=True)
class Result(Record):
    """The outcome of `gpusa.solve`. docs/python.md describes each field."""

    status: str
    objective: float | None
    bound: float | None
    gap: float | None
    indices: list[int]
    columns: list[str]
    values: list[float]
    seconds: float
    backend: str
    seed: int
    live_columns: int
    history: list[Improvement] = field(repr=False)
    stopped_by: str | None = None
    uncovered_rows: list[str] = field(default_factory=list, repr=False)
    conflict_rows: list[str] = field(default_factory=list, repr=False)
    nearest: Nearest | None = field(default=None, repr=False)
    alternatives: list[Solution] = field(default_factory=list, repr=False)
    runs: list[RunOutcome] = field(default_factory=list, repr=False)
    spread: Spread | None = field(default=None, repr=False)
    notices: list[str] = field(default_factory=list, repr=False)
    phase_seconds: dict[str, float] = field(default_factory=dict, repr=False)
    missed_rows: list[MissedRow] = field(default_factory=list, repr=False)
    generated: list[GeneratedColumn] = field(default_factory=list, repr=False)
    gpu_share: float = field(default=0.0, repr=False)
    no_gpu_reason: str | None = field(default=None, repr=False)
    lp: LpResult | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {"format_version": FORMAT_VERSION, **as_plain(self)}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Result":
        """The reverse of `to_dict`, for this and every earlier format version."""
        version = stored.get("format_version")
        if version != FORMAT_VERSION:
            raise InputError(f"this gpusa reads results of format {FORMAT_VERSION}, not {version}")
        try:
            stored = deepcopy(_ADDED_FIELDS) | stored
            values = {entry.name: stored[entry.name] for entry in fields(cls)}
            for name, kind in _LISTS.items():
                values[name] = [kind(**entry) for entry in values[name]]
            for name, kind in _OPTIONALS.items():
                values[name] = values[name] and kind(**values[name])
        except (KeyError, TypeError) as error:
            raise InputError(f"the stored result is damaged: {error}") from None
        return cls(**values)


# Early releases lack these.
_ADDED_FIELDS: dict[str, Any] = {"phase_seconds": {}, "missed_rows": [], "generated": []}
_ADDED_FIELDS |= {"gpu_share": 0.0, "no_gpu_reason": None, "lp": None}
_LISTS: dict[str, type] = {
    "history": Improvement,
    "alternatives": Solution,
    "runs": RunOutcome,
    "missed_rows": MissedRow,
    "generated": GeneratedColumn,
}
_OPTIONALS: dict[str, type] = {"nearest": Nearest, "spread": Spread, "lp": LpResult}


def as_plain(value: Any) -> Any:
    """As `dataclasses.asdict`, which would take seconds over a million names."""
    if isinstance(value, Record):
        return {name: as_plain(part) for name, part in vars(value).items()}
    if isinstance(value, list):
        return list(map(as_plain, value) if value and isinstance(value[0], Record) else value)
    return value


def relative_gap(objective: float | None, bound: float | None, fixed: float = 0) -> float | None:
    """`fixed` is a part of both that no search can change. It would make the gap look small."""
    if objective is None or bound is None:
        return None
    return abs(objective - bound) / (abs(objective - fixed) or abs(bound - fixed) or 1.0)
