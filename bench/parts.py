"""What each part of gpusa contributes: the same solves, with that part taken out."""

import math
from pathlib import Path
from statistics import median_high
from typing import Any
from unittest.mock import patch

import click
from instances import Instance, excess, instances, print_header, print_row

import gpusa
from gpusa.finish import scheduler

FILES = ("sppaa01", "air05", "sppnw04", "eilC76", "t1722", "10teams")
# The helper of the finish that is taken out, and the options.
VARIANTS: dict[str, tuple[str, dict[str, Any]]] = {
    "everything": ("", {}),
    "no MIP": ("Mip", {}),
    "no tree or exhaustive search": ("TreeSearch", {}),
    "no merging": ("Merge", {}),
    "no refilling": ("Refill", {}),
    "annealer alone": ("", {"finish": "none"}),
    "annealer, no pruning": ("", {"finish": "none", "prune": "none"}),
    "annealer, one chain": ("", {"finish": "none", "chains": 1}),
}


def outcome(instance: Instance, problem: gpusa.Problem, seeds: int, **options: Any) -> str:
    """The median run: its time to a proof, else to the best known value, else its excess."""
    outcomes = []
    for seed in range(seeds):
        result = gpusa.solve(problem, seed=seed, **options)
        if result.objective is None:
            outcomes.append((math.inf, 0, 0.0, "none"))
        elif result.status == "optimal":
            outcomes.append((0.0, 0, result.seconds, f"proved, {result.seconds:.2f} s"))
        else:
            above, seconds = (
                excess(result.objective, instance.best or 0),
                result.history[-1].seconds,
            )
            outcomes.append(
                (above, 1, seconds, f"{above:+.2%}" if above else f"found, {seconds:.2f} s")
            )
    return median_high(outcomes)[-1]


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.argument("patterns", nargs=-1)
@click.option("--time-limit", default=5.0, show_default=True)
@click.option("--seeds", default=3, show_default=True)
@click.option("--alone", is_flag=True, help="Only the annealer alone, one line per file.")
def main(
    folder: Path, patterns: tuple[str, ...], time_limit: float, seeds: int, alone: bool
) -> None:
    problems = {instance: instance.read() for instance in instances(folder, patterns or FILES)}

    def measured(instance: Instance, **options: Any) -> str:
        # Without a search for the proof, nothing is left to happen at the optimum.
        target = (
            instance.best + 1e-8 * abs(instance.best)
            if instance.best and options.get("finish")
            else None
        )
        return outcome(
            instance, problems[instance], seeds, time_limit=time_limit, target=target, **options
        )

    if alone:
        print_header("instance", "annealer alone")
        for instance in problems:
            print_row(instance.name, measured(instance, finish="none"))
        return
    print_header("", *(instance.name.split("/")[1] for instance in problems))
    for name, (left_out, options) in VARIANTS.items():
        kept = {
            kind: share for kind, share in scheduler.SHARES.items() if kind.__name__ != left_out
        }
        with patch.object(scheduler, "SHARES", kept):
            print_row(name, *(measured(instance, **options) for instance in problems))


if __name__ == "__main__":
    main()
