"""What each rule and input of a roster means, on cases whose answer is plain."""

import io
from datetime import datetime, timedelta

import pandas as pd
import pytest

import gpusa

CREW = "name,base\nAda,A\n"
REQUESTS = "name,kind,first_day,last_day,leg,points\n"


def trips(*starts, fleets="X" * 99):
    """Pairings of three hours with two of flying, which begin at these hours of 1 March 2027."""
    lines, plan = ["flight,from,to,departs,arrives,fleet"], []
    for number, (hour, fleet) in enumerate(zip(starts, fleets, strict=False), 1):
        at = [datetime(2027, 3, 1) + timedelta(hours=hour + k) for k in range(4)]
        lines += [
            f"O{hour},A,B{number},{at[0]},{at[1]},{fleet}",
            f"I{hour},B{number},A,{at[2]},{at[3]},{fleet}",
        ]
        plan.append({"base": "A", "legs": [f"O{hour}", f"I{hour}"]})
    return "\n".join(lines), {"pairings": plan}


def days(*numbers):
    return trips(*(24 * (day - 1) + 8 for day in numbers))


def roster(case, rules=None, crew=CREW, **more):
    more = {
        k: io.StringIO(v) if k in ("requests", "activities") and isinstance(v, str) else v
        for k, v in more.items()
    }
    crew = io.StringIO(crew) if isinstance(crew, str) else crew
    found = gpusa.roster(
        io.StringIO(case[0]), case[1], crew, rules={"roster": rules or {}}, steps=60, **more
    )
    assert found.status == "optimal"
    return found


def flown(*arguments, **more):
    return [list(map(int, each.pairings)) for each in roster(*arguments, **more).rosters]


@pytest.mark.parametrize(
    ("case", "rules", "count"),
    [
        (trips(0, 13), {"min_rest": 600}, 2),
        (trips(0, 13), {"min_rest": 601}, 1),
        (trips(0, 6), {"rest_covers_duty": True}, 2),
        (trips(0, 5), {"rest_covers_duty": True}, 1),
        (days(1, 2, 3, 4), {"max_days_in_row": 4}, 4),
        (days(1, 2, 3, 4), {"max_days_in_row": 3}, 3),
        (
            trips(21, 48),
            {"max_days_in_row": 1},
            2,
        ),  # A release at midnight leaves the next day off.
        (days(*range(1, 15)), {"min_days_off": 10}, 9),  # Half a month needs half of them.
        (days(*range(1, 15)), {"min_double_days_off": 4}, 10),
        (days(1, 2, 3), {"max_credit": 360}, 3),
        (days(1, 2, 3), {"max_credit": 360, "pairing_credit": 1}, 2),
        (days(1, 2, 3), {"limits": [{"of": "duty", "within": 1500, "at_most": 240}]}, 3),
        (days(1, 2, 3), {"limits": [{"of": "duty", "within": 1500, "at_most": 239}]}, 2),
        (days(1, 2, 3), {"limits": [{"of": "flying", "within": 9000, "at_most": 359}]}, 2),
        (days(*range(1, 7)), {"long_rest": {"minutes": 1800, "within": 9000}}, 6),
        (days(*range(1, 7)), {"long_rest": {"minutes": 1800, "within": 8999}}, 5),
        (days(1, 3), {"long_rest": {"minutes": 1800, "nights": 2, "every": 1000}}, 2),
        (trips(8, 50), {"long_rest": {"minutes": 1800, "nights": 2, "every": 1000}}, 1),
    ],
)
def test_each_rule_binds_exactly_at_its_limit(case, rules, count):
    assert len(flown(case, rules)[0]) == count


def test_a_rest_over_the_start_of_summer_time_is_counted_in_true_hours():
    times = ["27 12:00+01", "27 15:00+01", "27 16:00+01", "27 20:00+01"]
    times += ["28 08:00+02", "28 09:00+02", "28 10:00+02", "28 11:00+02"]
    lines = [
        f"L{k},{'AB'[k % 2]},{'BA'[k % 2]},2027-03-{times[2 * k]},2027-03-{times[2 * k + 1]}"
        for k in range(4)
    ]
    plan = {"pairings": [{"base": "A", "legs": [f"L{k}", f"L{k + 1}"]} for k in (0, 2)]}
    case = "\n".join(["leg,from,to,departs,arrives", *lines]), plan
    assert [len(flown(case, {"min_rest": rest})[0]) for rest in (660, 661)] == [2, 1]


def test_a_law_adds_its_limits_and_is_not_loosened_by_a_laxer_rule():
    assert flown(trips(0, 14), {"min_rest": 60}, law="faa117") == [[1, 2]]
    assert len(flown(trips(0, 14), {"min_rest": 60}, law="easa")[0]) == 1
    crew = "name,base,year_flying\nAda,A,897:00\n"
    assert [len(flown(days(1, 2), crew=crew, law=law)[0]) for law in ("easa", "faa117")] == [1, 2]


def test_seniority_decides_between_equal_requests_and_the_denied_one_says_why():
    asked = REQUESTS + "Ada,off,2027-03-01,,,100\nBo,off,2027-03-01,,,100\n"
    found = roster(days(1), crew="name,base,weight\nAda,A,1\nBo,A,2\n", requests=asked)
    assert (found.granted, found.objective) == (200, 100)
    assert [(each.name, each.instead) for each in found.denied_days] == [("Ada", ["1"])]


@pytest.mark.parametrize(
    ("line", "of_ada"),
    [
        ("Ada,leg,,,I32,", 2),
        ("Ada,pairing,,,1,", 1),
        ("Ada,avoid,,,B1,", 2),
        ("Ada,avoid,,,O32,", 1),
        ("Ada,absent,1.3.2027,,,", 2),
        ("Ada,Vacation,3/2/2027,3/9/2027,,", 1),
    ],
)
def test_each_kind_of_request(line, of_ada):
    found = flown(days(1, 2), {"max_credit": 120}, CREW + "Bo,A\n", requests=REQUESTS + line)
    assert found == [[of_ada], [3 - of_ada]]


def test_ranks_fleets_and_fair_credit():
    crew = pd.DataFrame(
        {"Employee": ["Ada", "Bo", "Cy", "Di"], "Home Base": "A", "Position": ["C", "C", "F", "F"]}
        | {"Fleets": ["x", "Y", "", ""], "Target credit (hours)": [None, None, 6, 0]}
    )
    assert flown(trips(8, 32, 56, fleets="XYX"), {"fairness_cost": 1}, crew) == [
        [1, 3],
        [2],
        [1, 2, 3],
        [],
    ]
    assert flown(days(1), {"crew": {"": 2}}, CREW + "Bo,A\n") == [[1], [1]]


def test_activities_take_their_time_and_only_duties_need_a_rest():
    def with_training(is_duty):
        lines = f"name,start,end,is_duty\nAda,2027-03-01 12:00,2027-03-01 23:00,{is_duty}\n"
        return flown(days(1, 2, 3), {"min_rest": 600}, activities=lines)

    assert (with_training("yes"), with_training("no")) == ([[3]], [[1, 2, 3]])


def test_last_periods_duties_count_but_its_own_faults_do_not():
    before = roster(days(1, 2, 3))
    assert flown(days(4, 5), {"max_days_in_row": 4}, before=before) in ([[1]], [[2]])
    assert flown(days(4, 5), {"max_days_in_row": 2}, before=before.to_dict()) == [[2]]


def test_each_open_seat_has_its_reason():
    found = roster(trips(8, 9, 32), requests=REQUESTS + "Ada,absent,2027-03-02,,,\n")
    short, barred = (each.reason for each in found.open)
    assert short.startswith("A is short of people on 2027-03-01: 1 of the 1")
    assert barred.startswith("nobody could fly it") and "absence" in barred


def test_a_shortage_counts_who_is_busy_and_tries_the_free_person_with_the_fewest_pairings():
    # On the third day, Cy flies one of two pairings. Ada has had two before, and Ed one.
    crew = "name,base,max_credit\nAda,A,4:00\nBo,A,0:30\nCy,A,\nDi,A,\nEd,A,2:00\n"
    absences = "Cy,absent,2027-03-01,2027-03-02,,\nDi,absent,2027-03-01,2027-03-03,,\n"
    absences += "Ed,absent,2027-03-01,2027-03-01,,\nAda,absent,2027-03-02,2027-03-02,,\n"
    wishes = "Ada,leg,,,O8,100\nAda,leg,,,O12,100\nEd,leg,,,O32,100\n"
    case = trips(8, 12, 32, 56, 57)
    (seat,) = roster(case, {"min_rest": 0}, crew, requests=REQUESTS + absences + wishes).open
    assert seat.reason == (
        "A is short of people on 2027-03-03: 1 of the 3 who could fly it have other pairings then; "
        "for Ed, who has none, it has 240 where max_credit is 120"
    )


def test_what_has_begun_stays_and_each_other_change_has_its_price():
    case, crew = days(1, 2, 3), CREW + "Bo,A\n"
    start = roster(case, crew=crew, requests=REQUESTS + "Bo,absent,2027-03-01,2027-03-09,,\n")
    wishes = REQUESTS + "Bo,leg,,,O8,900\nBo,leg,,,O32,400\nBo,leg,,,O56,200\n"
    again = roster(
        case, {"change_cost": 300}, crew, requests=wishes, start=start, now="2027-03-01 09:00"
    )
    assert [each.pairings for each in again.rosters] == [["1", "3"], ["2"]]
    assert (again.objective, again.change_total) == (900 + 200 + 300, 300)
    assert [(c.name, c.removed, c.added) for c in again.changes] == [
        ("Ada", ["2"], []),
        ("Bo", [], ["2"]),
    ]
    tables = io.StringIO(case[0]), case[1], io.StringIO(crew)
    assert gpusa.verify_roster(*tables, again, requests=io.StringIO(wishes)).valid


def test_pairings_are_known_by_their_legs_when_a_plan_numbers_them_anew():
    asked = REQUESTS + "Ada,leg,,,O32,\nBo,leg,,,O56,\n"
    start = roster(days(1, 2, 3), crew=CREW + "Bo,A\n", requests=asked)
    again = roster(days(2, 3), crew=CREW + "Bo,A\n", start=start, now="2027-02-27")
    assert [each.pairings for each in again.rosters] == [["1"], ["2"]] and again.objective == 0


TWINS = [{"base": "A", "legs": ["O8", "I8"], "deadheads": [leg]} for leg in ("O8", "I8")]


def test_last_periods_pairing_does_not_stand_for_another_with_the_same_legs():
    case = days(1)[0], {"pairings": TWINS}
    before = roster(case)
    [[earlier]] = [each.pairings for each in before.rosters]
    after = roster(case, crew=CREW + "Bo,A\n", before=before)
    assert [each.pairings for each in after.rosters] == [[], list({"1", "2"} - {earlier})]


@pytest.mark.parametrize("renumbered", [False, True])
def test_pairings_with_the_same_legs_stay_with_those_who_flew_them(renumbered):
    timetable, crew = days(1)[0], CREW + "Bo,A\n"
    start = roster((timetable, {"pairings": TWINS}), crew=crew)
    plan = {"pairings": TWINS[::-1] if renumbered else TWINS}
    again = roster((timetable, plan), crew=crew, start=start, now="2027-03-01 09:30")
    held = [each.pairings for each in start.rosters]
    assert [each.pairings for each in again.rosters] == (held[::-1] if renumbered else held)
    assert again.objective == 0


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"crew": CREW + "Ada,A\n"}, "line 3: 'Ada' already stands at the crew, line 2"),
        ({"crew": CREW + "Bo,B1\n"}, "line 3: 'B1' is no base"),
        ({"crew": CREW + "Bo,A,5\n"}, "line 3: it has more cells than the header"),
        ({"crew": "name,rank\nAda,C\n"}, "lacks the columns base"),
        ({"crew": "name,base,base\nAda,A,A\n"}, "both give the base"),
        ({"crew": "name,base\n"}, "lists nobody"),
        ({"crew": "name,base,rank\nAda,A,FO\nBo,A,fo\n"}, "line 3: the rank 'fo' is also spelt"),
        ({"crew": 'name,base,max_credit\nAda,A,"5,100"\n'}, "line 2: max_credit must be minutes"),
        ({"crew": "name,base,weight\nAda,A,nan\n"}, "line 2: weight must be a number"),
        ({"requests": REQUESTS + "Adda,off,2027-03-01,,,\n"}, "line 2: .*did you mean 'Ada'"),
        ({"requests": REQUESTS + "Ada,leg,,,O9,\n"}, "line 2: the timetable has no leg 'O9'"),
        ({"requests": REQUESTS + "Ada,pairing,,,7,\n"}, "no pairing '7'"),
        ({"requests": REQUESTS + "Ada,rest,2027-03-01,,,\n"}, "the kind is 'rest'"),
        ({"requests": REQUESTS + "Ada,off,,,,\n"}, "has a first_day"),
        ({"requests": REQUESTS + "Ada,off,2027-03-02,2027-03-01,,\n"}, "last_day needs"),
        ({"requests": REQUESTS + "Ada,off,5/6/2027,,,\n"}, "unclear which is the day"),
        ({"requests": REQUESTS + "Ada,off,2027-03-01,,,-5\n"}, "points must be a number"),
        ({"requests": REQUESTS + "Ada,off,2027-03-01,,,\n" * 64}, "line 65: Ada has more than 63"),
        ({"activities": "name,start,end\nAda,2027-03-01 9:00,2027-03-01 8:00\n"}, "must end after"),
        ({"activities": "name,start,end\nAda,2027-03-01 9:00Z,2027-03-02\n"}, "without a zone"),
        (
            {"activities": "name,start,end\n" + "Ada,2027-03-01,2027-03-01\n" * 2},
            "line 3: it overlaps",
        ),
        ({"rules": {"min_day_off": 1}}, "did you mean 'min_days_off'"),
        ({"rules": {"limits": [{"of": "duty"}]}}, "needs all three keys"),
        ({"rules": {"long_rest": {"minutes": 5}}}, "either within, or every"),
        ({"rules": {"crew": {"C": 1}}}, "the rank '' is not in roster.crew"),
        ({"first_day": "2027-03-01", "last_day": "2027-05-02"}, "at most 62 days"),
        ({"now": "2027-03-01"}, "needs the roster so far"),
    ],
)
def test_bad_input_is_refused_with_its_place(given, message):
    with pytest.raises(gpusa.InputError, match=message):
        roster(days(1, 2), **given)


def test_a_crew_beyond_the_limit_is_refused():
    with pytest.raises(gpusa.InputError, match="A has 5,001 people"):
        roster(days(1), crew="name,base\n" + "".join(f"P{k},A\n" for k in range(5001)))


def test_doubtful_input_gets_a_warning():
    warnings = " ".join(
        roster(days(1), crew="name,base,max_credit,maxcredt\nAda,A,150,1\n").warnings
    )
    assert "max_credit is read as minutes" in warnings and "not read: 'maxcredt'" in warnings


def test_a_number_too_long_for_json_is_refused_in_a_plan_and_in_a_roster(tmp_path):
    (path := tmp_path / "stored.json").write_text('{"objective": ' + "9" * 5000 + "}")
    timetable, plan = days(1)
    for case, more in (((timetable, path), {}), ((timetable, plan), {"start": path})):
        with pytest.raises(gpusa.InputError, match=r"stored\.json: this is not valid JSON"):
            roster(case, **more)
