"""Reproduces the paper's Tables 1-3 and Figures 1-4, with the default method beside them."""

import math
from pathlib import Path
from statistics import fmean
from typing import Any

import click
import numpy as np
from common.instances import print_header, print_row
from common.paper_problems import PROBLEMS

import gpusa
from gpusa._native import Stop
from gpusa.options import Options
from gpusa.solver.anneal import flip_layout
from gpusa.solver.state.shared import Shared

RUNS = 6
TABLES = {
    "Table 1: --prune lp": {"method": "paper", "prune": "lp"},
    "Table 2: --prune none": {"method": "paper", "prune": "none"},
    "Table 3: --prune full": {"method": "paper", "prune": "full"},
    "The default method": {},
}


def six_runs(problem: gpusa.Problem, **options: Any) -> list[gpusa.Result]:
    return [gpusa.solve(problem, seed=seed, finish="none", **options) for seed in range(RUNS)]


def best_and_mean(results: list[gpusa.Result]) -> tuple[str, str]:
    costs = [result.objective for result in results if result.objective is not None]
    failed = f" ({RUNS - len(costs)} found none)" * (len(costs) < RUNS)
    return (f"{min(costs):.0f}", f"{fmean(costs):.1f}{failed}") if costs else ("none", "none")


def groundwork(problem: gpusa.Problem) -> Shared:
    shared = Shared(problem, Options(), Stop(math.inf), 0)
    shared.relaxation.solve(shared.cpu, shared.stop)
    return shared


def print_tables(problems: list[gpusa.Problem], time_limit: float) -> None:
    """A run ends at the known optimum or at the limit."""
    for title, options in TABLES.items():
        print(f"\n{title}")
        print_header(
            "problem",
            "after preprocessing",
            "columns after annealing",
            "optimum",
            "best",
            "mean",
            "at the optimum",
            "mean seconds",
        )
        for number, (paper, problem) in enumerate(zip(PROBLEMS, problems, strict=True), 1):
            model = groundwork(problem).model
            results = six_runs(problem, time_limit=time_limit, target=paper.optimum, **options)
            hits = sum(result.objective == paper.optimum for result in results)
            print_row(
                number,
                f"{model.row_count} x {model.column_count}",
                min(result.live_columns for result in results),
                paper.optimum,
                *best_and_mean(results),
                f"{hits} of {RUNS}",
                f"{fmean(result.seconds for result in results):.2f}",
            )


def print_equal_moves(problems: list[gpusa.Problem], steps: int) -> None:
    print(f"\nMean cost of one chain after {steps * Options.chain_length:,} moves")
    print_header("problem", "optimum", "--prune none", "--prune lp", "--prune full")
    for number, (paper, problem) in enumerate(zip(PROBLEMS[:7], problems, strict=False), 1):
        runs = (
            six_runs(problem, method="paper", prune=rule, chains=1, steps=steps)
            for rule in ("none", "lp", "full")
        )
        print_row(number, paper.optimum, *(best_and_mean(results)[1] for results in runs))


def draw_figures(problems: list[gpusa.Problem], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 6), layout="constrained")
    profile, *others = figure.subplots(2, 2).flat
    covers = np.arange(Options.max_count + 3)
    over = np.maximum(covers - 1, 0) + flip_layout.STEEP_FACTOR * np.maximum(
        covers - Options.max_count, 0
    )
    profile.plot(covers, Options.under_penalty * (covers == 0) + Options.over_penalty * over, "o-")
    profile.set(
        title="Figure 1: penalty profile",
        xlabel="covers of a row",
        ylabel="mean column costs",
        xticks=covers,
    )
    for number, (axes, problem) in enumerate(zip(others, (1, 7, 8), strict=True), 2):
        pricing = groundwork(problems[problem - 1]).relaxation.pricing
        axes.plot(pricing.bound + np.sort(pricing.reduced), label="LP bound + reduced cost")
        axes.axhline(PROBLEMS[problem - 1].optimum, color="C1", linestyle="--", label="optimum")
        axes.set(title=f"Figure {number}: problem {problem}", xlabel="columns, by reduced cost")
        axes.legend()
    figure.savefig(path, dpi=80)


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.option("--time-limit", default=5.0, show_default=True)
@click.option("--figures", type=Path, default="paper-figures.png", show_default=True)
def main(folder: Path, time_limit: float, figures: Path) -> None:
    problems = [paper.read(folder) for paper in PROBLEMS]
    draw_figures(problems, figures)
    print_tables(problems, time_limit)
    for steps in (50, 400):
        print_equal_moves(problems, steps)


if __name__ == "__main__":
    main()
