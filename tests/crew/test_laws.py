"""Each limit at its edge, the laws, and what is said of a limit that binds."""

import math
import re
import tomllib

import pytest
from support import data_file, run_command

import gpusa
from gpusa.crew.rules.law import LongRest, weekly_limits

# On the base's clock, the first duty runs from 05:00 to 09:00 and the second from 21:00 to 03:00.
TIMETABLE = """leg,from,to,departs,arrives,aircraft
a,HUB,X,2027-03-01T05:00+00:00,2027-03-01T06:00+00:00,one
b,X,FAR,2027-03-01T07:00+00:00,2027-03-01T13:00+04:00,other
c,FAR,HUB,2027-03-02T01:00+04:00,2027-03-02T03:00+00:00,other
"""
PLAN = {"pairings": [{"base": "HUB", "legs": ["a", "b", "c"]}]}


@pytest.mark.parametrize(
    ("kept", "broken", "fault"),
    [
        (
            {"duty_limits": {"05:00": [400, 240]}},
            {"duty_limits": {"05:00": [400, 239]}},
            "has 240 where duty_limits is 239",
        ),
        (
            {"flying_limits": {"05:00": 180, "21:00": 360}},
            {"flying_limits": {"05:00": 180, "21:01": 360}},
            "has 360 where flying_limits is 180",
        ),
        (
            {"flying_limits": {"05:00": 360, "23:00": 9}},
            {"flying_limits": {"05:00": 360, "23:00": 9}, "limits_clock": "local"},
            "has 360 where flying_limits is 9",
        ),
        ({"max_night_duties": 2}, {"max_night_duties": 1}, "has 2 where max_night_duties is 1"),
        (
            {"max_connection": 60},
            {"max_connection": 59},
            "60 minutes before b break max_connection, which is 59",
        ),
        (
            {"aircraft_change_connection": 60},
            {"aircraft_change_connection": 61},
            "aircraft_change_connection, which is 61",
        ),
        (
            {"min_connection": {"default": 99, "X": 60}},
            {"min_connection": {"default": 9, "X": 61}},
            "min_connection, which is 61",
        ),
        (
            {"rest_cost": {"default": math.inf, "FAR": 0}},
            {"rest_cost": {"default": 0, "FAR": math.inf}},
            "at FAR, where rest_cost is inf",
        ),
        (
            {"rest_covers_duty": True, "briefing": 240, "min_rest": 99},
            {"rest_covers_duty": True, "briefing": 241, "min_rest": 99},
            "479 minutes before c breaks rest_covers_duty, as the duty takes 481",
        ),
    ],
)
def test_a_limit_at_its_edge(write, kept, broken, fault):
    path = write(TIMETABLE)
    assert gpusa.verify_plan(path, PLAN, kept, "HUB").valid
    assert fault in " ".join(gpusa.verify_plan(path, PLAN, broken, "HUB").faults)
    plan = gpusa.plan(path, kept, bases="HUB")
    assert not plan.uncovered_rows and gpusa.verify_plan(path, plan).valid
    assert gpusa.plan(path, broken, bases="HUB").objective > plan.objective


def test_the_new_fees_and_shares_are_paid(write):
    rules = {
        "duty_share": 1,
        "duty_guarantee": 0,
        "aircraft_change_cost": 7,
        "rest_cost": {"default": 0, "FAR": 11},
    }
    assert gpusa.plan(write(TIMETABLE), rules, bases="HUB").objective == 240 + 360 + 7 + 11


def test_an_unflyable_leg_names_the_rule(write):
    path = write(TIMETABLE)
    reasons = gpusa.plan(path, {"flying_limits": {"00:00": 300}}, bases="HUB").unflyable
    assert "has 360 where flying_limits is 300" in reasons[0].reason
    reasons = gpusa.plan(path, {"max_connection": 45}, bases="HUB").unflyable
    assert "a looser max_connection" in reasons[0].reason


@pytest.mark.parametrize("law", ["faa117", "easa"])
def test_a_printed_law_sets_what_the_flag_does(law, write):
    path, printed = write(TIMETABLE), write(run_command("law", law).stdout, "law.toml")
    plan = gpusa.plan(path, bases="HUB", law=law)
    assert (
        plan.rules.items() >= (gpusa.plan(path, printed, bases="HUB").rules | {"law": law}).items()
    )
    assert "4 hours from their base's clock, at FAR" in plan.warnings[0]


@pytest.mark.parametrize("law", ["faa117", "easa"])
def test_the_laws_equal_an_independent_transcription(law):
    assert tomllib.loads(run_command("law", law).stdout) == tomllib.loads(
        data_file(f"schedules/{law}.toml").read_text()
    )


def test_own_keys_override_a_law_also_once_stored(write):
    own = {"law": "easa", "rest_covers_duty": False, "duty_limits": {}, "max_duty": 600}
    plan = gpusa.plan(path := write(TIMETABLE), own, bases="HUB")
    assert gpusa.plan(path, plan.rules).rules == plan.rules and plan.rules.items() >= own.items()


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"law": "faa"}, "law must be easa or faa117"),
        ({"duty_limits": {"6": [600]}}, "times of report such as"),
        ({"duty_limits": {"06:00": [600, 700]}}, "may not rise"),
        ({"rest_cost": {"X": 5}}, "needs a line default"),
        ({"rest_covers_duty": "yes"}, "true or false"),
        ({"zones": {"X": "Mars/Base"}}, "zones.X must be"),
        ({"over_crews_cost": 5}, "max_crews, which is not set"),
        (
            {"flying_limits": {"06:00": 500, "max_duty": 600}},
            r"max_duty stands under \[flying_limits\]",
        ),
    ],
)
def test_bad_limits_are_refused(write, rules, message):
    with pytest.raises(gpusa.InputError, match=message):
        gpusa.plan(write(TIMETABLE), rules, bases="HUB")


@pytest.mark.parametrize("law", ["faa117", "easa"])
def test_the_limits_over_weeks_equal_an_independent_transcription(law):
    stated = tomllib.loads(data_file(f"schedules/roster-{law}.toml").read_text())["roster"]
    limits, rest = weekly_limits(law)
    assert [each._asdict() for each in limits] == stated["limits"]
    assert rest == LongRest(**stated["long_rest"])


def tour(*times, rides=()):
    """A timetable and its one pairing, from HUB by way of other stops back to it."""
    stops = ["HUB", *(f"S{k}" for k in range(len(times) - 1)), "HUB"]
    lines = [
        f"L{k},{stops[k]},{stops[k + 1]},2027-03-{departs},2027-03-{arrives}"
        for k, (departs, arrives) in enumerate(times)
    ]
    legs = [f"L{k}" for k in range(len(times))]
    pairing = {"base": "HUB", "legs": legs, "deadheads": [legs[k] for k in rides]}
    return "\n".join(["leg,from,to,departs,arrives", *lines]), {"pairings": [pairing]}


def daily(count, *times):
    return [(f"{d:02} {a}", f"{d:02} {b}") for d in range(1, count + 1) for a, b in times]


LONG = {"max_duties": 9, "max_away": 15_000}
SIXTY_TWO_HOURS = [
    *[("01 08:00", "01 16:00"), ("01 17:00", "01 22:00"), ("02 15:00", "02 23:00")],
    *[("03 00:00", "03 05:00"), ("03 22:00", "04 06:00"), ("04 07:00", "04 12:00")],
    *[("05 05:00", "05 13:00"), ("05 14:00", "05 19:00")],
]


@pytest.mark.parametrize(
    ("law", "rules", "times", "rides", "fault"),
    [
        ("easa", {}, SIXTY_TWO_HOURS, (1, 3, 5, 7), "62 hours of duty within 7 days"),
        (
            "faa117",
            LONG,
            daily(5, ("08:00", "12:00"), ("16:00", "20:00")),
            (),
            "63.75 hours of flight",
        ),
        ("faa117", LONG, daily(7, ("08:00", "10:00")), (), "the rest of 30 hours"),
        ("easa", LONG, daily(8, ("08:00", "10:00")), (), "the rest of 36 hours with 2 nights"),
        ("faa117", LONG, daily(5, ("02:00", "05:00")), (3,), "4 where max_night_duties is 3"),
    ],
)
def test_no_pairing_breaks_the_law_by_itself(write, law, rules, times, rides, fault):
    text, stored = tour(*times, rides=rides)
    (found,) = gpusa.verify_plan(path := write(text), stored, rules, "HUB", law=law).faults
    assert fault in found
    plan = gpusa.plan(path, rules, bases="HUB", law=law, steps=3)
    flown = {leg for leg in stored["pairings"][0]["legs"] if int(leg[1:]) not in rides}
    assert not any(flown <= set(each.legs) - set(each.deadheads) for each in plan.pairings)


def test_a_long_rest_lets_a_pairing_go_on(write):
    text, _ = tour(*(daily(9, ("08:00", "10:00"))[day] for day in (0, 1, 2, 4, 5, 6, 7, 8)))
    for law in ("easa", "faa117"):
        assert len(gpusa.plan(write(text), LONG, bases="HUB", law=law).pairings) == 1


@pytest.mark.parametrize(
    ("own", "laxer"),
    [
        ({"min_rest": 570, "max_night_duties": 4}, "min_rest, max_night_duties"),
        ({"duty_limits": {"00:00": [541]}, "flying_limits": {}}, "duty_limits, flying_limits"),
        ({"limits_clock": "local"}, "limits_clock"),
        ({"min_rest": 601, "duty_limits": {"00:00": [540]}, "briefing": 0}, ""),
    ],
)
def test_keys_that_are_laxer_than_the_law_are_named(write, own, laxer):
    plan = gpusa.plan(path := write(TIMETABLE), own, bases="HUB", law="faa117")
    assert any(f"may break that law: {laxer}" in each for each in plan.warnings) == bool(laxer)
    assert gpusa.verify_plan(path, plan).law.endswith(laxer or "this is no approval")


def test_verify_names_a_short_rest_and_carries_the_caveat(write):
    path = write(tour(("01 18:00", "01 20:00"), ("02 06:30", "02 08:30"))[0])
    rules, out = write('bases = ["HUB"]\nmin_rest = 570', "rules.toml"), path.with_name("plan.json")
    planned = run_command("plan", path, "--rules", rules, "--law", "faa117", "--out", out).stdout
    assert "faa117 is NOT kept, as these rules are laxer: min_rest" in planned
    checked = run_command("verify", path, out, "--law", "faa117")
    assert "the rest of 570 minutes before L1 breaks min_rest, which is 600" in checked.stdout
    assert checked.returncode == 1 and "duty_limits" not in checked.stdout
    assert "this is no approval" in checked.stdout


def test_verifying_under_a_law_keeps_a_plans_stricter_keys(write):
    text, stored = tour(("01 08:00", "01 11:00"), ("01 15:00", "01 18:00"))
    stored["rules"] = {"bases": ["HUB"], "law": "faa117", "max_duty": 600, "briefing": 30}
    (fault,) = gpusa.verify_plan(write(text), stored, law="faa117").faults
    assert "has 645 where max_duty is 600" in fault


def test_a_batch_says_which_rules_are_laxer_than_their_law(write, tmp_path):
    rules = tomllib.loads(run_command("law", "faa117").stdout)
    gpusa.solve_batch(write(TIMETABLE), tmp_path / "out", rules=rules, law="easa", bases="HUB")
    assert (
        "(laxer than easa: limits_clock duty_limits)" in (tmp_path / "out/summary.csv").read_text()
    )


@pytest.mark.parametrize(
    ("law", "legs", "fault"),
    [
        (
            "faa117",
            ["DEN,ORD,01T12:00Z,01T14:30Z", "ORD,DEN,01T22:30Z,02T01:00Z"],
            "825 where duty_limits is 600",
        ),
        (
            "easa",
            ["FRA,DXB,11T07:00,11T16:00", "DXB,MCT,12T08:00,12T09:15", "MCT,FRA,12T12:45,12T16:45"],
            "765 where duty_limits is 660",
        ),
    ],
)
def test_the_tables_go_by_the_crews_own_clock(write, law, legs, fault):
    lines = [f"{k},{re.sub(',(?=[0-9])', ',2027-01-', leg)}" for k, leg in enumerate(legs)]
    path, base = write("\n".join(["leg,from,to,departs,arrives", *lines])), legs[0][:3]
    stored = {"pairings": [{"base": base, "legs": list(range(len(legs)))}]}
    assert fault in gpusa.verify_plan(path, stored, None, base, law=law, local_times=True).faults[0]
    assert gpusa.plan(path, bases=base, law=law, local_times=True).uncovered_rows


@pytest.mark.parametrize(
    ("far", "lands", "is_warned"), [("LAX", "12:15", False), ("LHR", "21:00", True)]
)
def test_part_117_keeps_a_crew_acclimated_within_sixty_degrees(write, far, lands, is_warned):
    back = "17:30" if far == "LAX" else "12:00"
    lines = f"a,JFK,{far},2027-03-01,9:00,{lands}\nb,{far},JFK,2027-03-03,9:00,{back}"
    plan = gpusa.plan(
        write(f"leg,from,to,date,departs,arrives\n{lines}"),
        bases="JFK",
        law="faa117",
        local_times=True,
    )
    assert not plan.uncovered_rows and bool(plan.warnings) == is_warned


def test_eight_short_sectors_take_one_crew(write):
    text, _ = tour(*((f"01 {8 + k:02}:00", f"01 {8 + k:02}:30") for k in range(8)))
    assert len(gpusa.plan(write(text), bases="HUB", law="easa").pairings) == 1


@pytest.mark.parametrize("briefing", [59.9, 0.1, 44.7, 1 / 3])
def test_a_briefing_at_a_fraction_rounds_alike_in_pricing_and_the_check(write, briefing):
    for day in range(1, 28, 3):
        path = write(tour((f"{day:02} 00:30", f"{day:02} 02:00"), ("28 08:00", "28 09:00"))[0])
        rules = {"briefing": briefing, "max_night_duties": 0, "max_away": 50_000, "away_share": 0}
        assert not gpusa.plan(path, rules, bases="HUB").uncovered_rows
