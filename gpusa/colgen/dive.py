"""Dives that generate columns as they go: on the whole problem, or on a part of a solution."""

import math
import time

from gpusa._native import OwnGenerator, Stop
from gpusa.backends.base import Device, Task
from gpusa.backends.cpu import is_own_thread
from gpusa.colgen.master import RestrictedMaster
from gpusa.colgen.pricer import Generator
from gpusa.solver.lp.dive import DiveSettings
from gpusa.solver.lp.sifting import Phase, SiftProgress

# How often a step is priced and solved again, while its LP leaves rows unmet.
_MOST_REPEATS = 4
# Rows count as unmet if they are worth this share of a typical cost for each column fixed.
_SHORTFALL_PER_COLUMN = 0.02
# Added to the primal values that a dive ranks by, so that dives differ.
_NOISE = 0.03
# A dive is late once it is behind by this share of its time.
_GRACE = 0.05
# A late dive lengthens each step by this factor.
_HASTE = 1.25
# The longest step of a late dive, as a share of the columns still needed.
_MOST_STEP_SHARE = 0.5
# Rounds of pricing before the dive in a part.
_PART_ROUNDS = 7
# Iterations of the LP in each round of a part.
_PART_ITERATIONS = 100


def _dive_settings(share: float, iterations: int) -> DiveSettings:
    return DiveSettings(
        share,
        iterations,
        _NOISE,
        most_repeats=_MOST_REPEATS,
        shortfall_per_column=_SHORTFALL_PER_COLUMN,
        may_step_back=False,
    )


class Dive:
    """Takes the columns that the LP favours, until no row wants one. It is the solver's dive, with
    new columns for each round, and with longer steps while it is too slow to end in `seconds`."""

    def __init__(
        self,
        master: RestrictedMaster,
        generate: Generator,
        share: float,
        iterations: int,
        seed: int,
        seconds: float = math.inf,
    ) -> None:
        self._master, self._generate, self._share, self._seed = master, generate, share, seed
        self._started, self._seconds, self._rows = time.monotonic(), seconds, master.open_rows
        self._progress, self._haste = SiftProgress(), 1.0
        self._settings = _dive_settings(share, iterations)

    def advance(self, device: Device) -> Task[bool]:
        """Makes one round, and returns whether another follows. Each may be on another device."""
        master, settings = self._master, self._settings
        self._progress = yield from master.round(
            device, settings.iterations, settings, self._progress, self._seed
        )
        if self._progress.phase != Phase.BEGIN_ROUND or not master.open_rows:
            return False
        if not self._progress.repeats and self._seconds < math.inf:
            self._keep_pace()
        yield from master.add_priced(device, self._generate)
        return True

    def _keep_pace(self) -> None:
        # The last rows take many small steps, so the schedule is the root of the rows left.
        done = 1 - math.sqrt(self._master.open_rows / max(self._rows, 1))
        is_late = time.monotonic() - self._started > self._seconds * (done + _GRACE)
        haste = self._haste * _HASTE ** (1 if is_late else -1)
        self._haste = min(max(haste, 1), _MOST_STEP_SHARE / self._share)
        self._settings = self._settings._replace(
            share=self._haste * self._share, most_repeats=0 if is_late else _MOST_REPEATS
        )


def solve_part(
    device: Device,
    master: RestrictedMaster,
    generate: Generator | OwnGenerator,
    cutoff: float,
    share: float,
    seed: int,
    stop: Stop,
) -> Task[RestrictedMaster]:
    """Prices the rows that the master's taken columns leave open, and dives if the LP is then
    below the cutoff. With a native generator, all of that runs on this thread and without
    Python."""
    if isinstance(generate, OwnGenerator):
        assert is_own_thread(device)
        settings = _dive_settings(share, _PART_ITERATIONS)
        master.solve_own_part(device, generate, _PART_ROUNDS, settings, cutoff, seed, stop)
        return master
    for _ in range(_PART_ROUNDS):
        yield from master.solve(device, _PART_ITERATIONS)
        if not stop.reached:
            yield from master.add_priced(device, generate)
    yield from master.solve(device, _PART_ITERATIONS)
    if master.objective < cutoff:
        dive = Dive(master, generate, share, _PART_ITERATIONS, seed)
        while not stop.reached and (yield from dive.advance(device)):
            pass
    return master
