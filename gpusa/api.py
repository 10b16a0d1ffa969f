"""`gpusa.solve`: one solve, here or on a cluster."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from gpusa.engine.watcher import Watcher
from gpusa.errors import InputError
from gpusa.options import Options
from gpusa.problem import Problem
from gpusa.result import Result
from gpusa.solver.host_loop import solve_watched


def solve(
    problem: Problem,
    *,
    time_limit: float | None = Options.time_limit,
    gap: float = Options.gap,
    target: float | None = Options.target,
    steps: int | None = Options.steps,
    seed: int = Options.seed,
    backend: str = Options.backend,
    devices: str | Sequence[int] | None = Options.devices,
    chains: int | None = Options.chains,
    threads: int | None = Options.threads,
    runs: int = Options.runs,
    alternatives: int = Options.alternatives,
    method: str = Options.method,
    prune: str = Options.prune,
    finish: str = Options.finish,
    uncovered_cost: float | None = Options.uncovered_cost,
    artificial_bound: float | None = Options.artificial_bound,
    under_penalty: float = Options.under_penalty,
    over_penalty: float = Options.over_penalty,
    max_count: int = Options.max_count,
    chain_length: int = Options.chain_length,
    reheat_p: float = Options.reheat_p,
    reheat_q: float = Options.reheat_q,
    start: Any = None,
    scheduler: str | None = None,
    callback: Callable[[Result], object] | None = None,
    price: Callable[[dict[str, float]], Iterable[Any] | None] | None = None,
) -> Result:
    """Search until a proof or a limit, and return the best solution with a bound.

    The keywords are the flags of `gpusa solve`. `start` is an earlier `Result`, a solution file,
    or a list of column names or positions. `callback` gets a `Result` at each improvement.
    `price` gets the duals by row name, and returns new columns as (cost, rows[, name]).
    Ctrl-C ends the search and returns the best solution so far.
    """
    options = Options(**{name: value for name, value in locals().items() if hasattr(Options, name)})
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a Problem, not a {type(problem).__name__}; see gpusa.read")
    return solve_anywhere(
        problem, options, start, Watcher(on_improvement=callback), scheduler, price
    )


def solve_anywhere(
    problem: Problem,
    options: Options,
    start: Any,
    watcher: Watcher,
    scheduler: str | None,
    price: Callable[[dict[str, float]], Iterable[Any] | None] | None = None,
) -> Result:
    if price is not None:
        if scheduler is not None:
            raise InputError("price runs in this process, so it does not go with a scheduler")
        from gpusa.colgen.user_pricing import solve_priced

        return solve_priced(problem, price, options, start, watcher)
    if scheduler is None:
        return solve_watched(problem, options, start, watcher)
    from gpusa.batch.cluster import solve_on_cluster

    return solve_on_cluster(problem, options, start, watcher, scheduler)
