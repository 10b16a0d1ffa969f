"""What `gpusa.plan` returns, and its stored form."""

from dataclasses import dataclass, field
from typing import Any

from gpusa.result import Improvement, Record, as_plain

PLAN_FORMAT_VERSION = 1


@dataclass(frozen=True)
class Pairing(Record):
    base: str
    cost: float
    legs: list[str]  # All, in order.
    deadheads: list[str]  # Those of them that are only ridden.

    @property
    def identity(self) -> tuple[tuple[str, ...], frozenset[str]]:
        return tuple(self.legs), frozenset(self.deadheads)


@dataclass(frozen=True)
class Unflyable(Record):
    leg: str
    reason: str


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

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {"format_version": PLAN_FORMAT_VERSION, **as_plain(self)}
