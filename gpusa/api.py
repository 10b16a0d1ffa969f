"""`gpusa.solve`, `gpusa.plan` and `gpusa.roster`, which search here or on a cluster."""

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from gpusa._native import Stop
from gpusa.engine.runs import run_seeds
from gpusa.engine.search import Found, Search, run_here
from gpusa.engine.watcher import Watcher
from gpusa.errors import InputError
from gpusa.options import Options
from gpusa.problem import Problem
from gpusa.result import LpResult, Result
from gpusa.solver.duals import relaxed
from gpusa.solver.search import ProblemSearch

if TYPE_CHECKING:
    from gpusa.crew.plans.result import Plan
    from gpusa.crew.rosters.result import Roster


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
    exact_price: bool = False,
    duals: bool = False,
) -> Result:
    """Search until a proof or a limit, and return the best solution with a bound.

    The keywords are the flags of `gpusa solve`. `start` is an earlier `Result`, a solution file,
    or a list of column names or positions. `callback` gets a `Result` at each improvement.
    `price` gets the duals by row name, and returns new columns as (cost, rows[, name]).
    `exact_price` declares that it never misses the best column, which gives the result a bound.
    With `duals`, the result's `lp` is what `solve_lp` returns.
    Ctrl-C ends the search and returns the best solution so far.
    """
    options = Options(**{name: value for name, value in locals().items() if hasattr(Options, name)})
    search = search_of(_checked(problem), start, price, exact_price, duals)
    return run_search(search, options, Watcher(on_improvement=callback), scheduler)


def solve_lp(
    problem: Problem, *, time_limit: float | None = None, uncovered_cost: float | None = None
) -> LpResult:
    """Solve the LP relaxation alone, for its bound, duals, reduced costs and values."""
    options = Options(time_limit=time_limit, uncovered_cost=uncovered_cost)
    return relaxed(_checked(problem), options.uncovered_cost, Stop(options.seconds))


def _checked(problem: Any) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a Problem, not a {type(problem).__name__}; see gpusa.read")
    return problem


def plan(
    timetable: Any,
    rules: Any = None,
    *,
    bases: Any = None,
    law: str | None = None,
    repeat: str | None = None,
    column: Any = None,
    local_times: bool | None = None,
    first_day: Any = None,
    last_day: Any = None,
    fleet: Any = None,
    lock: Any = None,
    start: Any = None,
    now: Any = None,
    change_cost: float | None = None,
    accept: Callable[[Any], object] | None = None,
    callback: Callable[["Plan"], object] | None = None,
    scheduler: str | None = None,
    date_order: str | None = None,
    time_format: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    **search: Any,
) -> "Plan":
    """Make legal pairings that fly each leg once, as cheaply as the limits on the search allow.

    `timetable` is a CSV, xlsx or SSIM file, a folder, a DataFrame or a list of those. `rules` is a
    TOML file or a dict. `accept` gets a pairing, and vetoes it by returning something false.
    `callback` gets a `Plan` at each improvement. The other keywords are the flags of `gpusa plan`.
    """
    keywords, options = dict(locals()), Options.from_keywords(search)
    # A program that only solves need not wait for these imports.
    from gpusa.crew.pairing.search import PlanSearch
    from gpusa.crew.plans.task import read_task

    task = read_task(timetable, rules, keywords | {"uncovered_cost": options.uncovered_cost})
    return run_search(PlanSearch(task), options, Watcher(on_improvement=callback), scheduler)


def roster(
    timetable: Any,
    plan: Any,
    crew: Any,
    *,
    requests: Any = None,
    activities: Any = None,
    before: Any = None,
    rules: Any = None,
    law: str | None = None,
    bases: Any = None,
    repeat: str | None = None,
    column: Any = None,
    local_times: bool | None = None,
    first_day: Any = None,
    last_day: Any = None,
    fleet: Any = None,
    start: Any = None,
    now: Any = None,
    change_cost: float | None = None,
    callback: Callable[["Roster"], object] | None = None,
    scheduler: str | None = None,
    date_order: str | None = None,
    time_format: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    **search: Any,
) -> "Roster":
    """Give a plan's pairings to named people, and grant as many of their requests as possible.

    `plan` is a `Plan` or its file. `crew`, `requests` and `activities` are CSV or xlsx files, or
    DataFrames. `rules` is a TOML file, a dict or a list of those. `before` is last period's
    `Roster` or its JSON file. The other keywords are the flags of `gpusa roster`.
    """
    keywords, options = dict(locals()), Options.from_keywords(search)
    from gpusa.crew.rostering.search import RosterSearch
    from gpusa.crew.rosters.task import read_roster_task

    task = read_roster_task(timetable, plan, crew, keywords)
    return run_search(RosterSearch(task), options, Watcher(on_improvement=callback), scheduler)


def search_of(
    problem: Problem, start: Any, price: Any, is_exact: Any, duals: Any = False
) -> ProblemSearch:
    if is_exact not in (True, False) or (is_exact and price is None):
        raise InputError("exact_price is True or False, and goes with a function given as price")
    if duals not in (True, False) or (duals and price is not None):
        raise InputError("duals is True or False, and does not go with price")
    if price is None:
        return ProblemSearch(problem, start, duals)
    from gpusa.colgen.priced_search import PricedSearch

    return PricedSearch(problem, start, price=price, is_exact=is_exact)


def run_search(
    search: Search[Found], options: Options, watcher: Watcher, scheduler: str | None
) -> Found:
    if scheduler is None:
        return run_here(search, options, watcher, run_seeds(options))
    from gpusa.batch.cluster import spread_runs

    return spread_runs(search, options, watcher, scheduler)
