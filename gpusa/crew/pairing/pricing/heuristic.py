"""Launches the kernels that find most pairings of negative reduced cost, and never prove any."""

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gpusa._native import HeuristicJobs, Network, duty_words, pairing_words
from gpusa.backends.base import Array, Device, Job, Task
from gpusa.backends.cpu import Cpu
from gpusa.backends.jobs import job_struct
from gpusa.core.arrays import Reals, starts_of
from gpusa.crew.pairing.pricing.band import WIDEST_TILE, Band
from gpusa.crew.pairing.pricing.compiled import CompiledRules

# The cost that kernels/pairings/ takes for "there is no such way".
_NO_WAY = 1e30
_T = TypeVar("_T")
Values = dict[str, Any]
_F32, _I32 = np.dtype(np.float32), np.dtype(np.int32)
_NO_ARRIVALS = np.zeros(1, _I32)
# The most scratch memory for pricing duties, in words.
_MOST_SCRATCH = 1 << 26
# Nanoseconds of a core that a cell of the band takes, for each leg that a duty may have.
_LEG_WORK = 2.0
# Nanoseconds of a core that a cell of the band takes, for each duty that a pairing may have.
_DUTY_WORK = 2.0
# Completion bounds are compared in steps of so many minutes of pay.
_RESOLUTION = 1 / 64


class Preference(NamedTuple):
    """One label cannot be best in every respect, so rounds take turns at what they favour."""

    credit_weight: float  # How much of its credit counts in choosing a duty.
    time_weight: float  # How much of its time counts in choosing a label.
    # In minutes. With too much, a dear leg days away promises what max_away then forbids.
    patience: int


_PREFERENCES = (
    Preference(0.98, 0.01, 1100),
    Preference(0.92, 0.025, 1 << 28),
    Preference(1.0, 0.004, 700),
    Preference(0.8, 0.015, 1600),
)


class _PerThread(threading.local):
    def __init__(self) -> None:
        self.by_device: dict[Device, list[_Launches]] = defaultdict(list)
        self.own_jobs: dict[Device, list[HeuristicJobs]] = {}


class HeuristicPricing:
    """Any thread may use it."""

    def __init__(self, network: Network, compiled: CompiledRules) -> None:
        self._network, self._compiled, self._band = network, compiled, Band(compiled)
        self._idle = _PerThread()

    def paths(self, device: Device, duals: Reals, first: int, end: int, turn: int) -> Task[Array]:
        """Each row has a pairing's hops, or none. Duties begin with legs from `first` to `end`."""
        preference, found = _PREFERENCES[turn % len(_PREFERENCES)], []
        with self._borrowed(device) as launches:
            window = launches.window(first, end)
            for (clock, credit_price), homes in launches.groups(duals).items():
                yield [launches.duties(window, duals, clock, credit_price, preference)]
                jobs = [launches.pairings(window, duals, home, preference) for home in homes]
                yield jobs
                found += [device.download(job.values["hops"], 0, window.hops) for job in jobs]
        hops = np.concatenate(found) if found else np.empty(0, _I32)
        return hops.reshape(-1, self._band.most_duties * self._band.most_legs)

    def own_jobs(self, cpu: Cpu) -> list[HeuristicJobs]:
        """One for each turn, for this thread. No base may have a limit, as its price is in them."""
        if cpu not in (known := self._idle.own_jobs):
            with self._borrowed(cpu) as launches:
                known[cpu] = [launches.own_jobs(each) for each in _PREFERENCES]
        return known[cpu]

    @contextmanager
    def _borrowed(self, device: Device) -> Iterator["_Launches"]:
        """Buffers that no other task has meanwhile, so that tasks can take turns on a thread."""
        idle = self._idle.by_device[device]
        own = idle.pop() if idle else _Launches(device, self._network, self._compiled, self._band)
        yield own
        self._idle.by_device[device].append(own)


class _Window(NamedTuple):
    values: Values  # The fields that both kernels' jobs have.
    tiles: int
    cells: int
    hops: int


class _Launches:
    """Makes one task's jobs for one device. What no duals change is made once, as Python's lock
    is held meanwhile."""

    def __init__(
        self, device: Device, network: Network, compiled: CompiledRules, band: Band
    ) -> None:
        self._device, self._network, self._compiled, self._band = device, network, compiled, band
        self._kept: dict[object, Any] = {}
        self._homes = list(
            zip(compiled.home_clocks.tolist(), compiled.credit_rows.tolist(), strict=True)
        )
        widths = band.widths(device.tile_width)
        self._band_start, self._widest = starts_of(widths).tolist(), int(widths.max())
        arrays = band.arrays | {"band_start": starts_of(widths).astype(_I32)}
        fields = {name: device.upload(each) for name, each in arrays.items()}
        fields |= {
            "padded": band.padded,
            "airports": compiled.legs.airports,
            "most_legs": band.most_legs,
            "ending_bits": band.ending_bits,
        }
        self._legs = {f"legs.{name}": value for name, value in fields.items()}

    def groups(self, duals: Reals) -> dict[tuple[int, float], list[int]]:
        """Homes share their duties if they have the same clock and the same price of credit."""
        groups: dict[tuple[int, float], list[int]] = {}
        for home, (clock, row) in enumerate(self._homes):
            groups.setdefault((clock, 0.0 if row < 0 else -float(duals[row])), []).append(home)
        return groups

    def own_jobs(self, preference: Preference) -> HeuristicJobs:
        """With buffers for the widest window, which stay here and so are never replaced."""
        assert isinstance(self._device, Cpu)
        window, duals = self.window(0, self._band.padded), np.zeros(self._compiled.leg_rows)
        groups = [
            [
                self.duties(window, duals, clock, 0, preference),
                *(self.pairings(window, duals, home, preference) for home in homes),
            ]
            for (clock, _), homes in self.groups(duals).items()
        ]
        packed = [[job_struct(job.kernel).pack(job.values) for job in jobs] for jobs in groups]
        return HeuristicJobs(self._network, self._device.build, packed, preference.credit_weight)

    def window(self, first: int, end: int) -> _Window:
        band, tile, start = self._band, self._device.tile_width, self._band_start
        first = first // WIDEST_TILE * WIDEST_TILE // tile
        end = math.ceil(end / WIDEST_TILE) * WIDEST_TILE // tile
        cells = tile * (start[end] - start[first])
        values = self._legs | {
            "legs.first_tile": first,
            "legs.end_tile": end,
            "by_credit": self._buffer("by_credit", cells, _F32),
            "by_time": self._buffer("by_time", cells, _F32),
            "trails": self._buffer("trails", cells * band.most_legs, np.dtype(np.uint16)),
        }
        last_legs = tile * (end - 1 - first) + start[end] - start[end - 1]
        return _Window(
            values, end - first, cells, 2 * band.most_duties * band.most_legs * last_legs
        )

    def duties(
        self, window: _Window, duals: Reals, clock: int, credit_price: float, preference: Preference
    ) -> Job:
        device = self._device
        values = window.values | self._once(self._duty_values, clock)
        per_minute = preference.credit_weight + credit_price
        block_words = values["scratch_words"] * device.block_warps
        blocks = min(
            math.ceil(window.tiles / device.block_warps),
            device.most_blocks,
            max(_MOST_SCRATCH // block_words, 1),
        )
        values |= {
            "flown_values": device.adopt(self._network.flown_values(duals, per_minute, _NO_WAY)),
            "ridden_values": self._ridden_values(per_minute)
            if credit_price
            else self._once(self._ridden_values, per_minute),
            "credit_weight": preference.credit_weight,
            "blocks": blocks,
            "scratch": self._buffer("labels", blocks * block_words, _I32),
        }
        work = _LEG_WORK * window.cells * self._band.most_legs
        return Job("price_duties", values, blocks, work / blocks)

    def pairings(self, window: _Window, duals: Reals, home: int, preference: Preference) -> Job:
        limits, crew_rows = self._compiled.limits, self._once(self._crew_rows, home)
        values = window.values | self._once(self._pairing_values, home)
        if crew_rows is not None:
            values |= self._fees(home, np.append(-duals, 0)[crew_rows])
        values |= {
            "time_weight": preference.time_weight,
            "patience": preference.patience,
            "longest_break": min(
                limits.longest_break, limits.shortest_break + 2 * preference.patience
            ),
            "hops": self._buffer(f"hops {home}", window.hops, _I32),
            "arrivals": self._device.upload(_NO_ARRIVALS),
        }
        return Job("price_pairings", values, 1, _DUTY_WORK * window.cells * self._band.most_duties)

    def _duty_values(self, clock: int) -> Values:
        band, pay, airports = self._band, self._compiled.pay, self._compiled.legs.airports
        words = duty_words(airports, band.most_legs, self._widest, self._device.tile_width)
        return {
            name: self._device.upload(each) for name, each in band.duty_limits(clock).items()
        } | {
            "deadhead_share": float(pay.deadhead_share),
            "guarantee": float(pay.guarantee),
            "duty_share": float(pay.duty_share),
            "briefings": float(pay.briefings),
            "longest_duty": band.longest_duty,
            "scratch_words": words,
        }

    def _ridden_values(self, per_minute: float) -> Any:
        legs, pay = self._compiled.legs, self._compiled.pay
        credit = per_minute * (legs.arrives - legs.departs)
        # The few legs that cover a row by being ridden are left to exact pricing.
        is_plain = self._compiled.ridden_rows == -1
        return self._floats(
            np.where(is_plain, pay.deadhead_share * credit + pay.deadhead_cost, np.inf)
        )

    def _pairing_values(self, home: int) -> Values:
        band, compiled = self._band, self._compiled
        words = pairing_words(band.padded, band.ending_bits, band.most_duties)
        return self._fees(home, np.zeros(compiled.legs.count)) | {
            "scratch": self._device.allocate(words, np.dtype(np.int64)),
            "away_share": float(compiled.pay.away_share),
            "briefings": float(compiled.pay.briefings),
            "units": 1 / _RESOLUTION,
            "longest_pairing": compiled.limits.longest_pairing,
            "most_duties": band.most_duties,
            "base": int(compiled.home_airports[home]),
        }

    def _crew_rows(self, home: int) -> Array | None:
        """For each first leg, the row that limits that day's crews. None without any limit."""
        by_day = self._compiled.crew_rows.reshape(len(self._homes), -1)[home]
        return by_day[self._compiled.days] if (by_day >= 0).any() else None

    def _fees(self, home: int, crew_prices: Reals) -> Values:
        return {
            "first_fees": self._floats(np.where(self._compiled.homes == home, crew_prices, np.inf)),
            "rested_fees": self._floats(crew_prices + self._compiled.rest_fees),
        }

    def _floats(self, values: Array) -> Any:
        return self._device.adopt(
            self._band.filled(np.minimum(values, _NO_WAY).astype(_F32), _NO_WAY)
        )

    def _once(self, make: Callable[[Any], _T], key: object) -> _T:
        if (make.__name__, key) not in self._kept:
            self._kept[make.__name__, key] = make(key)
        made: _T = self._kept[make.__name__, key]
        return made

    def _buffer(self, name: str, count: int, dtype: np.dtype[Any]) -> Any:
        """Kept for the next call: fresh pages would cost as much as the pricing."""
        if name not in self._kept or self._kept[name].size < count:
            self._kept[name] = self._device.allocate(count, dtype)
        return self._kept[name]
