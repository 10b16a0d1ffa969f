"""Solves a random model in one of the ways that can lead to a proof, and judges the result."""

from contextlib import ExitStack
from typing import Any, NamedTuple
from unittest.mock import patch

import gpusa
from common.random_models import RandomModel


class Way(NamedTuple):
    options: dict[str, Any]
    constants: tuple[tuple[str, float], ...] = ()


_WITH_LP = "state.shared.TINY_ENTRIES", 0
TREE_AT_ONCE = Way({"steps": 300})
LP_AND_TREE = Way({"steps": 300}, (_WITH_LP,))
LP_AND_CHAINS = Way({"steps": 6, "finish": "none"}, (_WITH_LP,))
BEAM = Way(
    {"steps": 4},
    (_WITH_LP, ("heuristics.BEAM_AFTER", 0), ("exact.tree_search.MOST_ROWS", 0)),
)
NO_STEP = Way({"steps": 0})
HIGHS = Way(
    {"time_limit": 0.8, "prune": "none"},
    (_WITH_LP, ("exact.tree_search.MOST_ROWS", 0), ("exact.mip.PATIENCE_SECONDS", 0)),
)
# The seeds take these in turn. HiGHS is rare, as its process takes long to start.
_WAYS = (*(TREE_AT_ONCE, LP_AND_TREE) * 100, *(LP_AND_CHAINS, BEAM) * 40, *(NO_STEP,) * 9, HIGHS)


class Trial(NamedTuple):
    status: str  # Or "refused", for a model that gpusa does not take.
    faults: list[str]


def trial(seed: int, way: Way | None = None) -> Trial:
    model, way = RandomModel(seed), way or _WAYS[seed % len(_WAYS)]
    try:
        problem = model.problem()
    except gpusa.InputError:
        return Trial("refused", [])
    options = {"backend": "cpu", "threads": 1, "chains": 2, "chain_length": 100} | way.options
    with ExitStack() as stack:
        for name, value in way.constants:
            stack.enter_context(patch(f"gpusa.solver.{name}", value))
        result = gpusa.solve(problem, uncovered_cost=model.uncovered_cost, **options)
    faults = list(model.false_statements(result))
    faults += [notice for notice in result.notices if "bug in gpusa" in notice]
    if result.status == "unknown" and model.is_nothing_feasible:
        faults.append("unknown, and choosing nothing is feasible")
    return Trial(result.status, faults)
