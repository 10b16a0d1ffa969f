"""What `gpusa doctor` measures: moves per second, the gain from all cores, and the time to a good
solution, for one solve and for a batch."""

import math
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpusa._native import Stop
from gpusa.api import solve
from gpusa.backends.base import Backend
from gpusa.batch.driver import solve_batch
from gpusa.io.solutions.writers import write_spp
from gpusa.options import Options, usable_cores
from gpusa.problem import Problem
from gpusa.solver.anneal.focused import FocusedAnnealer
from gpusa.solver.run import Run
from gpusa.solver.state.shared import Shared
from gpusa.synthetic import generate

# Rows, columns and days: a week, and a month.
RACES = ((1_200, 200_000, 7), (6_000, 1_000_000, 30))
RACE_SECONDS = 20.0
SCALING_STEPS = 30
# The timed batch has so many instances for each core.
BATCH_PER_CORE = 3


def race(has_gpu: bool) -> Iterator[str]:
    """The CPU gets a fixed time, and the GPU then has to match its cost."""
    for rows, columns, days in RACES:
        problem = generate(rows, columns, days=days)
        cpu = solve(problem, backend="cpu", time_limit=RACE_SECONDS)
        if cpu.objective is None:
            yield f"{rows:,} x {columns:,}: the CPU found no solution in {RACE_SECONDS:g} s"
            continue
        needed = cpu.history[-1].seconds
        line = f"{rows:,} x {columns:,}: cost {cpu.objective:.10g} after {needed:.2f} s on the CPU"
        if has_gpu:
            solve(problem, backend="cuda", steps=0)  # Compiles, which only the first solve does.
            gpu = solve(problem, backend="cuda", target=cpu.objective, time_limit=3 * RACE_SECONDS)
            if gpu.objective is None or gpu.objective > cpu.objective or gpu.backend != "cuda":
                line += f"; the GPU did not reach it in {gpu.seconds:.0f} s"
            else:
                seconds = gpu.history[-1].seconds
                line += f", {seconds:.2f} s on the GPU: {needed / seconds:.1f} times as fast"
        yield line


def batch_race(has_gpu: bool) -> str:
    """Each instance must reach the cost that one core has after half of a race's time."""
    (rows, columns, days), count = RACES[-1], BATCH_PER_CORE * usable_cores()
    problem = generate(rows, columns // 2, days=days)
    goal = solve(problem, backend="cpu", threads=1, time_limit=RACE_SECONDS / 2).objective
    line = f"a batch of {count} x ({rows:,} x {columns // 2:,})"
    if goal is None:
        return f"{line}: the CPU found no solution in {RACE_SECONDS / 2:g} s"
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}.txt") for number in range(count)]
        write_spp(paths[0], problem)
        for path in paths[1:]:
            path.hardlink_to(paths[0])
        # Another seed than the goal's, which would favour the CPU.
        options = {"target": goal, "time_limit": 3 * RACE_SECONDS, "seed": 1}
        cpu, text = _timed_batch(paths, "cpu", options)
        line += f" to cost {goal:.10g}: {text} on the cores alone"
        if has_gpu:
            gpu, text = _timed_batch(paths, "auto", options)
            line += f", {text} with the GPU: {cpu / gpu:.1f} times as fast"
    return line


def _timed_batch(paths: list[Path], backend: str, options: dict[str, Any]) -> tuple[float, str]:
    started = time.monotonic()
    entries = solve_batch(paths, paths[0].with_name(backend), backend=backend, **options)
    seconds = time.monotonic() - started
    missed = sum(not each.result or each.result.stopped_by == "time_limit" for each in entries)
    return seconds, f"{seconds:.1f} s" + f" ({missed} did not reach it)" * bool(missed)


def scaling() -> str:
    """The same counted work on one thread and on all, for which it gives the same result."""
    rows, columns, days = RACES[-1]
    problem, cores = generate(rows, columns // 4, days=days), usable_cores()
    one, every = (_search_seconds(problem, threads, 8 * cores) for threads in (1, cores))
    times = f"{one:.2f} s on one thread, {every:.2f} s on {cores}: {one / every:.1f} times as fast"
    return f"{rows:,} x {columns // 4:,}: the same search takes {times}"


def _search_seconds(problem: Problem, threads: int, chains: int) -> float:
    """From its first solution on, so without presolve and the first LP."""
    options: dict[str, Any] = {"backend": "cpu", "finish": "none", "steps": SCALING_STEPS}
    result = solve(problem, threads=threads, chains=chains, **options)
    return result.seconds - (result.history[0].seconds if result.history else 0)


def moves_per_second(
    backend: Backend, problem: Problem | None = None, seconds: float = 0.3
) -> float:
    """The speed of all chains together on the problem's first working set, after its LP."""
    stop = Stop(math.inf)
    shared = Shared(problem or generate(300, 20_000), Options(), stop, time.monotonic())
    shared.relaxation.solve(shared.cpu, stop)
    step = FocusedAnnealer(Run(shared, 0).state).next_step(backend)
    moves, started = 0, time.monotonic()
    while not moves or time.monotonic() - started < seconds:
        more = min(max(moves, 16), 8192)
        backend.run([replace(step, move_from=moves, move_to=moves + more)], stop)
        moves += more
    return moves * step.population.chains / (time.monotonic() - started)
