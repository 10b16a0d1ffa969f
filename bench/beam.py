"""The beam search: its records on hard files, and its kernel's speed."""

import math
import time
from collections import Counter
from pathlib import Path
from statistics import median

import click
import highspy
import numpy as np
from common.instances import excess, instances, print_header, print_row

import gpusa
from gpusa import _native
from gpusa.io.solutions.writers import SolutionFile
from gpusa.options import Options
from gpusa.solver.beam.passes import BeamSettings, ReducedCosts
from gpusa.solver.state.shared import Shared

FILES = ("hard/ds", "rvb-sub", "t1722", "t1717")
NEVER = _native.Stop(math.inf)
folder_argument = click.argument("folder", type=click.Path(exists=True, path_type=Path))


def cost_by_highs(model: Path, solution: Path) -> float:
    """HiGHS reads the model's own file, and must find the solution's values feasible."""
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(model))
    stated = dict(line.rsplit(maxsplit=1) for line in solution.read_text().splitlines())
    values = np.array([float(stated.get(name, 0)) for name in highs.getLp().col_names_])
    highs.changeColsBounds(len(values), np.arange(len(values)), values, values)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise click.ClickException(f"HiGHS refuses {solution}")
    return highs.getInfo().objective_function_value


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@folder_argument
@click.argument("patterns", nargs=-1)
@click.option("--time-limit", default=60.0, show_default=True)
@click.option("--seeds", default=3, show_default=True)
@click.option("--threads", type=int)
@click.option(
    "--out", type=click.Path(path_type=Path), help="A folder for each file's best, as .sol."
)
def records(
    folder: Path, patterns: tuple[str, ...], seeds: int, out: Path | None, **search: float
) -> None:
    """Default solves. The best solution of an MPS file is also checked by HiGHS."""
    print_header("instance", "median", "above the best known", "seeds", "in kernels", "by HiGHS")
    for instance in instances(folder, patterns or FILES):
        problem, phases, checked = instance.read(), Counter[str](), ""
        results = [gpusa.solve(problem, seed=seed, **search) for seed in range(seeds)]
        costs = [math.inf if each.objective is None else each.objective for each in results]
        for result in results:
            phases.update(result.phase_seconds)
        if out and min(costs) < math.inf:
            out.mkdir(parents=True, exist_ok=True)
            path = out / f"{Path(instance.name).name}.sol"
            SolutionFile(path, problem).finish(results[costs.index(min(costs))])
            checked = (
                f"{cost_by_highs(instance.path, path):.10g}" if ".mps" in instance.path.name else ""
            )
        print_row(
            instance.name,
            f"{median(costs):.10g}",
            f"{excess(median(costs), instance.best or 0):+.2%}",
            ", ".join(f"{cost:.10g}" for cost in costs),
            f"{phases['kernels'] / phases.total():.0%}",
            checked,
        )


@main.command()
@folder_argument
@click.argument("patterns", nargs=-1)
@click.option("--width", default=64, show_default=True)
def speed(folder: Path, patterns: tuple[str, ...], width: int) -> None:
    """Microseconds for each node of one pass on one thread, with the host's work, in each build."""
    print_header("instance", *_native.usable_builds())
    for instance in instances(folder, patterns or FILES):
        shared = Shared(instance.read(), Options(), NEVER, time.monotonic())
        model, pricing = shared.model, shared.relaxation.solve(shared.cpu, NEVER).pricing
        problem, cells = _native.BeamProblem(model, pricing.duals), []
        temperature = ReducedCosts.of(pricing.reduced, model.row_count).temperature(math.inf) / 2
        settings = BeamSettings.suiting(model, width, temperature, 1.0)
        for build in _native.usable_builds():
            before, beam = (
                time.thread_time(),
                _native.Beam(problem, *settings, _native.group_nodes(build), 0),
            )
            while evaluation := beam.advance(math.inf, NEVER):
                evaluation.run(build, math.inf)
            cells.append(f"{1e6 * (time.thread_time() - before) / beam.evaluated:.0f}")
        print_row(instance.name, *cells)


if __name__ == "__main__":
    main()
