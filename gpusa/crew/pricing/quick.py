"""Launches the kernels that find most pairings of negative reduced cost, and never prove any."""

import math
import threading
from typing import Any, NamedTuple

import numpy as np

from gpusa._native import Network
from gpusa.backends.base import Array, Device, Job, Task
from gpusa.core.arrays import Reals, starts_of
from gpusa.core.parameters import tunable
from gpusa.crew.pricing.band import WIDEST_TILE, Band
from gpusa.crew.rules import Rules

# As in kernels/pairings/.
_NO_WAY = 1e30
_LABEL_FIELDS = 3
_WORDS_PER_TURN = 7
_MORE_WORDS = 4
_F32, _I32 = np.dtype(np.float32), np.dtype(np.int32)


class QuickPricingParameters(NamedTuple):
    # Few enough for their scratch memory to stay in a CPU's cache.
    most_blocks: int = 16
    # Of a cell of the band for each leg of a duty, in nanoseconds of a core.
    leg_work: float = 2.0
    # The same for each duty of a pairing.
    duty_work: float = 2.0
    # Completion bounds are compared in steps of so many minutes of pay.
    resolution: float = 1 / 64


tuning = tunable(QuickPricingParameters)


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
        self.arrays: dict[object, Any] = {}


class QuickPricing:
    """Any thread may use it."""

    def __init__(self, network: Network, rules: Rules) -> None:
        self._network, self._rules, self._band = network, rules, Band(network, rules)
        self._flying = network.arrives - network.departs
        self._kept = _PerThread()

    def paths(self, device: Device, duals: Reals, first: int, end: int, turn: int) -> Task[Array]:
        """Each row has a pairing's hops, or none. Duties begin with legs from `first` to `end`."""
        tuned = tuning()
        credit_weight, time_weight, patience = _PREFERENCES[turn % len(_PREFERENCES)]
        band, network = self._band, self._network
        tile, (legs, widths) = device.tile_width, self._legs(device)
        first = first // WIDEST_TILE * WIDEST_TILE // tile
        end = math.ceil(end / WIDEST_TILE) * WIDEST_TILE // tile
        legs = legs | {"legs.first_tile": first, "legs.end_tile": end}
        cells = tile * int(widths[first:end].sum())
        duties = {
            "by_credit": self._buffer(device, "by_credit", cells, _F32),
            "by_time": self._buffer(device, "by_time", cells, _F32),
            "trails": self._buffer(device, "trails", cells * band.most_legs, np.dtype(np.uint16)),
        }
        prices = np.append(-duals, 0)  # The last is that of a limit that does not exist.
        credit_prices, width = prices[network.credit_rows], band.most_duties * band.most_legs
        count = 2 * width * (tile * (end - 1 - first) + int(widths[end - 1]))
        found = []
        for price in dict.fromkeys(credit_prices.tolist()):
            values = legs | duties | self._duty_values(device, duals, price, credit_weight)
            blocks = values["blocks"] = min(
                math.ceil((end - first) / device.block_warps), tuned.most_blocks
            )
            words = values["scratch_words"] * blocks * device.block_warps
            values["scratch"] = self._buffer(device, "labels", words, _I32)
            work = tuned.leg_work * cells * band.most_legs
            yield [Job("price_duties", values, blocks, work / blocks)]

            work, jobs = tuned.duty_work * cells * band.most_duties, []
            for base in np.flatnonzero(credit_prices == price).tolist():
                values = legs | duties | self._pairing_values(device, prices, base)
                longest = min(
                    values["longest_break"], band.duty_limits["shortest_break"] + 2 * patience
                )
                values |= {
                    "time_weight": time_weight,
                    "patience": patience,
                    "longest_break": longest,
                }
                values["hops"] = self._buffer(device, f"hops {base}", count, _I32)
                jobs.append(Job("price_pairings", values, 1, work))
            yield jobs
            found += [device.download(job.values["hops"], 0, count) for job in jobs]
        return np.concatenate(found).reshape(-1, width)

    def _duty_values(
        self, device: Device, duals: Reals, credit_price: float, credit_weight: float
    ) -> dict[str, Any]:
        band, rules = self._band, self._rules
        credit = (credit_weight + credit_price) * self._flying
        labels = (self._network.airports + int(self._legs(device)[1].max())) * band.most_legs
        return band.duty_limits | {
            "flown_values": device.upload(_floats(credit - duals[: len(credit)])),
            "ridden_values": device.upload(
                _floats(rules.deadhead_share * credit + rules.deadhead_cost)
            ),
            "credit_weight": credit_weight,
            "deadhead_share": float(rules.deadhead_share),
            "guarantee": float(rules.duty_guarantee),
            "scratch_words": labels * _LABEL_FIELDS * device.tile_width,
        }

    def _pairing_values(self, device: Device, prices: Reals, base: int) -> dict[str, Any]:
        band, network, rules = self._band, self._network, self._rules
        fees = np.zeros(band.padded)
        crew_rows = network.crew_rows.reshape(len(network.bases), -1)[base]
        fees[: len(self._flying)] = prices[crew_rows[network.days]]
        words = band.padded * (_WORDS_PER_TURN * band.most_duties + _MORE_WORDS)
        return band.pairing_limits | {
            "duty_fees": device.upload(_floats(fees)),
            "scratch": self._buffer(device, f"labels {base}", words, np.dtype(np.int64)),
            "rest_cost": float(rules.rest_cost),
            "away_share": float(rules.away_share),
            "briefings": float(rules.briefing + rules.debriefing),
            "units": 1 / tuning().resolution,
            "home": int(network.bases[base]),
        }

    def _legs(self, device: Device) -> tuple[dict[str, Any], Array]:
        """As a job's `legs`, and the widths of their band."""
        band, kept = self._band, self._kept.arrays
        if device not in kept:
            widths = band.widths(device.tile_width)
            arrays = band.arrays | {"band_start": starts_of(widths)}
            fields = {name: device.upload(each.astype(_I32)) for name, each in arrays.items()}
            fields |= {"padded": band.padded, "most_legs": band.most_legs}
            kept[device] = {f"legs.{name}": value for name, value in fields.items()}, widths
        legs: tuple[dict[str, Any], Array] = kept[device]
        return legs

    def _buffer(self, device: Device, name: str, count: int, dtype: np.dtype[Any]) -> Any:
        """Kept for the thread's next call: fresh pages would cost as much as the pricing."""
        kept = self._kept.arrays
        if (device, name) not in kept or kept[device, name].size < count:
            kept[device, name] = device.allocate(count, dtype)
        return kept[device, name]


def _floats(values: Reals) -> Array:
    return np.minimum(values, _NO_WAY).astype(np.float32)
