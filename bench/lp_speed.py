"""The LP alone: its kernels against the memory's bandwidth, and its time against HiGHS's."""

import math
import time
from collections.abc import Callable
from pathlib import Path

import click
import highspy
import numpy as np
from common.instances import instances, print_header, print_row

from gpusa._native import Model, Stop
from gpusa.model.prepare.binary_form import columns_of
from gpusa.options import Options
from gpusa.solver.lp.relaxation import Relaxation
from gpusa.solver.state.shared import Shared

FILES = ("sppaa01", "month3", "month7")
NEVER = Stop(math.inf)


def best_of(work: Callable[[], object], rounds: int = 5) -> float:
    seconds = []
    for _ in range(rounds):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return min(seconds)


def by_highs(model: Model, solver: str, limit: float) -> str:
    highs = highspy.Highs()
    options = {"output_flag": False, "solver": solver, "time_limit": limit, "presolve": "off"}
    for name, value in (options | {"run_crossover": "off", "kkt_tolerance": 1e-4}).items():
        highs.setOptionValue(name, value)
    count, columns = model.column_count, columns_of(model)
    highs.addRows(model.row_count, model.lower.copy(), model.upper.copy(), 0, [], [], [])
    entries = columns.start[:-1].astype(np.int32), columns.rows.copy(), columns.all_values().copy()
    sides = np.zeros(count), np.ones(count)
    highs.addCols(count, model.costs.copy(), *sides, len(columns.rows), *entries)
    seconds = best_of(highs.run, 1)
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return f"{seconds:.1f} s" if solved else f"> {seconds:.0f} s"


@click.command(help=__doc__ + " All on one thread, to a gap of about 1e-4.")
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.argument("patterns", nargs=-1)
@click.option("--time-limit", default=60.0, show_default=True, help="For HiGHS; 0 leaves it out.")
def main(folder: Path, patterns: tuple[str, ...], time_limit: float) -> None:
    stream = np.ones(50_000_000, np.int64)
    print(f"One core reads {stream.nbytes / best_of(stream.max) / 1e9:.1f} GB/s.")
    print_header("instance", "pricing", "per entry", "gpusa", "HiGHS PDLP", "HiGHS interior point")
    for instance in instances(folder, patterns or FILES):
        shared = Shared(instance.read(), Options(), NEVER, 0)
        model, cpu, started = shared.model, shared.cpu, time.perf_counter()
        lp = Relaxation(model).solve(cpu, NEVER).snapshot
        seconds = time.perf_counter() - started
        assert lp is not None, "it has too few rows for the first-order LP"
        store, state = lp.tiled.store(cpu), lp.state
        values = {"duals": state.duals, "limit": lp.progress.limit, "slots_per_row": 1, "salt": 0}
        values |= {"slots": np.zeros(len(state.duals), np.int64), "negative": np.zeros(1, np.int64)}
        priced = best_of(lambda: cpu.perform(store.priced(values | {"kept": None}), NEVER))  # noqa: B023
        size = 2 * len(model.rows) + 4 * model.column_count
        speeds = f"{size / priced / 1e9:.1f} GB/s", f"{1e9 * priced / len(model.rows):.2f} ns"
        peers = (
            by_highs(model, name, time_limit) if time_limit else "" for name in ("pdlp", "ipm")
        )
        print_row(instance.name, *speeds, f"{seconds:.2f} s", *peers)


if __name__ == "__main__":
    main()
