"""Each limit at its edge, the laws, and what is said of a limit that binds."""

import math
import tomllib

import pytest
from support import data_file, run_command

import gpusa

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
