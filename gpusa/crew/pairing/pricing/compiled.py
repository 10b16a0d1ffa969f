"""Turns the rules into data, once: which connections and rests exist and what each costs, and for
each first leg the limits of its duty. No pricer or kernel knows a limit by its name, so a new one
goes here and in plans/duties.py, which checks it.

Times are whole minutes, and each limit is rounded to the side that keeps the same pairings.
"""

import math
from typing import NamedTuple

import numpy as np

from gpusa.core.arrays import Ints, Reals
from gpusa.crew.pairing.pricing.connections import Connections
from gpusa.crew.pairing.pricing.departures import FAR, Departures, Int32s, int32s
from gpusa.crew.pairing.pricing.rows import PlanRows
from gpusa.crew.rules.law import COUNTED, LOCAL_NIGHT, NIGHT_MINUTES, at_clock, weekly_limits
from gpusa.crew.rules.rules import ByAirport, Rules, at_airport
from gpusa.crew.timetables.moments import DAY
from gpusa.crew.timetables.timetable import Need, Timetable, begins_pairings

# Ordinary pairings reach a limit if the longest duties could add up to this multiple of it.
_OFTEN_REACHED = 1.4
# As kNoRide in gpusa/native/crew/network.h.
_NO_RIDE = -2


class Pay(NamedTuple):
    briefings: float
    guarantee: float
    duty_share: float
    deadhead_share: float
    away_share: float
    deadhead_cost: float


class Limits(NamedTuple):
    """Spans run from a departure to an arrival, and breaks from an arrival to a departure."""

    longest_duty: int
    most_legs: int
    most_duties: int
    longest_pairing: int
    most_marked: int  # Duties in a row.
    shortest_break: int  # A shorter gap lies within a duty.
    longest_break: int
    break_beyond_duty: int  # A break is at least so much longer than the duty before it.


class DutyLimits(NamedTuple):
    """The limits of a duty that begins with each leg, in minutes after that leg's departure."""

    # The latest landing of the first flown leg, then of the second, and so on. The last holds for
    # all further ones. They never rise.
    landings: Int32s
    flying: Int32s
    marked_after: Int32s  # A later flown landing marks the duty.


class Weeks(NamedTuple):
    """A law's limits over weeks, without those that no pairing can reach."""

    limits: list[tuple[int, float, float]]  # What each counts, within how long, and the most.
    rest_minutes: float
    rest_nights: int
    rest_within: float
    rest_every: float
    night_begins: float
    night_ends: float
    night_minutes: float
    briefing: float
    debriefing: float
    may_bind: bool
    binds_often: bool  # Whether ordinary pairings reach them, and not only the very longest.


class CompiledRules:
    """A home is a base, with the clock that its crews' limits go by: summer time makes two."""

    def __init__(
        self, timetable: Timetable, rules: Rules, rows: PlanRows, has_accept: bool
    ) -> None:
        self._rules = rules
        pay = (rules.briefings, rules.duty_guarantee, rules.duty_share, rules.deadhead_share)
        self.pay = Pay(*pay, rules.away_share, rules.deadhead_cost)
        given = [leg for leg in timetable.legs if leg.day >= 0]
        self.limits = limits = _limits(rules, timetable, has_accept)
        self.legs = legs = Departures(given, timetable.period, limits.longest_pairing)
        row_of = {leg.name: row for row, leg in enumerate(rows.legs)}
        own_rows = int32s(legs.each([row_of.get(leg.name, -1) for leg in given]))
        needs = legs.each([leg.need.value for leg in given])
        covers_by_riding = needs == Need.RIDDEN_BY_CREW.value
        is_flown = np.isin(needs, (Need.FLOWN.value, Need.FLOWN_BY_CREW.value))
        # The row that flying a leg covers, and the one that riding it does. -1 is none.
        self.rows = int32s(np.where(covers_by_riding, -1, own_rows))
        self.ridden_rows = int32s(np.select([covers_by_riding, is_flown], [own_rows, _NO_RIDE], -1))
        self.row_fees = rows.change_fees
        self.leg_rows = len(rows.legs)
        # The days after the last share one, which has no limit.
        self.days = int32s(legs.each([min(leg.day, len(timetable.days)) for leg in given]))

        names, aircraft = np.unique([leg.aircraft for leg in given], return_inverse=True)
        self._aircraft = int32s(legs.each(np.where(names[aircraft] == "", -1, aircraft)))
        self._least_waits = self._by_origin(rules.min_connection)
        in_duty = limits.longest_duty - (legs.arrives - legs.departs)
        waits = np.minimum(in_duty, min(limits.shortest_break - 1, _most(rules.max_connection)))
        self.connections = Connections(legs, waits, self._connection_fees)
        self.after_rest = legs.leg_at(legs.place_after(limits.shortest_break), legs.destinations)
        self.rest_fees = self._by_origin(rules.rest_cost)  # For a rest before each leg.

        local_clocks = int32s(legs.each([leg.origin_clock for leg in given]))
        self.weeks = _weeks(rules, limits)
        self.clock_times = int32s((legs.departs + legs.zero + local_clocks) % DAY)
        by_base = rules.depends_on_clock and rules.limits_clock != "local"
        own_clocks = local_clocks * by_base
        homes, self.homes = list[tuple[int, str, int]](), np.full(legs.count, -1, np.int32)
        firsts = {}  # By base: the legs that its pairings may begin with.
        for base in rules.bases:
            at_base = np.array([begins_pairings(name, base) for name in legs.airport_names])
            firsts[base] = at_base[legs.origins] & (legs.periods == 0)
            if base in legs.airport_names:
                airport = legs.airport_names.index(base)
                homes += [(c, base, airport) for c in np.unique(own_clocks[firsts[base]]).tolist()]
        homes.sort(key=lambda home: home[0])  # Neighbours with one clock share their duties.
        for number, (clock, base, _) in enumerate(homes):
            self.homes[firsts[base] & (own_clocks == clock)] = number
        clocks = sorted({clock for clock, _, _ in homes})
        distinct, places = np.unique(local_clocks, return_inverse=True)
        by_leg = (
            int32s([rules.clock_for_limits(clock, local) for local in distinct.tolist()])[places]
            for clock in clocks
        )
        self.clocks = self._duty_limits(list(by_leg))
        self.home_clocks = int32s([clocks.index(clock) for clock, _, _ in homes])
        self.home_airports = int32s([airport for _, _, airport in homes])
        self.credit_rows = int32s([rows.of_credit[base] for _, base, _ in homes])
        self.crew_rows = int32s([row for _, base, _ in homes for row in (*rows.of_crews[base], -1)])

    def _by_origin(self, rule: ByAirport) -> Reals:
        by_airport = [at_airport(rule, airport) for airport in self.legs.airport_names]
        return np.array(by_airport, float)[self.legs.origins]

    def _connection_fees(self, befores: Ints, afters: Ints) -> Reals:
        rules, gaps = self._rules, self.legs.departs[afters] - self.legs.arrives[befores]
        one, other = self._aircraft[befores], self._aircraft[afters]
        changes = (one != other) & (one >= 0) & (other >= 0)
        is_short = (gaps < self._least_waits[afters]) | (
            changes & (gaps < rules.aircraft_change_connection)
        )
        return np.where(is_short, np.inf, changes * float(rules.aircraft_change_cost))

    def _duty_limits(self, clocks: list[Int32s]) -> list[DutyLimits]:
        rules, longest = self._rules, self.limits.longest_duty
        counts = min(max(map(len, rules.duty_limits.values()), default=1), self.limits.most_legs)

        def departing_at(minute: int) -> list[int]:
            report = (minute - rules.briefing) % DAY
            duty = at_clock(rules.duty_limits or {"00:00": [math.inf]}, report)
            flying = at_clock(rules.flying_limits or {"00:00": math.inf}, report)
            return [
                *(_most(duty[:count][-1], rules.briefing) for count in range(1, counts + 1)),
                _most(min(flying, rules.max_duty_flying)),
                rules.minutes_until_night(minute) if rules.max_night_duties < math.inf else FAR,
            ]

        minutes = range(DAY if rules.depends_on_clock else 1)
        table = np.minimum([departing_at(minute) for minute in minutes], longest).T
        by_leg = (
            table[:, (self.legs.departs + self.legs.zero + clock) % len(minutes)]
            for clock in clocks
        )
        return [
            DutyLimits(int32s(own[:-2]).ravel(), int32s(own[-2]), int32s(own[-1])) for own in by_leg
        ]


def _limits(rules: Rules, timetable: Timetable, has_accept: bool) -> Limits:
    longest_pairing = _most(rules.max_away, rules.briefings)
    longest_duty = min(_most(rules.max_duty, rules.briefings), longest_pairing)
    shortest_break = _least(rules.min_rest, -rules.briefings)
    beyond_duty = math.ceil(2 * rules.briefings) if rules.rest_covers_duty else -FAR
    most_duties = min(rules.max_duties, 1 + longest_pairing // shortest_break, len(timetable.legs))
    if timetable.period and not has_accept:
        # A rest that could be a period shorter makes no pairing better, unless a user says so.
        longest_rest = max(shortest_break, longest_duty + beyond_duty) + timetable.period
        longest_pairing = min(longest_pairing, most_duties * (longest_duty + longest_rest))
    return Limits(
        longest_duty,
        rules.max_duty_legs,
        most_duties,
        longest_pairing,
        _most(rules.max_night_duties),
        shortest_break,
        _most(rules.max_rest, -rules.briefings),
        min(beyond_duty, FAR),
    )


def _weeks(rules: Rules, limits: Limits) -> Weeks:
    weekly, away = weekly_limits(rules.law), limits.longest_pairing + rules.briefings
    by_table = max((each[0] for each in rules.duty_limits.values()), default=math.inf)
    of_one_duty = {
        "duty": rules.max_duty,
        "flight_duty": min(rules.max_duty, by_table),
        "flying": rules.max_duty_flying,
    }
    reaches = {
        each: limits.most_duties * of_one_duty[each.of] / each.at_most for each in weekly.limits
    }
    reachable = [
        (COUNTED.index(e.of), e.within, e.at_most) for e, reach in reaches.items() if reach > 1
    ]
    rest = weekly.long_rest
    needs_rest = away > min(rest.within - rest.minutes, rest.every)
    return Weeks(
        reachable,
        *rest,
        *LOCAL_NIGHT,
        NIGHT_MINUTES,
        rules.briefing,
        rules.debriefing,
        may_bind=needs_rest or bool(reachable),
        binds_often=needs_rest or max(reaches.values(), default=0) > _OFTEN_REACHED,
    )


def _most(limit: float, added: float = 0) -> int:
    """The most minutes that stay within the limit with that added, rounded as the check does."""
    near = math.floor(min(limit - added, FAR))
    return next(k for k in (near + 1, near, near - 1) if k + added <= limit) if near < FAR else FAR


def _least(limit: float, added: float) -> int:
    near = math.ceil(min(limit - added, FAR))
    return next(k for k in (near - 1, near, near + 1) if k + added >= limit) if near < FAR else FAR
