"""What `gpusa.roster` returns, and its stored form."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

from gpusa.errors import InputError
from gpusa.result import Improvement, Record, RunOutcome, as_plain, relative_gap

ROSTER_FORMAT_VERSION = 1


@dataclass(frozen=True)
class PersonRoster(Record):
    name: str
    base: str
    rank: str
    pairings: list[str]
    credit: float
    target_credit: float | None
    days_off: int
    granted: float
    denied: float
    margins: dict[str, float]  # By rule: how far the roster is from breaking it.
    activities: list[dict[str, Any]]
    absences: list[list[str]]  # The first and the last day of each.
    days_asked: list[list[str]]  # The same, of each request for days off.


@dataclass(frozen=True)
class OpenSeat(Record):
    pairing: str
    rank: str
    reason: str


@dataclass(frozen=True)
class DeniedDays(Record):
    name: str
    first_day: str
    last_day: str
    instead: list[str]


@dataclass(frozen=True)
class PersonChange(Record):
    """Against the roster that was the start."""

    name: str
    removed: list[str]  # By the start's names.
    added: list[str]
    altered: list[str]  # They keep these pairings, which now have other legs.


@dataclass(frozen=True)
class Roster(Record):
    """The outcome of `gpusa.roster`. docs/rosters.md describes each field."""

    status: str
    objective: float
    bound: float | None
    gap: float | None
    granted: float
    denied: float
    seconds: float
    first_day: str
    last_day: str
    stopped_by: str | None
    rosters: list[PersonRoster] = field(repr=False)
    open: list[OpenSeat] = field(repr=False)
    denied_days: list[DeniedDays] = field(repr=False)
    pairings: list[dict[str, Any]] = field(repr=False)
    changes: list[PersonChange] | None = field(repr=False)
    change_total: float = field(repr=False)
    now: str | None = field(repr=False)
    rules: dict[str, Any] = field(repr=False)
    reading: dict[str, Any] = field(repr=False)
    history: list[Improvement] = field(repr=False)
    notices: list[str] = field(repr=False)
    warnings: list[str] = field(repr=False)
    runs: list[RunOutcome] = field(default_factory=list, repr=False)
    phase_seconds: dict[str, float] = field(default_factory=dict, repr=False)
    gpu_share: float = field(default=0.0, repr=False)
    no_gpu_reason: str | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {"format_version": ROSTER_FORMAT_VERSION, **as_plain(self)}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Roster":
        check_version(stored)
        try:
            parts = {each.name: stored[each.name] for each in fields(cls) if each.name in stored}
            for name, kind in _LISTS.items():
                parts[name] = parts[name] and [kind(**each) for each in parts[name]]
            return cls(**parts)
        except (KeyError, TypeError) as error:
            raise InputError(f"this is not a whole roster: {error}") from None


def check_version(stored: dict[str, Any]) -> None:
    if (version := stored.get("format_version", ROSTER_FORMAT_VERSION)) != ROSTER_FORMAT_VERSION:
        raise InputError(
            f"this gpusa reads rosters of format {ROSTER_FORMAT_VERSION}, not {version!r}"
        )


def outside_gap(objective: float, granted: float) -> float:
    """What a gap leaves out of the objective, so that it is a share of the points granted."""
    return objective - granted if granted else 0


def with_bound(roster: Roster, bound: float | None) -> Roster:
    fixed = outside_gap(roster.objective, roster.granted)
    return replace(roster, bound=bound, gap=relative_gap(roster.objective, bound, fixed))


_LISTS: dict[str, Any] = {
    "rosters": PersonRoster,
    "open": OpenSeat,
    "denied_days": DeniedDays,
    "changes": PersonChange,
    "history": Improvement,
    "runs": RunOutcome,
}
