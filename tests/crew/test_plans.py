"""Planning, verifying and re-planning, from Python and from the command."""

import json
import math
import signal
import subprocess
import threading

import pytest
from support import COMMAND, ROOT, data_file, run_command, wait_until
from timetables import HEADER, random_case

import gpusa
from gpusa.io.files import try_each

EXAMPLE = ROOT / "examples" / "timetable.csv"


def test_a_leg_that_cannot_be_flown_has_its_reason(write):
    legs = "in,X,A,06:00,07:00\nout,A,B,08:00,09:00\nback,B,A,10:00,11:00\nlong,A,B,11:00,20:00\n"
    plan = gpusa.plan(write(HEADER + legs), bases="A")
    reasons = {each.leg: each.reason for each in plan.unflyable}
    assert list(reasons) == plan.uncovered_rows == ["in", "long"]
    assert "get to X" in reasons["in"] and "max_duty_flying" in reasons["long"]
    assert plan.objective == 240 + 2 * 10_000


@pytest.fixture(scope="module")
def week():
    return gpusa.plan(EXAMPLE, bases="HUB", steps=1)


def test_steps_repeat_on_any_number_of_threads(week):
    assert gpusa.plan(EXAMPLE, bases="HUB", steps=1, threads=1).pairings == week.pairings


def test_a_replan_keeps_what_still_fits(week, write):
    cancelled = week.pairings[5].legs[0]
    lines = EXAMPLE.read_text().splitlines(keepends=True)
    path = write(
        "".join(line for line in lines if not line.startswith(cancelled.replace("/", ",")))
    )
    plan = gpusa.plan(path, bases="HUB", start=week, steps=1)
    assert week.pairings[5] in plan.changes.removed
    assert plan.changes.kept + len(plan.changes.added) == len(plan.pairings)
    assert plan.changes.kept > 0.6 * len(week.pairings)


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda plan: plan["pairings"].append(plan["pairings"][0]), "flown 2 times"),
        (lambda plan: plan["pairings"][0]["legs"].pop(), "not from its base and back"),
        (lambda plan: plan["pairings"][0]["legs"].append("GP0"), "has no leg GP0"),
        (lambda plan: plan["pairings"][0].update(cost=1), "not 1."),
        (lambda plan: plan["rules"].update(max_duty_legs=1), "max_duty_legs is 1"),
        (lambda plan: plan["rules"].update(min_connection=200), "break min_connection"),
        (lambda plan: plan["rules"].update(max_crews=1), "max_crews is 1"),
        (lambda plan: plan["rules"].update(max_credit=100), "max_credit is 100"),
    ],
)
def test_verify_names_the_fault(week, spoil, fault):
    stored = json.loads(json.dumps(week.to_dict()))
    spoil(stored)
    verdict = gpusa.verify_plan(EXAMPLE, stored)
    assert not verdict.valid and fault in " ".join(verdict.faults)


@pytest.mark.parametrize("name", ["plan.json", "plan.csv"])
def test_the_command_writes_what_verify_and_start_read(name, tmp_path):
    out, report, common = tmp_path / name, tmp_path / "plan.html", (EXAMPLE, "--bases", "HUB")
    first = run_command("plan", *common, "--steps", 0, "--out", out, "--report", report, "--json")
    plan = json.loads(first.stdout)
    assert report.read_text().count('<rect class="flown"') == 206 - len(plan["uncovered_rows"])
    checked = json.loads(run_command("verify", *common, out, "--json").stdout)
    assert checked["valid"] and checked["objective"] == plan["objective"]
    assert run_command("verify", EXAMPLE, out).returncode == (0 if name == "plan.json" else 2)
    again = run_command("plan", *common, "--steps", 0, "--start", out)
    assert f"{len(plan['pairings'])} kept, 0 removed, 0 new" in again.stdout


def test_ctrl_c_keeps_the_plan(tmp_path):
    month, out = data_file("schedules/instance3"), tmp_path / "plan.json"
    flags = ["--rules", month.parent / "rules.toml", "--out", out, "--time-limit", "600", "-q"]
    with subprocess.Popen([*COMMAND, "plan", month, *flags], stdout=subprocess.PIPE) as process:
        wait_until(out.exists)
        process.send_signal(signal.SIGINT)
        assert b"interrupted" in process.communicate()[0]
    assert process.returncode == 130 and gpusa.verify_plan(month, out).valid


def test_a_real_month_comes_near_its_bound():
    month = data_file("schedules/instance1")
    plan = gpusa.plan(month, month.parent / "rules.toml", steps=1)
    assert 127_000 < plan.bound <= 127_990 < plan.objective < 132_000


def test_no_gap_ends_a_plan_before_it_has_a_bound():
    plan = gpusa.plan(EXAMPLE, bases="HUB", gap=1)
    assert plan.stopped_by == "gap" and plan.gap is not None


def test_the_gap_leaves_out_what_no_search_can_change(week, write):
    stranded = [f"Z{k},2027-03-02,X{k},Y,06:00,07:00" for k in range(300)]
    path = write(EXAMPLE.read_text() + "\n".join(stranded))
    plan = gpusa.plan(
        path, bases="HUB", gap=0.02, lock={"pairings": week.to_dict()["pairings"][:9]}
    )
    pay = sum(each.cost for each in plan.pairings[9:])
    assert len(plan.unflyable) == len(plan.uncovered_rows) == 300
    assert plan.gap == pytest.approx((plan.objective - plan.bound) / pay) and plan.gap <= 0.02


def test_a_ride_without_pilots_is_in_every_verdict(write):
    path = write(f"{HEADER}out,A,X,2027-03-01 8:00,15:00\nback,X,A,2027-03-02 8:00,17:30\n")
    out, report = path.with_name("plan.json"), path.with_name("plan.html")
    printed = run_command("plan", path, "--bases", "A", "--out", out, "--report", report).stdout
    assert (
        "optimal" in (status := printed.split("Status:")[1].split("\n")[0])
        and "nobody flies" in status
    )
    assert "nobody flies: back" in run_command("verify", path, out).stdout.splitlines()[-1]
    assert 'class="verdict feasible"' in report.read_text()


def test_a_short_connection_is_named_as_the_cause(write):
    plan = gpusa.plan(write(f"{HEADER}out,A,B,7:00,7:50\nback,B,A,8:00,8:50\n"), bases="A")
    assert [each.reason.split()[-1] for each in plan.unflyable] == ["min_connection"] * 2


def test_a_plan_without_any_search_has_a_report(week, write):
    lone, lock = write(f"{HEADER}a,HUB,B,8:00,9:00"), write(json.dumps(week.to_dict()), "lock.json")
    for arguments in ([lone], [EXAMPLE, "--lock", lock]):
        done = run_command("plan", *arguments, "--bases", "HUB", "--report", lone.with_name("page"))
        assert done.returncode == 0 and "</html>" in lone.with_name("page").read_text()


def test_a_time_limit_may_be_infinite():
    plan = gpusa.plan(EXAMPLE, {"max_crews": 5}, bases="HUB", time_limit=math.inf, gap=0.02)
    assert plan.stopped_by in ("gap", "proof")


def test_a_plan_of_a_later_format_is_refused(week):
    with pytest.raises(gpusa.InputError, match="reads plans of format 1, not 2"):
        week.from_dict(week.to_dict() | {"format_version": 2})


def test_every_output_that_cannot_be_written_is_named(tmp_path):
    out, report = tmp_path / "no" / "plan.json", tmp_path / "no" / "plan.html"
    for command in (["plan", EXAMPLE, "--bases", "HUB"], ["solve", EXAMPLE.with_name("crew.txt")]):
        said = run_command(*command, "--out", out, "--report", report).stderr
        assert f"{out}: cannot" in said and f"{report}: cannot" in said


def test_outputs_that_fail_after_the_search_are_all_named():
    def fail(name):
        raise gpusa.InputError(name)

    done = []
    with pytest.raises(gpusa.InputError, match="out\nreport"):
        try_each([lambda: fail("out"), lambda: fail("report"), lambda: done.append("printed")])
    assert done == ["printed"]


def test_no_repeated_flag_is_dropped_in_silence(write, tmp_path):
    path = write(f"{HEADER}a,A,B,8:00,9:00\nb,B,A,10:00,11:00\nc,A,B,12:00,13:00\n")
    bases = ("--bases", "A", "--bases", "B")
    done = run_command("plan", path, *bases, "--json", "--seed", 1, "--seed", 2)
    assert json.loads(done.stdout)["rules"]["bases"] == ["A", "B"]
    assert "--seed is given more than once" in done.stderr
    done = run_command("batch", path, *bases, "--json", "--out", tmp_path / "out")
    assert [each["name"] for each in json.loads(done.stdout)["instances"]] == [
        "problem+A",
        "problem+B",
    ]


def test_the_callback_of_several_runs_is_called_on_the_callers_thread(write):
    text, rules = random_case(3, 12)
    threads = set()

    def note(plan):
        threads.add(threading.current_thread())

    plan = gpusa.plan(write(text), rules, runs=3, threads=2, steps=3, callback=note)
    assert threads == {threading.current_thread()} and len(plan.runs) == 3
    with pytest.raises(ZeroDivisionError):
        gpusa.plan(write(text), rules, runs=3, threads=2, callback=lambda plan: 1 / 0)
