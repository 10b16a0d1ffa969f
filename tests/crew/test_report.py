"""A plan as people read it: in the report, and on the terminal."""

import re

from support import run_command


def test_a_duty_has_local_times_and_its_margin(write, tmp_path):
    path = write(
        "flight,from,to,departs,arrives\n"
        "<a>,HUB,FAR,2027-03-01T08:00+01:00,2027-03-01T13:00+03:00\n"
        "b,FAR,HUB,2027-03-04T14:00+03:00,2027-03-04T15:00+01:00\n"
    )
    run_command(
        "plan", path, "--bases", "HUB", "--law", "faa117", "--report", tmp_path / "plan.html"
    )
    page = (tmp_path / "plan.html").read_text()
    text = " ".join(re.sub("<[^>]*>", " ", page).split())
    assert "2027-03-01 07:15 &lt;a&gt; HUB 08:00&ndash;13:00 FAR 13:15 4:00" in text
    assert "6:00 to flying_limits 9:00 72:00 at FAR" in text
    assert re.search(r"All 1 [\d,.]+ 6.0 0 3 ", text)  # Three hotel nights.
    assert {"FAR", "b"} <= set(
        re.findall(r'<text class="(?:stop|flight) from\d"[^>]*>(\w+)<', page)
    )


def test_routes_fit_the_terminal(write):
    rules = write(
        "max_duty_legs = 6\nduty_guarantee = 0\nmax_crews = 1\nmax_duties = 9", "rules.toml"
    )
    stops = ["Headquarters", *(f"Aerodrome{k}" for k in range(11)), "Headquarters"]
    lines = [
        f"{k},{stops[k]},{stops[k + 1]},2027-03-0{1 + k // 4},{8 + k % 4 * 2}:00,{9 + k % 4 * 2}:00"
        for k in range(12)
    ]
    path = write("\n".join(["leg,from,to,date,departs,arrives", *lines]))
    printed = run_command("plan", path, "--bases", stops[0], "--rules", rules).stdout
    assert max(map(len, printed.splitlines())) <= 80
    assert "Aerodrome2-Aerodrome3|Aerodrome3-Aerodrome4" in "".join(printed.split())
