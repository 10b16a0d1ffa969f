"""Small random timetables and rules."""

import random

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
