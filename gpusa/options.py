"""The options of a solve and of reading a table. The command line is made from these classes."""

import math
import numbers
import os
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from typing import Any, Self

from gpusa.errors import InputError

FORMATS = ("spp", "rail", "scp", "bus", "mps", "lp", "csv", "tsv", "xlsx")
DEFAULT_SECONDS = 60.0


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _option(default: Any, kind: Any, metavar: str, help: str, **limits: float) -> Any:
    """`kind` is a type or a tuple of choices; `limits` holds `least` and `most`."""
    return field(
        default=default, metadata={"kind": kind, "metavar": metavar, "help": help} | limits
    )


@dataclass(frozen=True)
class _Checked:
    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> Self:
        known = [option.name for option in fields(cls)]
        for name in keywords.keys() - known:
            near = "".join(f"; did you mean {k!r}?" for k in get_close_matches(name, known, 1))
            raise TypeError(f"unexpected keyword argument {name!r}{near}")
        return cls(**keywords)

    def __post_init__(self) -> None:
        for option in fields(self):
            value, rules = getattr(self, option.name), option.metadata
            if value is None and option.default is None:
                continue
            if isinstance(rules["kind"], tuple) and value not in rules["kind"]:
                choices = ", ".join(rules["kind"])
                raise InputError(f"{option.name} must be one of {choices}, not {value!r}")
            if rules["kind"] is bool and value not in (True, False):
                raise InputError(f"{option.name} must be True or False, not {value!r}")
            if rules["kind"] in (int, float):
                limits = {key: rules[key] for key in ("least", "most") if key in rules}
                checked = checked_number(option.name, value, rules["kind"], **limits)
                object.__setattr__(self, option.name, checked)


def checked_number(
    name: str, value: Any, kind: type, least: float = -1e18, most: float = 1e18
) -> float:
    is_number = isinstance(value, numbers.Integral if kind is int else numbers.Real)
    if isinstance(value, bool) or not is_number or not least <= value <= most:
        wanted = "a whole number" if kind is int else "a number"
        if most < 1e18 or (least > -1e18 and not (isinstance(value, float) and value > most)):
            wanted += f" from {least:,} to {most:,}" if most < 1e18 else f" of at least {least:,}"
        raise InputError(f"{name} must be {wanted}, not {value!r}")
    checked: float = kind(value)
    return checked


@dataclass(frozen=True)
class Options(_Checked):
    time_limit: float | None = _option(
        None,
        float,
        "S",
        "Seconds in all. Default: 60, or none with --steps.",
        least=0,
        most=math.inf,
    )
    gap: float = _option(0.0, float, "REL", "Stop at this relative gap, such as 0.01.", least=0)
    target: float | None = _option(None, float, "COST", "Stop at a solution this good.")
    steps: int | None = _option(
        None, int, "N", "Stop after N steps of the search. Such a run repeats exactly.", least=0
    )
    seed: int = _option(0, int, "N", "Seed of all random choices.", least=0, most=2**64)
    backend: str = _option("auto", ("auto", "cuda", "cpu", "numpy"), "", "Where the chains run.")
    devices: Any = _option(None, str, "LIST", "GPUs to share the chains: 0,1 or all. Default: 0.")
    chains: int | None = _option(
        None, int, "N", "Chains per run. Default: what fills the device.", least=1, most=2**20 - 1
    )
    threads: int | None = _option(
        None, int, "N", "CPU threads. Default: one per core.", least=1, most=4096
    )
    runs: int = _option(
        1, int, "N", "Independent runs; the best is returned.", least=1, most=50_000
    )
    alternatives: int = _option(
        5, int, "K", "Keep the K best distinct solutions found.", least=0, most=10_000
    )
    method: str = _option("focused", ("focused", "paper"), "", "The annealer.")
    prune: str = _option(
        "full", ("none", "lp", "full"), "", "Prune by reduced cost (lp) and also by structure."
    )
    finish: str = _option(
        "auto", ("auto", "none"), "", "With none, every solution comes from the annealer."
    )
    uncovered_cost: float | None = _option(
        None, float, "COST", "Allow rows to stay uncovered, at this price each.", least=0
    )
    artificial_bound: float | None = _option(
        None,
        float,
        "REL",
        "Anneal as if a solution this far above the LP bound were known.",
        least=0,
    )
    # The constants that the paper leaves out. docs/paper.md says how they were measured.
    under_penalty: float = _option(
        3.0,
        float,
        "X",
        "Penalty of an uncovered row, in mean column costs.",
        least=0,
        most=1000,
    )
    over_penalty: float = _option(
        1.0, float, "X", "Penalty of each cover too many.", least=0, most=1000
    )
    max_count: int = _option(
        2,
        int,
        "N",
        "Covers of a row past which the penalty turns steep.",
        least=1,
        most=10**6,
    )
    chain_length: int = _option(5_000, int, "N", "Moves at each temperature.", least=1, most=10**7)
    reheat_p: float = _option(0.5, float, "P", "Reheat to P x best cost + Q.", least=0, most=1000)
    reheat_q: float = _option(0.0, float, "Q", "See --reheat-p.", least=0)

    @property
    def seconds(self) -> float:
        if self.time_limit is not None:
            return self.time_limit
        return DEFAULT_SECONDS if self.steps is None else math.inf

    @property
    def thread_count(self) -> int:
        return self.threads or usable_cores()

    @property
    def repeatable(self) -> bool:
        """Whether work is shared out by count, so that no result depends on the clock."""
        return self.steps is not None


@dataclass(frozen=True)
class TableOptions(_Checked):
    layout: str | None = _option(
        None, ("list", "cells", "matrix", "long"), "", "Tables: how the legs are laid out."
    )
    name_column: str | None = _option(None, str, "HEADER", "Tables: the pairings' names.")
    cost_column: str | None = _option(None, str, "HEADER", "Tables: the costs.")
    legs_column: str | None = _option(
        None, str, "HEADER", "Tables: the legs, or the first of their columns."
    )
    separator: str | None = _option(
        None, str, "TEXT", "Tables: what separates the legs in one cell."
    )
    decimal: str | None = _option(None, ("point", "comma"), "", "Tables: the decimal mark.")
    sheet: str | None = _option(None, str, "NAME", "Tables: the sheet of an xlsx file.")
    legs: Any = _option(None, str, "FILE", "Tables: all legs, to find those no pairing covers.")
    depot: Any = _option(None, str, "NAME", "Tables: a stop that routes share; it needs no cover.")
    value_column: str | None = _option(
        None, str, "HEADER", "Tables, long layout: only lines with a 1 here count."
    )
    ignore_columns: Any = _option(None, str, "HEADERS", "Tables: columns to leave out, as A,B.")
    cover: bool | None = _option(None, bool, "", "Tables: a leg may be covered more than once.")

    def listed(self, option: str, known: Collection[str]) -> list[str]:
        """An option that takes several names: as a list, or as one text with commas."""
        given = getattr(self, option)
        if isinstance(given, str) and given not in known:
            return [name.strip() for name in given.split(",")]
        several = isinstance(given, Iterable) and not isinstance(given, str)
        return [] if given is None else list(map(str, given)) if several else [str(given)]

    def refuse_any(self) -> None:
        for option in fields(self):
            if getattr(self, option.name) is not None:
                raise InputError(f"{option.name} applies to tables only, and this is not one")


def split_keywords(keywords: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords that `read` takes, and the others."""
    of_reading = {"format", "encoding", *(option.name for option in fields(TableOptions))}
    reading = {name: value for name, value in keywords.items() if name in of_reading}
    return reading, {name: value for name, value in keywords.items() if name not in of_reading}
