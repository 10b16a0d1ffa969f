"""A short run of each kernel, whose outcome must be the same on every backend."""

import io
import math
import time
from collections.abc import Callable
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np

from gpusa._native import Beam, BeamProblem, Stop
from gpusa.backends.base import Backend, Step
from gpusa.crew.pairing.pricing.pricer import PairingPricer
from gpusa.crew.plans.task import read_task
from gpusa.crew.rostering.annealer import Orders, PoolAnnealer
from gpusa.crew.rostering.pool import pools_of
from gpusa.crew.rosters.task import read_roster_task
from gpusa.options import Options
from gpusa.problem import Problem
from gpusa.solver.beam.passes import BeamSettings
from gpusa.solver.lp.dive import NO_DIVE, DiveSettings
from gpusa.solver.lp.first_order import FirstOrderLp, Settling
from gpusa.solver.lp.tiled_model import TiledModel
from gpusa.solver.run import Run
from gpusa.solver.state.shared import Shared
from gpusa.synthetic import generate

_NEVER = Stop(math.inf)


@cache
def crew_problem() -> Problem:
    """It has enough columns for a team of blocks."""
    return generate(150, 5000, 2)


def shuttles(days: int) -> io.StringIO:
    """A timetable of flights out of a hub and back."""
    lines = ["day,from,to,departs,arrives"]
    for day, hour in product(range(1, days + 1), range(6, 20, 2)):
        place = "ABC"[(day + hour) % 3]
        lines += [
            f"{day},HUB,{place},{hour}:00,{hour + 1}:10",
            f"{day},{place},HUB,{hour + 2}:05,{hour + 3}:20",
        ]
    return io.StringIO("\n".join(lines))


def _prepared(problem: Problem, **options: Any) -> Shared:
    return Shared(problem, Options(chains=3, steps=1, **options), _NEVER, time.monotonic())


def _chains(backend: Backend, has_side_row: bool = False, **options: Any) -> object:
    problem = crew_problem()
    shared = _prepared(problem.with_row(1, upper=60) if has_side_row else problem, **options)
    step = Run(shared, 0).next_step(backend)
    assert isinstance(step, Step)
    backend.run([step], _NEVER)
    population = step.population
    solutions = [population.solution(chain).tolist() for chain in range(population.chains)]
    return population.records().tolist(), solutions


def _lp(backend: Backend, is_spread: bool) -> object:
    model, device = _prepared(crew_problem()).model, backend.device
    lp = FirstOrderLp(TiledModel(model), model.duals, keeps_all=is_spread)
    usual, device.spread_from = device.spread_from, 0 if is_spread else math.inf
    dive = (
        NO_DIVE if is_spread else DiveSettings(0.2, 6, 0.05, 0.9 * model.row_count, most_repeats=0)
    )
    device.perform(lp.run(device, Settling(6), dive), _NEVER)
    device.spread_from = usual
    return lp.progress, lp.duals().tolist(), lp.taken.tolist()


def _beam(backend: Backend) -> object:
    model = _prepared(generate(24, 300, 1).with_row(1, upper=12)).model
    settings = BeamSettings.suiting(model, 2, model.typical_cost() / 5, 1.0)
    device, scores = backend.device, []
    beam = Beam(BeamProblem(model, model.duals), *settings, device.group_nodes, device.beam_blocks)
    while evaluation := beam.advance(math.inf, _NEVER):
        device.perform(device.run_packet(evaluation), _NEVER)
        scores.append(evaluation.scores.tolist())
    return scores, [ids.tolist() for ids in beam.solutions()]


def _pricing(backend: Backend) -> object:
    task = read_task(shuttles(days=8), None, {"bases": "HUB"})
    pricer = PairingPricer(task.timetable, task.rules)
    duals = np.append(4 * pricer.flying, np.zeros(len(pricer.is_leg) - len(pricer.flying)))
    return backend.device.perform(pricer.heuristic(backend.device, duals, 0), _NEVER).keys.tolist()


def _rosters(backend: Backend) -> object:
    lines, plan = ["flight,date,from,to,departs,arrives"], list[dict[str, Any]]()
    for day, hour in product(range(1, 10), (6, 11, 16)):
        legs = [f"{way}{day}-{hour}" for way in ("out", "in")]
        lines.append(f"{legs[0]},2027-03-0{day},HUB,FAR,{hour}:00,{hour + 1}:10")
        lines.append(f"{legs[1]},2027-03-0{day},FAR,HUB,{hour + 2}:00,{hour + 3}:{day % 6}5")
        plan.append({"base": "HUB", "legs": legs})
    crew = "name,base,target_credit\n" + "".join(f"P{k},HUB,{500 + 40 * k}\n" for k in range(6))
    wishes = (f"P{k % 6},leg,{each['legs'][0]}\n" for k, each in enumerate(plan[::2]))
    keywords = {"law": "easa", "rules": {"roster": {"fairness_cost": 1}}}
    requests = {"requests": io.StringIO("name,kind,leg\n" + "".join(wishes))}
    timetable = io.StringIO("\n".join(lines))
    task = read_roster_task(timetable, {"pairings": plan}, io.StringIO(crew), keywords | requests)
    annealer, device = PoolAnnealer(*pools_of(task.checker, task.begun)), backend.device
    device.execute([job := annealer.job(device, Orders(2, 300, 0.5, (1,)))], _NEVER)
    outcome = annealer.outcome(device, job)
    return outcome["last_gains"].tolist(), outcome["last_holders"].tolist()


TRIALS: dict[str, Callable[[Backend], object]] = {
    "annealing a partition": _chains,
    "annealing with a side row": partial(_chains, has_side_row=True),
    "the paper's annealer": partial(_chains, method="paper", chain_length=300),
    "a dive": partial(_lp, is_spread=False),
    "a large LP": partial(_lp, is_spread=True),
    "a beam": _beam,
    "pricing pairings": _pricing,
    "rosters": _rosters,
}
WITH_TEAMS = ("a large LP", "pricing pairings")
