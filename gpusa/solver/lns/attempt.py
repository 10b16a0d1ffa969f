"""Takes an attempt through its launches. gpusa/native/lns/attempt.h does the work between them."""

from collections.abc import Callable

from gpusa._native import Attempt, AttemptRules, Model, Stop
from gpusa.backends.base import Device, Task
from gpusa.solver.anneal.focused import EXTRA_MOVES, WARM_SHARE, cooling_at
from gpusa.solver.anneal.noise import gumbel_noise
from gpusa.solver.lp.dive import DiveSettings
from gpusa.solver.lp.first_order import FirstOrderLp, Settling, small_lp_rules
from gpusa.solver.lp.tiled_model import TiledModel

# A part's LP only guides, so it gets a few short rounds.
_SETTLING = Settling(first_iterations=27, most_rounds=9, iteration_growth=1.24, gap=3e-4)
# Iterations of the LP after each step of a dive.
DIVE_ITERATIONS = 120
# A part's chains cool in six temperature steps.
_COOLINGS = [cooling_at(step / 6) for step in range(6)]
# Moves per row in each temperature step of a part's chains.
MOVES_PER_ROW = 25


def attempt_rules() -> AttemptRules:
    lp = small_lp_rules(_SETTLING, DiveSettings(0, DIVE_ITERATIONS, 0))
    return AttemptRules(*lp, MOVES_PER_ROW, EXTRA_MOVES, WARM_SHARE, _COOLINGS, gumbel_noise())


def carry_out(
    attempt: Attempt, whole: Callable[[], Model | FirstOrderLp], device: Device, stop: Stop
) -> Task[None]:
    """`whole` gives the whole problem, or its LP if that is solved already."""
    if attempt.is_on_whole:
        if isinstance(start := whole(), Model):
            attempt.begin_with(start)
        else:
            lp, settling = start.fork(attempt.seed), Settling(DIVE_ITERATIONS)
            yield from _run_large_lp(attempt, lp, settling, device, stop)
    while True:
        while packet := attempt.next_packet():
            yield from device.run_packet(packet)
        if not attempt.needs_large_lp:
            return
        lp = FirstOrderLp(TiledModel(attempt.model), attempt.model.duals, attempt.seed)
        settling = _SETTLING._replace(cutoff=attempt.cutoff)
        yield from _run_large_lp(attempt, lp, settling, device, stop)


def _run_large_lp(
    attempt: Attempt, lp: FirstOrderLp, settling: Settling, device: Device, stop: Stop
) -> Task[None]:
    dive = DiveSettings(attempt.step_share, DIVE_ITERATIONS, *attempt.dive)
    if not (yield from lp.run(device, settling, dive)):
        attempt.give_up()
    elif lp.progress.is_diving:
        attempt.take_rest(lp.rest(stop))
    else:
        attempt.take_duals(lp.tiled.model, lp.duals())
