"""What each part of gpusa contributes: the same solves, with that part taken out or tuned anew.

A cell is empty where the difference is within the noise.
"""

import ast
import math
from contextlib import ExitStack
from pathlib import Path
from pkgutil import resolve_name
from statistics import median_high
from typing import Any, NamedTuple
from unittest.mock import patch

import click
from common.instances import Instance, excess, instances, print_header, print_row

import gpusa

FILES = ("air05", "sppaa06", "10teams", "eilC76")
# Beyond the spread of the seeds, a time must differ by this factor: the machine is noisy too.
NOISE = 1.3


class Variant(NamedTuple):
    options: dict[str, Any]
    constants: dict[str, Any]  # Each is named by its module below gpusa, and its own name.


def with_lns_share(share: float) -> Variant:
    names = ("solver.heuristics._LEAST_SHARE", "solver.heuristics._MIDDLE_SHARE")
    return Variant({}, dict.fromkeys(names, share))


VARIANTS = {
    "highs": Variant({}, {"solver.exact.scheduler.MIP_SHARES": (0, 0)}),
    "tree": Variant({}, {"solver.exact.scheduler.TREE_SHARES": (0, 0)}),
    "merging": Variant({}, {"solver.exact.scheduler.MERGE_SHARES": (0, 0)}),
    "refilling": Variant({}, {"solver.exact.scheduler.REFILL_SHARES": (0, 0)}),
    "finish": Variant({"finish": "none"}, {}),
    "pruning": Variant({"prune": "none"}, {}),
    "lns": with_lns_share(0),
    "whole-chains": with_lns_share(1e6),
    "beam": Variant({}, {"solver.heuristics.BEAM_AFTER": math.inf}),
    "elastic": Variant({}, {"solver.heuristics._ELASTIC_SHARE": 0}),
}


def variant_of(text: str) -> Variant:
    try:
        name, value = text.split("=", 1)
        resolve_name(f"gpusa.{name}")
        return Variant({}, {name: ast.literal_eval(value)})
    except (AttributeError, ImportError, SyntaxError, ValueError):
        raise click.BadParameter(f"{text} is no module.CONSTANT=value of gpusa") from None


class Outcome(NamedTuple):
    """They order from good to bad."""

    above: float  # The best known value.
    is_unproved: bool
    seconds: float  # To the proof, or else to the last improvement.

    def __str__(self) -> str:
        if self.above:
            return "none" if self.above == math.inf else f"{self.above:+.2%}"
        return f"{'found' if self.is_unproved else 'proved'}, {self.seconds:.2f} s"

    def is_clearly_before(self, other: "Outcome") -> bool:
        if self[:2] != other[:2]:
            return self < other
        return not self.above and NOISE * self.seconds < other.seconds


def outcomes(
    instance: Instance, problem: gpusa.Problem, seeds: int, **options: Any
) -> list[Outcome]:
    found = []
    for seed in range(seeds):
        result = gpusa.solve(problem, seed=seed, **options)
        is_proved = result.status == "optimal"
        above = (
            math.inf if result.objective is None else excess(result.objective, instance.best or 0)
        )
        seconds = result.seconds if is_proved or not result.history else result.history[-1].seconds
        found.append(Outcome(above, not is_proved, seconds))
    return sorted(found)


def cell(own: list[Outcome], usual: list[Outcome]) -> str:
    """The median, unless the seeds' results overlap the usual ones."""
    differs = own[-1].is_clearly_before(usual[0]) or usual[-1].is_clearly_before(own[0])
    return str(median_high(own)) if differs or own is usual else ""


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.argument("patterns", nargs=-1)
@click.option("--time-limit", default=5.0, show_default=True)
@click.option("--seeds", default=3, show_default=True)
@click.option("--alone", is_flag=True, help="Only the annealer alone, one line per file.")
@click.option("--without", multiple=True, type=click.Choice(list(VARIANTS)), help="Default: each.")
@click.option("--vary", multiple=True, help="Such as solver.lns.search._SMALL_GROUP=8.")
def main(
    folder: Path,
    patterns: tuple[str, ...],
    time_limit: float,
    seeds: int,
    alone: bool,
    without: tuple[str, ...],
    vary: tuple[str, ...],
) -> None:
    variants = {"everything": Variant({}, {})} | {each: variant_of(each) for each in vary}
    variants |= {f"no {name}": VARIANTS[name] for name in without or (() if vary else VARIANTS)}
    problems = {instance: instance.read() for instance in instances(folder, patterns or FILES)}

    def measured(instance: Instance, **options: Any) -> list[Outcome]:
        # Without a search for the proof, nothing is left to happen at the optimum.
        target = (
            instance.best + 1e-8 * abs(instance.best)
            if instance.best and options.get("finish")
            else None
        )
        return outcomes(
            instance, problems[instance], seeds, time_limit=time_limit, target=target, **options
        )

    if alone:
        print_header("instance", "annealer alone")
        for instance in problems:
            print_row(instance.name, median_high(measured(instance, finish="none")))
        return
    print_header("", *(instance.name.split("/")[1] for instance in problems))
    usual: list[list[Outcome]] = []
    for name, (options, constants) in variants.items():
        with ExitStack() as patches:
            for constant, value in constants.items():
                patches.enter_context(patch(f"gpusa.{constant}", value))
            row = [measured(instance, **options) for instance in problems]
        usual = usual or row
        print_row(name, *map(cell, row, usual))


if __name__ == "__main__":
    main()
