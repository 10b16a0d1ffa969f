"""The kernels of kernels/pairings/, one leg at a time, in 32-bit floats as there."""

from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from gpusa.backends.base import Array

Values = dict[str, Any]
_F = np.float32
_NO_WAY = _F(1e30)
_ZERO = _F(0)
_LEAST_BOUND = _F(-(2**25))
_MOST_EXCESS = _F(1000)
_GUIDE = 1


class _Legs(SimpleNamespace):
    """A job's fields, with its legs' among them. A tile is one leg here."""

    def __init__(self, job: Values) -> None:
        fields = {name.removeprefix("legs."): value for name, value in job.items()}
        super().__init__(**{k: _F(v) if isinstance(v, float) else v for k, v in fields.items()})

    def lasts(self, first: int) -> range:
        return range(first, first + self.band_start[first + 1] - self.band_start[first])

    def cell(self, first: int, last: int) -> int:
        return int(self.band_start[first] - self.band_start[self.first_tile] + last - first)

    def ending(self, first: int, last: int) -> int:
        endings = range(last << self.ending_bits, (last + 1) << self.ending_bits)
        return next(k for k in endings if self.ending_from[k] <= first < self.ending_to[k])


class _Duty(NamedTuple):
    value: np.float32 = _NO_WAY
    flown: int = 0
    ridden: int = 0
    hop: int = 0


def price_duties(values: Values) -> None:
    job = _Legs(values)
    for first in range(job.first_tile, job.end_tile):
        landed: dict[int, list[_Duty]] = {}
        waiting: dict[int, list[_Duty]] = {}
        for leg in job.lasts(first):
            line = [
                duty if job.line_last[first + duty.hop // 2] >= leg else _Duty()
                for duty in waiting.get(job.origins[leg], [_Duty()] * (job.most_legs - 1))
            ]
            line = waiting[job.origins[leg]] = _fed(job, line, 2 * leg, landed)
            here = _fed(job, line, 2 * leg + 1, landed)
            begun = _Duty(_ZERO if leg == first else _NO_WAY)
            landed[leg] = [
                _extended(job, duty, first, leg, k) for k, duty in enumerate((begun, *here))
            ]
            _write_cell(job, first, leg, landed[leg], here)


def _fed(
    job: _Legs, best: list[_Duty], feeders: int, landed: dict[int, list[_Duty]]
) -> list[_Duty]:
    for at in range(job.feeder_start[feeders], job.feeder_start[feeders + 1]):
        if job.feeders[at] in landed:
            fee = job.feeder_fees[at]
            paid = (duty._replace(value=duty.value + fee) for duty in landed[job.feeders[at]])
            best = [
                fed if fed.value <= old.value else old for fed, old in zip(paid, best, strict=False)
            ]
    return best


def _extended(job: _Legs, duty: _Duty, first: int, leg: int, legs_before: int) -> _Duty:
    lands = job.arrives[leg] - job.departs[first]
    if duty.value >= _NO_WAY or lands > job.longest_duty:
        return _Duty()
    flying, hop = int(job.arrives[leg] - job.departs[leg]), 2 * (leg - first)
    flown, ridden = job.flown_values[leg], job.ridden_values[leg]
    is_in_time = lands <= job.landing_limits[legs_before * job.padded + first]
    if flown < ridden and duty.flown + flying <= job.flying_limits[first] and is_in_time:
        return _Duty(duty.value + flown, duty.flown + flying, duty.ridden, hop)
    return _Duty(duty.value + ridden, duty.flown, duty.ridden + flying, hop + 1)


def _write_cell(
    job: _Legs, first: int, last: int, duties: list[_Duty], before: list[_Duty]
) -> None:
    cell, length = job.cell(first, last), _F(job.arrives[last] - job.departs[first]) + job.briefings
    least_pay = max(job.duty_share * length, job.guarantee)
    credits = [_F(duty.flown) + job.deadhead_share * _F(duty.ridden) for duty in duties]
    scores = [
        duty.value + job.credit_weight * max(least_pay - credit, _ZERO)
        for duty, credit in zip(duties, credits, strict=True)
    ]
    k = int(np.argmin(scores))
    job.by_time[cell] = fees = duties[k].value - job.credit_weight * credits[k]
    job.by_credit[cell] = fees + max(credits[k], least_pay)
    trail = [2 * k + duties[k].hop % 2, *(duty.hop for duty in before)]
    job.trails[cell * job.most_legs :][: job.most_legs] = trail


def _mixes(by_credit: np.float32, by_time: np.float32) -> Array:
    excess = by_time - by_credit
    return np.array(
        [by_credit, by_credit + _F(0.15) * excess, by_credit + _F(0.5) * excess, by_time]
    )


class _Way(NamedTuple):
    values: Array = np.full(4, _NO_WAY)
    first: int = 0
    last: int = 0

    def or_else(self, other: "_Way") -> "_Way":
        best = self if self.values[_GUIDE] <= other.values[_GUIDE] else other
        return best._replace(values=np.minimum(self.values, other.values))


class _PairingLabel(NamedTuple):
    by_credit: np.float32 = _NO_WAY
    by_time: np.float32 = _NO_WAY
    began: int = 0
    duties: tuple[tuple[int, int], ...] = ()  # Their first and last legs.

    def with_fee(self, fee: np.float32) -> "_PairingLabel":
        return self._replace(by_credit=self.by_credit + fee, by_time=self.by_time + fee)


class _Pairings(_Legs):
    def run(self) -> None:
        self.firsts = range(self.first_tile, self.end_tile)
        self.ways: dict[tuple[int, int], _Way] = {}
        for left in range(self.most_duties - 1):
            self._find_ways(left)
        # The labels of least rank, by leg.
        self.through: dict[int, tuple[Any, _PairingLabel]] = {}
        self.closed: dict[int, tuple[Any, _PairingLabel]] = {}
        labels = {leg: self._begun(leg) for leg in self.firsts if self.first_fees[leg] < _NO_WAY}
        for left in reversed(range(self.most_duties)):
            labels = dict(self._rested(self._add_duty(labels, left), left))
        width = self.most_duties * self.most_legs
        self.hops[:] = -1
        for slot, best in enumerate((self.through, self.closed)):
            for leg, (_, label) in best.items():
                hops = self._hops(self._completed(label) if best is self.through else label)
                self.hops[(2 * (leg - self.first_tile) + slot) * width :][: len(hops)] = hops

    def _closing(self, last: int) -> np.float32:
        closing: np.float32 = self.away_share * _F(self.arrives[last])
        return closing

    def _way_on(self, first: int, last: int, left: int) -> _Way:
        return self.ways.get((left, self.after_rest[self.ending(first, last)]), _Way())

    def _find_ways(self, left: int) -> None:
        stretches: dict[int, tuple[int, _Way, _Way]] = {}
        for leg in reversed(self.firsts):
            own = _Way(first=leg)
            for last in self.lasts(leg):
                after = self._way_on(leg, last, left).values
                if self.destinations[last] == self.base:
                    after = np.minimum(after, _mixes(_ZERO, self._closing(last)))
                cell = self.cell(leg, last)
                own = own.or_else(
                    _Way(_mixes(self.by_credit[cell], self.by_time[cell]) + after, leg, last)
                )
            now = self.departs[leg]
            until, near, far = stretches.get(self.origins[leg], (now, _Way(), _Way()))
            if until - now > self.patience:
                until, near, far = now, _Way(), _Way() if until - now > 2 * self.patience else near
            near = own._replace(values=own.values + self.rested_fees[leg]).or_else(near)
            self.ways[left + 1, leg] = near.or_else(far)
            stretches[self.origins[leg]] = until, near, far

    def _begun(self, leg: int) -> _PairingLabel:
        by_time = self.away_share * (self.briefings - _F(self.departs[leg]))
        return _PairingLabel(_ZERO, by_time, self.departs[leg]).with_fee(self.first_fees[leg])

    def _extended(self, label: _PairingLabel, leg: int, last: int) -> _PairingLabel:
        cell = self.cell(leg, last)
        values = label.by_credit + self.by_credit[cell], label.by_time + self.by_time[cell]
        return _PairingLabel(*values, label.began, (*label.duties, (leg, last)))

    def _whole(self, bound: np.float32) -> int:
        return int(min(max(bound * self.units, _LEAST_BOUND), 0))

    def _ranked(self, bound: np.float32, label: _PairingLabel, now: int) -> np.float32:
        excess = label.by_time + self.away_share * _F(now) - label.by_credit - _MOST_EXCESS
        ranked: np.float32 = (
            min(bound + self.time_weight * excess, bound * _F(0.01)) if bound < 0 else bound
        )
        return ranked

    def _completion_bound(self, label: _PairingLabel, leg: int, left: int) -> np.float32:
        values = _mixes(label.by_credit, label.by_time) + self.ways.get((left, leg), _Way()).values
        bound: np.float32 = values.max()
        return bound

    def _rank(self, label: _PairingLabel, leg: int, left: int) -> np.float32:
        return self._ranked(self._completion_bound(label, leg, left), label, self.departs[leg])

    def _paid(self, label: _PairingLabel) -> np.float32:
        last = label.duties[-1][1]
        paid = max(label.by_credit, label.by_time + self._closing(last))
        return paid if self.destinations[last] == self.base else _NO_WAY

    def _add_duty(
        self, labels: dict[int, _PairingLabel], left: int
    ) -> dict[int, tuple[Any, _PairingLabel]]:
        endings: dict[int, tuple[Any, _PairingLabel]] = {}
        for leg, before in labels.items():
            for last in self.lasts(leg):
                if self.arrives[last] - before.began > self.longest_pairing:
                    continue
                label, after = (
                    self._extended(before, leg, last),
                    self._way_on(leg, last, left).values,
                )
                bound = (_mixes(label.by_credit, label.by_time) + after).max()
                rank, ending = (
                    self._ranked(bound, label, self.arrives[last]),
                    self.ending(leg, last),
                )
                for value, best, at in (
                    (rank, endings, ending),
                    (self._paid(label), self.closed, last),
                ):
                    _keep_least(best, at, (self._whole(value), leg, -left), label)
                    _keep_least(self.through, leg, (self._whole(value), ending, -left), label)
        return endings

    def _may_board(self, label: _PairingLabel, leg: int) -> bool:
        waited = self.departs[leg] - self.arrives[label.duties[-1][1]] if label.duties else np.inf
        return bool(
            waited <= self.longest_break and self.departs[leg] - label.began < self.longest_pairing
        )

    def _rested(
        self, endings: dict[int, tuple[Any, _PairingLabel]], left: int
    ) -> Iterator[tuple[int, _PairingLabel]]:
        rested: dict[int, tuple[Any, _PairingLabel]] = {}
        for ending, (_, label) in endings.items():
            leg = self.after_rest[ending]
            if leg in self.firsts:
                _keep_least(rested, leg, (self._whole(self._rank(label, leg, left)), ending), label)
        waiting: dict[int, _PairingLabel] = {}
        for leg in self.firsts:
            options = (
                rested.get(leg, (0, _PairingLabel()))[1],
                waiting.get(self.origins[leg], _PairingLabel()),
            )
            able = [label for label in options if self._may_board(label, leg)] or [_PairingLabel()]
            best = waiting[self.origins[leg]] = min(able, key=lambda c: self._rank(c, leg, left))
            if self._completion_bound(best, leg, left) < 0:
                yield leg, best.with_fee(self.rested_fees[leg])

    def _completed(self, label: _PairingLabel) -> _PairingLabel:
        while self.arrives[label.duties[-1][1]] - label.began <= self.longest_pairing:
            left = self.most_duties - len(label.duties)
            closed, next_leg = self._paid(label), self.after_rest[self.ending(*label.duties[-1])]
            going_on = self._completion_bound(label, next_leg, left)
            if min(closed, going_on) < 0 and closed <= going_on:
                return label
            way = self._way_on(*label.duties[-1], left)
            if going_on >= 0 or not self._may_board(label, way.first):
                break
            rested = label.with_fee(self.rested_fees[way.first])
            label = self._extended(rested, way.first, way.last)
        return _PairingLabel()

    def _hops(self, label: _PairingLabel) -> list[int]:
        hops = []
        for leg, last in label.duties:
            shape = int(self.trails[self.cell(leg, last) * self.most_legs])
            hops.append(2 * last + shape % 2)
            for k in range(shape // 2, 0, -1):
                hops.append(
                    2 * leg + int(self.trails[self.cell(leg, hops[-1] // 2) * self.most_legs + k])
                )
        return hops


def _keep_least(
    best: dict[int, tuple[Any, _PairingLabel]], leg: int, key: Any, label: _PairingLabel
) -> None:
    if key[0] < 0 and (leg not in best or key < best[leg][0]):
        best[leg] = key, label


KERNELS: dict[str, Callable[[Values], None]] = {
    "price_duties": price_duties,
    "price_pairings": lambda values: _Pairings(values).run(),
}
