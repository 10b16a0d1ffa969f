"""Small random timetables and rules."""

import math
import random
from datetime import UTC, datetime, timedelta, timezone

HEADER = "leg,from,to,departs,arrives\n"


def random_case(seed, lines_of_flying=3):
    rng, lines = random.Random(seed), []

    def clock(minute):
        return f"2027-03-{1 + minute // 1440:02} {minute // 60 % 24:02}:{minute % 60:02}"

    for _ in range(lines_of_flying):
        at, minute = "A", rng.randrange(300, 900)
        for _ in range(rng.randint(3, 5)):
            to, lands = rng.choice([p for p in "ABC" if p != at]), minute + rng.randrange(40, 200)
            lines.append(f"L{len(lines)},{at},{to},{clock(minute)},{clock(lands)}\n")
            at, minute = to, lands + rng.choice([30, 45, 90, 200, 600, 700])
    choices = {
        "bases": [["A"], ["A", lines[0].split(",")[2]]],
        "min_connection": [30, 45],
        "min_rest": [400, 570],
        "max_rest": [900, 5000],
        "briefing": [0, 30],
        "debriefing": [0, 15],
        "max_duty": [500, 720],
        "max_duty_flying": [250, 480],
        "max_duty_legs": [2, 3, 5],
        "max_duties": [1, 2, 4],
        "max_away": [1500, 7200],
        "duty_guarantee": [0, 240],
        "deadhead_share": [0, 0.5, 1],
        "away_share": [0, 0.25, 0.5],
        "deadhead_cost": [0, 200],
        "uncovered_cost": [700, 10_000],
    }
    rules = {key: rng.choice(values) for key, values in choices.items()}
    limits = [{}, {"max_credit": {"A": rng.randrange(200, 900)}}, {"max_crews": {"A": 1}}]
    return HEADER + "".join(lines), rules | limits[seed % 3]


def legal_case(seed, lines_of_flying=3, repeat=None):
    """With aircraft, clocks that differ and change, legs to ride, and rules of every kind."""
    text, rules = random_case(seed, lines_of_flying)
    rng, lines = random.Random(-seed), [HEADER.strip() + ",aircraft,ride_only"]
    zones = {"A": 1, "B": rng.choice([1, 3]), "C": rng.choice([1, -2])}
    summer_from = datetime(2027, 3, 1, rng.randrange(6, 23)) if seed % 4 == 0 else datetime.max
    for line in text.splitlines()[1:]:
        name, *airports, departs, arrives = line.split(",")
        times = [datetime.fromisoformat(each) for each in (departs, arrives)]
        hours = [zones[airport] + (times[0] >= summer_from) for airport in airports]
        local = [
            time.replace(tzinfo=UTC).astimezone(timezone(timedelta(hours=own)))
            for time, own in zip(times, hours, strict=True)
        ]
        if repeat:
            day = local[0].day if repeat == "day" else rng.choice([1, 2, 7, 7])
            days = (day - 1 if repeat == "day" else local[0].day - day) - 28 * (local[0].month == 2)
            local = [time - timedelta(days) for time in local]
        extras = rng.choice(["X", "X", "Y", ""]), "01"[rng.random() < 0.1 and len(lines) > 1]
        lines.append(",".join([name, *airports, *(t.isoformat() for t in local), *extras]))

    def by_time(values):
        return {f"{hour:02}:00": values() for hour in rng.sample(range(24), 3)}

    choices = {
        "duty_limits": by_time(lambda: sorted(rng.sample(range(150, 700), 3), reverse=True)),
        "flying_limits": by_time(lambda: rng.randrange(150, 450)),
        "limits_clock": "local" if seed % 3 else "acclimatised",
        "rest_covers_duty": True,
        "min_rest": 150,
        "max_night_duties": rng.choice([0, 1]),
        "max_connection": rng.choice([90, 250]),
        "aircraft_change_connection": rng.choice([60, 100]),
        "aircraft_change_cost": rng.choice([15, 90]),
        "min_connection": {"default": 30, "B": 60},
        "rest_cost": {"default": 60, "B": rng.choice([5, math.inf])},
        "duty_share": rng.choice([0.5, 0.9]),
        "briefing": 22.5,
    }
    rules |= {key: value for key, value in choices.items() if rng.random() < 0.5}
    for price, limit in (("over_credit_cost", "max_credit"), ("over_crews_cost", "max_crews")):
        if limit in rules and seed % 2:
            rules[price] = rng.choice([0.5, 3]) if limit == "max_credit" else rng.choice([50, 900])
    if repeat:
        rules |= {"repeat": repeat, "max_away": rng.choice([1500, 2500, 3200])}
    return "\n".join(lines) + "\n", rules


def short_round_trips(seed):
    """Any two fill a duty's guarantee, and a day has an odd number. So the LP flies half duties."""
    rng, lines = random.Random(seed), []
    for day in (1, 3):
        for trip in range(rng.choice([3, 5])):
            hour, place = 6 + 2 * trip, f"P{trip}"
            for origin, to, at in (("A", place, hour), (place, "A", hour + 1)):
                times = (f"2027-03-0{day} {at}:{minute}" for minute in ("00", rng.randint(15, 29)))
                lines.append(f"L{len(lines)},{origin},{to},{','.join(times)}\n")
    rules = {"bases": "A", "max_duty_legs": 4, "max_duties": 1, "max_away": 700}
    return HEADER + "".join(lines), rules | {"duty_guarantee": rng.choice([200, 300])}
