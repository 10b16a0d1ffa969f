"""The pricing kernels: only legal pairings, nearly the best, and the same on every device."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from support import dive_early, gpu_device, vary
from timetables import legal_case, random_case, short_round_trips

import gpusa
from gpusa import _native
from gpusa._native import Stop
from gpusa.backends.choice import GPU_FAILED
from gpusa.backends.cpu import Cpu
from gpusa.backends.reference.backend import NumpyDevice
from gpusa.colgen.dive import solve_part
from gpusa.colgen.master import RestrictedMaster
from gpusa.core.phases import Phases
from gpusa.crew.pairing import planner
from gpusa.crew.pairing.pricing.pricer import PairingPricer
from gpusa.crew.pairing.pricing.strategy import PricingStrategy
from gpusa.crew.plans.check import PlanChecker
from gpusa.crew.plans.task import read_task
from gpusa.engine.context import Context
from gpusa.options import Options

NEVER, TURNS = Stop(np.inf), range(4)


@pytest.fixture
def case(write):
    def make(seed, lines_of_flying=11):
        repeat = {2: "day", 4: "week"}.get(seed % 6)
        make_case = partial(legal_case, repeat=repeat) if seed % 6 else random_case
        text, given = make_case(seed, lines_of_flying // (2 if repeat == "day" else 1))
        task = read_task(write(text), given, {})
        table, rules = task.timetable, task.rules
        pricer, rng = PairingPricer(table, rules), np.random.default_rng(seed)
        duals = -rng.uniform(0, 0.5, len(pricer.is_leg))
        duals[pricer.is_leg] = pricer.flying * rng.uniform(0, 4, len(pricer.flying))
        duals[: len(pricer.flying)][rng.random(len(pricer.flying)) < 0.15] = -np.inf
        return pricer, PlanChecker(table, rules), duals

    return make


def keys_on(device, pricer, duals, turns=TURNS):
    return [device.perform(pricer.heuristic(device, duals, k), NEVER).keys.tolist() for k in turns]


def test_pairings_are_legal_and_mostly_the_best(case):
    device, ratios = Cpu(Phases()), []
    for seed in range(120):
        pricer, checker, duals = case(seed)
        best, least = 0, pricer.exact(duals, 1, NEVER)[1]
        for turn in TURNS:
            found = device.perform(pricer.heuristic(device, duals, turn), NEVER)
            for pairing in pricer.pairings_of(found):
                verdict = checker.assess(pairing)
                assert not verdict.faults and verdict.cost == pytest.approx(pairing.cost)
            best = found.in_model(pricer.rows).reduced_costs(duals).min(initial=best)
        assert best >= least - 1e-6
        ratios += [best / least] if least < -1 and not pricer.has_vetoes else []
    assert len(ratios) > 40 and np.mean(np.array(ratios) > 0.999) > 0.85


def test_pricings_can_take_turns_on_one_thread(case):
    pricer, _, duals = case(1)
    device, other_duals = Cpu(Phases(), 2, ThreadPoolExecutor(1)), 2 * duals
    expected = keys_on(device, pricer, duals, [0])[0]
    begun = pricer.heuristic(device, duals, 0)
    device.execute(next(begun), NEVER)
    assert keys_on(device, pricer, other_duals, [0])[0] != expected
    assert device.perform(begun, NEVER).keys.tolist() == expected


@pytest.mark.parametrize("seed", range(12))
def test_the_cpu_builds_and_the_numpy_backend_agree(case, seed):
    pricer, _, duals = case(seed)
    expected = keys_on(NumpyDevice(Phases()), pricer, duals)
    for build in _native.usable_builds():
        for threads in (1, 2):  # One thread calls the kernels from native code.
            with ThreadPoolExecutor(1) as pool:
                assert keys_on(Cpu(Phases(), threads, pool, build), pricer, duals) == expected


def part_on(device, pricer, seed):
    duals = np.append(pricer.flying, np.zeros(len(pricer.is_leg) - len(pricer.legs)))
    master = RestrictedMaster(pricer.rows, pricer.artificials, 500, duals)
    with Context(Options(), np.inf) as context:
        generate = PricingStrategy(pricer, context, 1).heuristic
        device.perform(solve_part(device, master, generate, np.inf, 0.1, seed, NEVER), NEVER)
    assert pricer.activity(master.taken())[pricer.is_leg].max() == 1
    return master.objective, master.duals().tolist(), master.taken().keys.tolist()


@pytest.mark.parametrize("seed", range(6))
def test_a_part_by_the_native_shortcut_equals_that_by_jobs(case, seed):
    pricer = case(seed, 40)[0]
    with ThreadPoolExecutor(1) as pool:
        expected = part_on(Cpu(Phases(), 2, pool), pricer, seed)
    assert part_on(Cpu(Phases()), pricer, seed) == expected and expected[2]


def test_a_whole_part_in_native_code_equals_its_rounds_in_python(case):
    def solved(pricer, is_native, seed):
        cpu, rows = Cpu(Phases()), len(pricer.is_leg)
        duals = np.append(pricer.flying, np.zeros(rows - len(pricer.legs)))
        master = RestrictedMaster(pricer.rows, pricer.artificials, 500, duals)
        with Context(Options(), np.inf) as context:
            strategy = PricingStrategy(pricer, context, 1)
            generate = (
                strategy.mixed_on(cpu, duals, 500) if is_native else strategy.mixed(duals, 500)
            )
            cutoff = 0 if seed == 5 else np.inf
            cpu.perform(solve_part(cpu, master, generate, cutoff, 0.1, seed, NEVER), NEVER)
        generators.append(generate)
        return master.duals().tolist(), master.columns().keys.tolist(), master.taken().keys.tolist()

    generators = []
    for seed in range(12):
        pricer = case(seed, 40)[0]
        pricer.give_up(np.arange(len(pricer.legs)) == seed)
        assert solved(pricer, True, seed) == solved(pricer, False, seed)
    assert sum(isinstance(each, _native.MixedPricing) for each in generators) >= 3


def test_a_gpu_can_take_a_part(emulate, case):
    emulate()
    pricer = case(3, 6)[0]
    assert part_on(gpu_device(), pricer, 1) == part_on(Cpu(Phases()), pricer, 1)


@pytest.mark.parametrize("device", [{}, {"order": "reversed"}, {"races": True}], ids=str)
def test_an_emulated_gpu_equals_the_cpu(emulate, case, device):
    emulate(**device)
    for seed in (1, 3, 5):
        pricer, _, duals = case(seed, 20)
        expected = keys_on(Cpu(Phases()), pricer, duals, [seed])
        assert keys_on(gpu_device(), pricer, duals, [seed]) == expected and expected[0]


@pytest.mark.parametrize("device", [{"order": "reversed"}, {"races": True}], ids=str)
def test_a_team_of_blocks_equals_the_cpu(emulate, case, device):
    gpu = emulate(multiprocessors=4, **device)[0]
    for seed in (6, 9):
        pricer, _, duals = case(seed, 36)
        expected = keys_on(Cpu(Phases()), pricer, duals, [seed])
        assert keys_on(gpu_device(), pricer, duals, [seed]) == expected and expected[0]
    assert (
        min(each.blocks for each in gpu.launches if each.build.kernel == "pairings_together") >= 4
    )


def test_a_plan_uses_the_gpu_and_outlives_it(emulate, write):
    text, rules = random_case(3)
    expected = gpusa.plan(path := write(text), rules, steps=50, backend="cpu")
    gpu = emulate()[0]
    gpu.fail_at_launch = 6
    plan = gpusa.plan(path, rules, steps=50, backend="cuda")
    assert {"price_duties", "price_pairings"} <= {launch.build.kernel for launch in gpu.launches}
    assert plan.objective == expected.objective and GPU_FAILED in " ".join(plan.notices)


@pytest.mark.parametrize("runs", [1, 2])
def test_a_plan_outlives_a_gpu_that_fails_in_its_nested_solve(emulate, write, monkeypatch, runs):
    vary(monkeypatch, "crew.pairing.bounding", MOST_LISTED=-1, MOST_TIGHTENED=0)
    dive_early(monkeypatch)
    text, rules = short_round_trips(0)
    gpu, select, nested = emulate()[0], planner.select, []

    def select_on_a_failing_gpu(*given):
        gpu.fail_at_launch = gpu.fail_at_launch or len(gpu.launches) + 1
        nested.append(select(*given))
        return nested[-1]

    monkeypatch.setattr(planner, "select", select_on_a_failing_gpu)
    plan = gpusa.plan(path := write(text), rules, steps=7, backend="cuda", runs=runs, threads=1)
    assert len(nested) > 2 and gpusa.verify_plan(path, plan).valid
    assert sum(GPU_FAILED in notice for notice in plan.notices) == 1
