"""`gpusa.plan`: a crew plan from a timetable, made here or on a cluster."""

from collections.abc import Callable
from typing import Any

from gpusa.crew.pairing.runs import OnPlan, plan_here
from gpusa.crew.plans.result import Plan
from gpusa.crew.plans.task import PlanTask, read_task
from gpusa.engine.watcher import Watcher
from gpusa.errors import InputError
from gpusa.options import Options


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
    accept: Callable[[Any], object] | None = None,
    callback: Callable[[Plan], object] | None = None,
    scheduler: str | None = None,
    date_order: str | None = None,
    time_format: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    **search: Any,
) -> Plan:
    """Make legal pairings that fly each leg once, as cheaply as the limits on the search allow.

    `timetable` is a CSV, xlsx or SSIM file, a folder, a DataFrame or a list of those. `rules` is a
    TOML file or a dict. `accept` gets a pairing, and vetoes it by returning something false.
    `callback` gets a `Plan` at each improvement. The other keywords are the flags of `gpusa plan`.
    """
    said, options = dict(locals()), Options.from_keywords(search)
    task = read_task(timetable, rules, said | {"uncovered_cost": options.uncovered_cost})
    return plan_anywhere(task, options, Watcher(), callback, scheduler)


def plan_anywhere(
    task: PlanTask,
    options: Options,
    watcher: Watcher,
    on_plan: OnPlan | None,
    scheduler: str | None,
) -> Plan:
    if scheduler is None:
        return plan_here(task, options, watcher, on_plan)
    if task.accept:
        raise InputError("accept runs in this process, so it does not go with a scheduler")
    from gpusa.batch.cluster import plan_on_cluster

    return plan_on_cluster(task, options, watcher, on_plan, scheduler)
