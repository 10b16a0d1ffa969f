"""What `gpusa.plan` returns, and its stored form."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

from gpusa.errors import InputError
from gpusa.result import Improvement, MissedRow, Record, RunOutcome, as_plain, relative_gap

PLAN_FORMAT_VERSION = 1


@dataclass(frozen=True)
class Pairing(Record):
    base: str
    cost: float
    legs: list[str]  # All, in order.
    deadheads: list[str]  # The legs that are only ridden.
    # If the timetable repeats: for each leg, how many periods later it is taken.
    periods: list[int] = field(default_factory=list)

    @property
    def identity(self) -> tuple[tuple[str, ...], frozenset[str], tuple[int, ...]]:
        return tuple(self.legs), frozenset(self.deadheads), tuple(self.periods)

    @property
    def flown(self) -> list[str]:
        return [leg for leg in self.legs if leg not in self.deadheads]

    @property
    def leg_texts(self) -> list[str]:
        """For people: a deadhead stands in brackets."""
        return [f"[{leg}]" if leg in self.deadheads else leg for leg in self.legs]


@dataclass(frozen=True)
class Unflyable(Record):
    leg: str
    reason: str


@dataclass(frozen=True)
class CrewChange(Record):
    base: str
    before: int | None  # Its pairing's number in the start, or None for a further crew.
    after: int | None  # Its number now, or None if the crew is no longer needed.
    drops: list[str]
    takes: list[str]


@dataclass(frozen=True)
class Changes(Record):
    """Against the plan that was the start."""

    kept: int
    removed: list[Pairing]
    added: list[Pairing]


@dataclass(frozen=True)
class Plan(Record):
    """The outcome of `gpusa.plan`. docs/planning.md describes each field."""

    status: str
    objective: float
    bound: float | None
    gap: float | None
    seconds: float
    uncovered_rows: list[str] = field(repr=False)
    pairings: list[Pairing] = field(repr=False)
    unflyable: list[Unflyable] = field(repr=False)
    changes: Changes | None = field(repr=False)
    stopped_by: str | None
    history: list[Improvement] = field(repr=False)
    rules: dict[str, Any] = field(repr=False)
    notices: list[str] = field(repr=False)
    phase_seconds: dict[str, float] = field(repr=False)
    missed_rows: list[MissedRow] = field(default_factory=list, repr=False)
    warnings: list[str] = field(default_factory=list, repr=False)
    advice: str | None = field(default=None, repr=False)
    reading: dict[str, Any] = field(default_factory=dict, repr=False)
    locked: list[Pairing] = field(default_factory=list, repr=False)
    runs: list[RunOutcome] = field(default_factory=list, repr=False)
    gpu_share: float = field(default=0.0, repr=False)
    no_gpu_reason: str | None = field(default=None, repr=False)
    now: str | None = field(default=None, repr=False)
    stranded: list[Pairing] = field(default_factory=list, repr=False)
    crew_changes: list[CrewChange] = field(default_factory=list, repr=False)
    past_total: float = field(default=0.0, repr=False)
    change_total: float = field(default=0.0, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        stored = {"format_version": PLAN_FORMAT_VERSION, **as_plain(self)}
        changes = stored["changes"] or {"removed": [], "added": []}
        for pairing in (
            *stored["pairings"],
            *stored["locked"],
            *stored["stranded"],
            *changes["removed"],
            *changes["added"],
        ):
            if not pairing["periods"]:
                del pairing["periods"]
        return stored

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Plan":
        """Reads what `to_dict` gave, in this release or an earlier one."""
        if (version := stored.get("format_version", PLAN_FORMAT_VERSION)) != PLAN_FORMAT_VERSION:
            raise InputError(
                f"this gpusa reads plans of format {PLAN_FORMAT_VERSION}, not {version}"
            )
        try:
            parts = {each.name: stored[each.name] for each in fields(cls) if each.name in stored}
            for name, kind in _LISTS.items():
                parts[name] = [kind(**each) for each in parts.get(name, ())]
            if changes := parts["changes"]:
                pairings = ([Pairing(**p) for p in changes[name]] for name in ("removed", "added"))
                parts["changes"] = Changes(changes["kept"], *pairings)
            return cls(**parts)
        except (KeyError, TypeError) as error:
            raise InputError(f"this is not a whole plan: {error}") from None


def unavoidable_cost(plan: Plan) -> float:
    """What the locked pairings, the past and the unflyable legs cost. A gap leaves it out."""
    penalties: float = plan.rules["uncovered_cost"] * len(plan.unflyable)
    return math.fsum(each.cost for each in plan.locked) + plan.past_total + penalties


def with_bound(plan: Plan, bound: float | None) -> Plan:
    return replace(
        plan, bound=bound, gap=relative_gap(plan.objective, bound, unavoidable_cost(plan))
    )


_LISTS: dict[str, Any] = {
    "pairings": Pairing,
    "locked": Pairing,
    "stranded": Pairing,
    "crew_changes": CrewChange,
    "unflyable": Unflyable,
    "history": Improvement,
    "missed_rows": MissedRow,
    "runs": RunOutcome,
}
