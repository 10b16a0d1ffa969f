"""One pool's rosters under annealing: the job of each temperature step, and what comes of it."""

import math
from typing import Any, NamedTuple

import numpy as np

from gpusa import _native
from gpusa._native import RosterBound
from gpusa.backends.base import Array, Device, Job
from gpusa.backends.jobs import job_struct
from gpusa.crew.rostering import cooling
from gpusa.crew.rostering.pool import KERNEL, NOBODY, Pool
from gpusa.solver.anneal.noise import exponential_noise

# About how many nanoseconds of a core one move takes.
MOVE_WORK = 200.0
# A team has at least so many people, or too few of a seat's fans would be in it.
FEWEST_IN_TEAM = 16
# The most chains that work on one team.
_MOST_COPIES = 16
# An open seat of average credit first counts as so many typical requests. That grows by a factor
# with each step that leaves a seat open.
_FIRST_URGENCY, _URGENCY_GROWTH, _MOST_URGENCY = 5.4, 1.1, 1e9
# Each draw of an open seat adds this share of the temperature to its weight.
_WEIGHT_STEP = 0.002
# After each step, the weights keep this share of what draws have added.
_WEIGHT_MEMORY = 0.5
# A pool is short of people if a cycle leaves more than this share of its seats open.
_SHORT_SHARE = 0.03


class Orders(NamedTuple):
    chains: int
    moves: float  # Of all teams together.
    share: float  # Of the cycle of cooling.
    seed: tuple[int, ...]


class PoolAnnealer:
    def __init__(self, pool: Pool) -> None:
        self.pool, self.bound = pool, RosterBound(pool.packed, pool.unit)
        self._holders = pool.holders_of([each.held for each in pool.people])
        self._worth = self.best_worth = _native.make_legal(pool.packed, self._holders)
        self.best = self._holders.copy()
        self._urgency, self._open_seat = _FIRST_URGENCY, 0.0
        self._weights = self._plain_weights()
        self._resident: tuple[Device | None, dict[str, Any]] = None, {}
        self.proved_worth = math.inf  # A bound that another method has proved.

    @property
    def most_worth(self) -> float:
        """No legal rosters are worth more."""
        most, grain = min(self.bound.value, self.proved_worth), self.pool.grain
        return most if most == math.inf else max(math.floor(most) // grain * grain, self.best_worth)

    @property
    def is_solved(self) -> bool:
        return self.most_worth == self.best_worth

    def offer(self, holders: Array) -> None:
        if (worth := _native.make_legal(self.pool.packed, holders)) > self.best_worth:
            self.best, self.best_worth = holders, worth

    def job(self, device: Device, orders: Orders) -> Job:
        """The people are dealt into new teams for each step, so that all of them meet in time."""
        pool, rng = self.pool, np.random.default_rng(orders.seed)
        people, seats = len(pool.people), len(pool.seats)
        teams = max(min(orders.chains, people // FEWEST_IN_TEAM), 1)
        copies = min(orders.chains // teams, _MOST_COPIES)
        members = rng.permutation(people).astype(np.int32)
        places = np.argsort(members).astype(np.int32)
        # Team t begins at place t x people // teams. Seats that nobody may take are in no team.
        self._teams = (((places + 1) * teams - 1) // people)[self._holders]
        self._teams[~pool.can_be_taken] = teams
        opens = np.flatnonzero((self._holders == NOBODY) & pool.can_be_taken)
        self._teams[rng.permutation(opens)] = (np.arange(len(opens)) + rng.integers(teams)) % teams
        holders = np.where(self._holders == NOBODY, -1 - self._teams, self._holders).astype(
            np.int32
        )

        temperature, moves = (
            cooling.temperature(orders.share, pool.unit, self._open_seat),
            math.ceil(orders.moves / teams),
        )
        numbers = {"teams": teams, "chains": teams * copies, "move_from": 0, "move_to": moves}
        numbers |= {"temperature": int(temperature), "seed": int(rng.integers(1 << 32))}
        numbers["weight_step"] = math.ceil(_WEIGHT_STEP * max(temperature, pool.unit / 10))
        numbers["most_open"] = int(np.bincount(self._teams, minlength=teams)[:teams].max())
        numbers["state_words"] = self._state_words(numbers)
        inputs: dict[str, Array] = {"members": members, "places": places, "holders": holders}
        inputs |= {"start_weights": self._weights.copy(), "fans": self.bound.fans.copy()}
        # A chain that is stopped before it begins must not seem to have gained.
        inputs |= {
            name: np.zeros(teams * copies, np.int64) for name in ("last_gains", "best_gains")
        }
        sizes = dict.fromkeys(("weights", "last_holders", "best_holders"), copies * seats)
        sizes["states"] = teams * copies * numbers["state_words"]
        types = job_struct(KERNEL).array_types
        values = numbers | self._fields_on(device)
        values |= {name: device.adopt(array) for name, array in inputs.items()}
        values |= {name: device.allocate(size, types[name]) for name, size in sizes.items()}
        return Job(KERNEL, values, teams * copies, moves * MOVE_WORK)

    def outcome(self, device: Device, job: Job) -> dict[str, Array]:
        """The job's results, with a row for each copy."""
        copies = job.units // job.values["teams"]
        names = ("weights", "last_holders", "best_holders", "last_gains", "best_gains")
        arrays = {name: job.values[name] for name in names}
        return {
            name: device.download(a, 0, a.size).reshape(copies, -1) for name, a in arrays.items()
        }

    def take_up(self, outcome: dict[str, Array], is_whole: bool) -> None:
        """Teams share nothing, so the best state of each can be combined. Each team goes on from
        its best copy, unless the step was cut short."""
        seats = np.flatnonzero(self.pool.can_be_taken)
        teams, best_gains = self._teams[seats], outcome["best_gains"]
        if (worth := self._worth + int(best_gains.max(axis=0).sum())) > self.best_worth:
            found = outcome["best_holders"][best_gains.argmax(axis=0)[teams], seats]
            self.best, self.best_worth = self._holders.copy(), worth
            self.best[seats] = np.where(best_gains.max(axis=0)[teams] > 0, found, self.best[seats])
        if not is_whole:
            return
        copies = outcome["last_gains"].argmax(axis=0)[teams]
        self._worth += int(outcome["last_gains"].max(axis=0).sum())
        self._holders[seats], self._weights = (
            outcome["last_holders"][copies, seats],
            self._weights.copy(),
        )
        self._weights[seats] = outcome["weights"][copies, seats]
        gained = _WEIGHT_MEMORY * (self._weights - self._plain_weights())
        if np.any(self._holders[seats] == NOBODY):
            self._urgency = min(self._urgency * _URGENCY_GROWTH, _MOST_URGENCY)
        self._weights = self._plain_weights(gained)

    def reheat(self) -> None:
        """If the last cycle has left many seats open, the next counts them at their true cost."""
        takeable = self.pool.can_be_taken
        is_short = np.sum(self.best[takeable] == NOBODY) > max(_SHORT_SHARE * takeable.sum(), 2)
        self._open_seat = float(self.pool.values["open_costs"].mean() * is_short)
        self._urgency = _MOST_URGENCY if is_short else _FIRST_URGENCY
        self._weights = self._plain_weights()

    def _plain_weights(self, added: Array | float = 0) -> Array:
        """They go by credit, so that the smallest seats are left, which fit most easily."""
        credits = self.pool.values["credits"] + 1.0
        weights = self._urgency * self.pool.unit * credits / credits.mean() + added
        capped: Array = np.minimum(weights, self.pool.values["open_costs"]).astype(np.int64)
        return capped

    def _state_words(self, numbers: dict[str, int]) -> int:
        struct = job_struct(KERNEL)
        words = _native.roster_state_words(struct.pack(struct.blank | self.pool.fields | numbers))
        return -(-words // 16) * 16  # Whole cache lines, so that threads never share one.

    def _fields_on(self, device: Device) -> dict[str, Any]:
        if self._resident[0] is not device:
            fields = self.pool.fields | {"noise": exponential_noise()}
            uploaded = {k: device.upload(v) for k, v in fields.items() if isinstance(v, np.ndarray)}
            self._resident = device, fields | uploaded
        return self._resident[1]
