"""The tables and the plot of a run of compare.py. Each figure is the median over the seeds."""

import json
import math
from collections import defaultdict
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from statistics import geometric_mean, median_low
from typing import NamedTuple

import click
from common.instances import excess, print_header, print_row

PAGE_HEAD = """# Results by file

`bench/standings.py --page` writes this page; [performance](performance.md#method) has the method.
A time is that of a proof. A percentage is the cost above the best known without one, and `none`
means no solution. An empty cell was not run.
A peer's `>` means that another peer had won. **Losses are in bold.**"""


class Trial(NamedTuple):
    instance: str
    best: float | None
    solver: str
    seed: int
    limit: float
    seconds: float
    proved: bool
    wrong: bool
    peak_mib: float
    history: list[tuple[float, float]]

    @property
    def objective(self) -> float:
        return min((objective for _, objective in self.history), default=math.inf)

    @property
    def proof_seconds(self) -> float:
        return self.seconds if self.proved else math.inf

    def seconds_to(self, share: float) -> float:
        reached = (
            at for at, objective in self.history if excess(objective, self.best or 0) <= share
        )
        return min(reached, default=math.inf)


Field = dict[str, list[Trial]]
MILESTONES = {"first": math.inf, "1%": 0.01, "0.1%": 0.001, "best known": 0.0}


def by_instance(trials: list[Trial]) -> dict[str, Field]:
    """Where no best value is known, it is the best of the run."""
    fields: dict[str, Field] = defaultdict(lambda: defaultdict(list))
    for trial in trials:
        found = min(other.objective for other in trials if other.instance == trial.instance)
        best = found if trial.best is None else trial.best
        false_proof = trial.proved and excess(trial.objective, min(best, found)) > 1e-6
        judged = trial._replace(
            best=best, wrong=trial.wrong or false_proof, proved=trial.proved and not false_proof
        )
        fields[trial.instance][trial.solver].append(judged)
    return fields


def middle(trials: list[Trial], measure: Callable[[Trial], float]) -> float:
    """Of an even number of seeds, which a peer's budget can leave, the better one counts."""
    return median_low(map(measure, trials))


def shown(seconds: float) -> str:
    decimals = 3 if seconds < 0.1 else 2 if seconds < 10 else 0
    return "-" if seconds == math.inf else f"{seconds:.{decimals}f}"


def outcome(trials: list[Trial], full_limit: float) -> str:
    if any(trial.wrong for trial in trials):
        return "wrong"
    if (proof := middle(trials, lambda trial: trial.proof_seconds)) < math.inf:
        return f"{shown(proof)} s"
    if stopped := [trial.seconds for trial in trials if trial.limit < full_limit]:
        return f"> {shown(min(stopped))} s"
    objective = middle(trials, lambda trial: trial.objective)
    return "none" if objective == math.inf else f"{excess(objective, trials[0].best or 0):+.2%}"


def print_standings(trials: list[Trial]) -> None:
    _print_proofs(trials)
    _print_milestones(by_instance(trials))


def _print_proofs(trials: list[Trial]) -> None:
    fields, full_limit = by_instance(trials), max(trial.limit for trial in trials)
    solvers, ratios, deficits = list(dict.fromkeys(trial.solver for trial in trials)), [], []
    print_header("instance", *solvers, "fastest peer / gpusa")
    for name, field in fields.items():
        proofs = {solver: middle(field[solver], lambda t: t.proof_seconds) for solver in field}
        ours, theirs = proofs.pop("gpusa", math.inf), min(proofs.values(), default=math.inf)
        ratio = (
            f"{theirs / ours:.1f}"
            if theirs < math.inf
            else f"> {full_limit // ours:.0f}"
            if ours < math.inf and proofs
            else ""
        )
        cells = (
            outcome(field[solver], full_limit) if solver in field else "" for solver in solvers
        )
        print_row(name, *cells, f"**{ratio}**" if theirs < ours else ratio)
        if proofs and theirs >= 1 and min(ours, theirs) < math.inf:
            ratios.append((name.split("/")[0], min(theirs, full_limit) / min(ours, full_limit)))
        deficits += [(ours - theirs, name)] if theirs < ours else []
    if ratios:
        print("\nGeometric mean of the ratio, where the fastest peer's proof takes 1 s or more")
        print("(a side without a proof counts as the time limit):\n")
    for group in dict.fromkeys(group for group, _ in ratios):
        members = [ratio for each, ratio in ratios if each == group]
        print(f"- {group}: {geometric_mean(members):.1f} over {len(members)} files")
    print(
        "\nSlower to a proof:",
        ", ".join(f"{name} by {lag:.3f} s" for lag, name in deficits) or "none",
    )


def _print_milestones(fields: dict[str, Field]) -> None:
    """Seconds to each quality, and peak memory: gpusa, then the best peer in that respect."""
    measures = [lambda t, share=share: t.seconds_to(share) for share in MILESTONES.values()]
    print_header("instance", *MILESTONES, "MiB")
    for name, field in fields.items():
        cells = []
        for measure in (*measures, lambda t: t.peak_mib):
            values = {solver: middle(field[solver], measure) for solver in field}
            ours, theirs = values.pop("gpusa", math.inf), min(values.values(), default=math.inf)
            cell = f"{shown(ours)} / {shown(theirs)}"
            cells.append(f"**{cell}**" if theirs < ours else cell)
        print_row(name, *cells)


def plot_gaps(fields: dict[str, Field], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 3.2 * math.ceil(len(fields) / 4)), layout="constrained")
    solvers = list(dict.fromkeys(solver for field in fields.values() for solver in field))
    for place, (name, field) in enumerate(fields.items(), 1):
        axes = figure.add_subplot(math.ceil(len(fields) / 4), 4, place, title=name, xscale="log")
        for colour, solver in enumerate(solvers):
            axes.plot([], [], f"C{colour}", label=solver)
            for trial in (trial for trial in field.get(solver, ()) if trial.history):
                times, costs = zip(*trial.history, (trial.seconds, trial.objective), strict=True)
                gaps = [100 * excess(cost, trial.best or 0) for cost in costs]
                axes.step(
                    times,
                    gaps,
                    f"C{colour}",
                    where="post",
                    marker="o" if trial.proved else "x",
                    markevery=[-1],
                )
        axes.set_yscale("symlog", linthresh=0.1)
        axes.set(xlim=(0.02, 90), ylim=(-0.03, 2000))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    figure.supxlabel("seconds (a dot marks a proof, and a cross an end without one)")
    figure.supylabel("% above the best known")
    figure.savefig(path, dpi=80)


@click.command(help=__doc__)
@click.argument("results", type=click.Path(exists=True, path_type=Path))
@click.argument("patterns", nargs=-1)
@click.option("--plot", type=Path, help="Draw gap against time into this image.")
@click.option("--page", type=Path, help="Write docs/performance-files.md here.")
def main(results: Path, patterns: tuple[str, ...], plot: Path | None, page: Path | None) -> None:
    trials = [Trial(**json.loads(line)) for line in results.read_text().splitlines()]
    trials = [trial for trial in trials if any(p in trial.instance for p in patterns or [""])]
    print_standings(trials)
    if page:
        with page.open("w") as text, redirect_stdout(text):
            print(PAGE_HEAD)
            for limit in sorted({trial.limit for trial in trials if trial.solver == "gpusa"}):
                names = {t.instance for t in trials if (t.solver, t.limit) == ("gpusa", limit)}
                print(f"\n## Within {limit:g} seconds")
                _print_proofs([trial for trial in trials if trial.instance in names])
    if plot:
        plot_gaps(by_instance(trials), plot)


if __name__ == "__main__":
    main()
