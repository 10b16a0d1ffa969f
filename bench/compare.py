"""Runs gpusa beside other solvers on a folder of instances, and prints the ratios."""

import json
import math
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from typing import Any

import click
import numpy as np
from common.contender import SOLVERS
from common.instances import instances
from standings import Trial, print_standings

import gpusa
from gpusa.options import usable_cores

QUICK = ("sppaa02", "sppaa06", "sppkl", "sppnw01", "sppnw18", "sppnw41", "heart", "mod010", "scp41")
# Some solvers do not look at the clock during presolve.
GRACE_SECONDS = 5


def export(problem: gpusa.Problem, folder: Path, solvers: list[str]) -> gpusa.Problem:
    """Writes the problem, as a minimisation, in the form that each solver takes."""
    program = problem._program()
    bounds = {"row_lower": program.row_lower, "row_upper": program.row_upper}
    bounds |= {"column_lower": program.lower, "column_upper": program.upper}
    costs, constant = program.costs, float(program.constant)
    problem = gpusa.Problem(
        costs, program.matrix, constant=constant, continuous=problem.continuous, **bounds
    )
    rows = problem.matrix.tocsr()
    (folder / "problem.pickle").write_bytes(pickle.dumps(problem))
    entries = {name: getattr(rows, name) for name in ("indptr", "indices", "data")}
    np.savez(
        folder / "problem.npz",
        costs=costs,
        constant=constant,
        continuous=problem.continuous,
        **bounds,
        **entries,
    )
    if {"highs", "scip", "localmip", "cpsat"} & set(solvers):
        import highspy

        highs, count = highspy.Highs(), len(costs)
        highs.setOptionValue("output_flag", False)
        highs.addCols(
            count, costs, problem.column_lower.copy(), problem.column_upper.copy(), 0, [], [], []
        )
        highs.changeColsIntegrality(count, np.arange(count), (~problem.continuous).astype(np.uint8))
        highs.addRows(
            rows.shape[0],
            problem.row_lower.copy(),
            problem.row_upper.copy(),
            rows.nnz,
            *entries.values(),
        )
        highs.changeObjectiveOffset(constant)
        highs.writeModel(str(folder / "problem.mps"))
    return problem


def is_covering(problem: gpusa.Problem) -> bool:
    is_plain = np.all(problem.matrix.data == 1) and np.all(problem.column_lower == 0)
    return bool(is_plain and np.all((problem.row_lower == 1) & (problem.row_upper == np.inf)))


def checked_objective(problem: gpusa.Problem, columns: dict[str, float]) -> float:
    """Plain SciPy, so that no solver checks its own answer. Infinite for a wrong one."""
    assignment = np.zeros(problem.shape[1])
    assignment[list(map(int, columns))] = list(columns.values())
    assignment = np.where(problem.continuous, assignment, np.round(assignment))
    sums = problem.matrix @ assignment
    rows_met = np.all((sums >= problem.row_lower - 1e-6) & (sums <= problem.row_upper + 1e-6))
    within = np.all(
        np.abs(assignment.clip(problem.column_lower, problem.column_upper) - assignment) <= 1e-6
    )
    return float(problem.costs @ assignment + problem.constant) if rows_met and within else math.inf


def run_contender(solver: str, folder: Path, limit: float, seed: int) -> dict[str, Any]:
    arguments = (
        Path(__file__).parent / "common" / "contender.py",
        solver,
        folder,
        limit,
        seed,
        usable_cores(),
    )
    report: dict[str, Any] = {
        "history": [],
        "ended": limit,
        "proved": False,
        "columns": None,
        "peak": 0,
    }
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        stdout=subprocess.PIPE,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    ) as process:
        killer = threading.Timer(limit + GRACE_SECONDS, process.kill)
        for event in (json.loads(line) for line in process.stdout or () if line.startswith(b"{")):
            report["peak"] = max(report["peak"], event.pop("peak"))
            if "started" in event:
                killer.start()
            elif "objective" in event:
                report["history"].append((event["seconds"], event["objective"]))
            else:
                killer.cancel()
                report |= event
        killer.cancel()
    if process.returncode > 0:
        raise click.ClickException(f"{solver} failed; is the bench extra installed?")
    return report


def trial(
    name: str,
    best: float | None,
    problem: gpusa.Problem,
    solver: str,
    folder: Path,
    limit: float,
    seed: int,
) -> Trial:
    report = run_contender(solver, folder, limit, seed)
    history, wrong = report["history"], False
    if report["columns"] is not None:
        objective = checked_objective(problem, report["columns"])
        claimed = history[-1][1] if history else math.inf
        wrong = objective == math.inf or objective > claimed + 1e-6 * abs(claimed)
        history = [] if wrong else [*history, (report["ended"], objective)]
    return Trial(
        name,
        best,
        solver,
        seed,
        limit,
        report["ended"],
        report["proved"] and not wrong,
        wrong,
        report["peak"],
        history,
    )


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.argument("patterns", nargs=-1)
@click.option("--quick", is_flag=True, help="A subset that takes a few minutes.")
@click.option("--solvers", default=",".join(SOLVERS), show_default=True)
@click.option("--time-limit", default=60.0, show_default=True)
@click.option("--seeds", default=3, show_default=True)
@click.option(
    "--peer-budget",
    default=math.inf,
    help="Seconds on a file after which a peer gets no more seeds.",
)
@click.option(
    "--give-up",
    default=math.inf,
    help="Stop a peer at this multiple of another peer's time to a proof.",
)
@click.option(
    "--out", type=click.File("a", lazy=False), help="Append each trial here, for standings.py."
)
def main(
    folder: Path,
    patterns: tuple[str, ...],
    quick: bool,
    solvers: str,
    time_limit: float,
    seeds: int,
    peer_budget: float,
    give_up: float,
    out: Any,
) -> None:
    trials: list[Trial] = []
    for instance in instances(folder, QUICK if quick else patterns):
        with tempfile.TemporaryDirectory() as scratch:
            original, here = instance.read(), []
            problem = export(original, Path(scratch), solvers.split(","))
            best = -instance.best if instance.best and original.maximize else instance.best
            for seed, solver in ((k, name) for k in range(seeds) for name in solvers.split(",")):
                if solver == "pycft" and not is_covering(problem):
                    continue
                limit = time_limit
                if solver != "gpusa":
                    if sum(each.seconds for each in here if each.solver == solver) > peer_budget:
                        continue
                    proofs = [
                        t.seconds for t in here if t.proved and t.solver not in ("gpusa", solver)
                    ]
                    limit = min(limit, max(give_up * min(proofs, default=math.inf), 1.0))
                last = trial(instance.name, best, problem, solver, Path(scratch), limit, seed)
                here.append(last)
                click.echo(
                    f"{instance.name} {solver} {seed}: {last.seconds:.3f} s, {last.objective}",
                    err=True,
                )
                if out:
                    print(json.dumps(last._asdict()), file=out, flush=True)
        trials += here
    print_standings(trials)


if __name__ == "__main__":
    main()
