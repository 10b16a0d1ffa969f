"""The command, as a user runs it."""

import gzip
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner
from support import COMMAND, ROOT, planted, run_command, unprovable, wait_until, write_spp

import gpusa
from gpusa.cli import main

TABLE = "pairing,cost,legs\n<b>A</b>,5,F1 F2\nB,2,F3\nC,4,F2 F3\nD,7,F1\n"
TRIANGLE = "3 3\n1 2 1 2\n1 2 2 3\n1 2 1 3\n"


def test_json_from_standard_input():
    done = run_command("solve", "-", "--json", input=TABLE)
    result = json.loads(done.stdout)
    expected = {
        "status": "optimal",
        "objective": 7,
        "bound": 7,
        "gap": 0,
        "indices": [0, 1],
        "columns": ["<b>A</b>", "B"],
        "seed": 0,
    }
    assert done.returncode == 0 and result.items() >= expected.items()
    assert result.keys() >= {"seconds", "backend", "live_columns", "format_version"}
    assert result["history"][-1].keys() == {"seconds", "objective", "bound", "source"}
    assert f"Chains run on {result['backend']}" in done.stderr


def test_the_summary_lists_the_pairings(write):
    done = run_command("solve", write(TABLE), "--quiet")
    assert "optimal (proved" in done.stdout and re.search(r"\nB +2 +F3\n", done.stdout)
    assert done.stderr == ""


def test_progress_is_live_on_a_terminal(write):
    reader, terminal = os.openpty()
    with subprocess.Popen(
        [*COMMAND, "solve", write(TABLE)],
        stderr=terminal,
        stdout=subprocess.PIPE,
        env=os.environ | {"TERM": "xterm"},
    ) as process:
        assert b"optimal" in process.stdout.read()
    shown = os.read(reader, 1 << 16)
    os.close(reader)
    os.close(terminal)
    assert b"\x1b[" in shown and b"Chains run on" in shown


def test_infeasible_exits_3_and_mentions_the_rail_flag(write):
    done = run_command("solve", write(TRIANGLE))
    assert done.returncode == 3 and "--format rail" in done.stdout and "r1, r2, r3" in done.stdout
    assert run_command("solve", write(TRIANGLE), "--format", "rail").returncode == 0


def test_nothing_found_exits_1_and_keeps_an_earlier_file(tmp_path, write):
    out = write("x1 1\n", "plan.sol")
    done = run_command("solve", write_spp(tmp_path / "p", unprovable()), "--steps", 0, "--out", out)
    assert done.returncode == 1 and "unknown" in done.stdout and out.read_text() == "x1 1\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve missing.txt", "missing.txt: cannot be read"),
        ("solve cut.txt", "cut.txt: line 3: the file is cut off"),
        ("solve good.csv --out no/folder.json", "cannot be written"),
        ("solve good.csv --report no/folder.html", "cannot be written"),
        ("solve good.csv --out plan.txt", "is written as .json, .csv or .sol"),
        ("solve good.csv --out good.csv", "would overwrite an input"),
        ("solve good.csv --time-limit nan", "time_limit must be a number"),
        ("solve good.csv --start missing.sol", "missing.sol: cannot be read"),
        ("solve good.csv --backend cuda --devices 99", "GPU|CuPy|NVIDIA driver"),
        ("verify good.csv cut.txt --format mps", "line 1"),
        ("generate new.txt --rows 0", "at least one row"),
        ("batch good.csv --out cut.txt", "cannot be the output folder"),
    ],
)
def test_bad_input_exits_2_without_a_traceback(tmp_path, write, arguments, message):
    write(TRIANGLE[:-8], "cut.txt")
    good = write(TABLE, "good.csv")
    done = run_command(*arguments.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert re.search(message, done.stderr) and "Traceback" not in done.stderr
    assert good.read_text() == TABLE


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_run_loses_nothing(tmp_path, sent, status):
    path, out = write_spp(tmp_path / "p", unprovable()), tmp_path / "best.json"
    command = [*COMMAND, "solve", path, "--out", out, "--json", "--quiet", "--time-limit", "600"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        wait_until(out.exists)
        process.send_signal(sent)
        printed = process.communicate(timeout=60)[0]
    assert process.returncode == status and gpusa.verify(gpusa.read(path), out).valid
    assert printed == (out.read_bytes() if sent == signal.SIGINT else b"")


def test_verify(write):
    good = run_command("verify", write(TABLE), write("C 1\nD 1\n", "good.sol"))
    assert (good.returncode, good.stdout) == (0, "Valid: every row is met. The objective is 11.\n")
    bad = run_command("verify", write(TABLE), write("B 1\nC 1\n", "bad.sol"))
    assert bad.returncode == 1 and "Row F1 is 0, and must be 1.\nRow F3 is 2" in bad.stdout


@pytest.mark.parametrize("name", ["crew.txt", "crew.txt.gz", "crew.txt.xz"])
def test_generate_writes_what_python_generates(tmp_path, name):
    run_command("generate", tmp_path / name, "--rows", 30, "--columns", 400, "--seed", 2)
    written, made = gpusa.read(tmp_path / name), gpusa.generate(30, 400, 2)
    assert list(written.costs) == list(made.costs) and (written.matrix != made.matrix).nnz == 0


def test_the_report_is_one_page_with_every_chart(tmp_path):
    page = tmp_path / "run.html"
    run_command(
        "solve",
        write_spp(tmp_path / "p", planted(80, 900)),
        "--steps",
        30,
        "--runs",
        3,
        "--report",
        page,
    )
    text = page.read_text()
    titles = re.findall(r'<svg[^>]* aria-label="([^"]*)"', text)
    assert titles == ["Objective and bound", "Live columns", "Reduced costs", "Spread of the runs"]
    assert "pruning line" in text and "Chosen columns" in text
    assert not re.search(r"<script|src=|href=|url\(", text)


@pytest.mark.parametrize("content", [TABLE, TRIANGLE, "0 0\n"])
def test_the_report_escapes_names_and_copes_with_any_verdict(tmp_path, write, content):
    run_command("solve", write(content, "<b>.txt"), "--report", tmp_path / "run.html")
    text = (tmp_path / "run.html").read_text()
    assert "<b>" not in text and "&lt;b&gt;" in text and "proved" in text


def test_help_loads_no_heavy_package():
    script = (
        "import sys, gpusa.cli; print({'numpy', 'scipy', 'rich', 'highspy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-P", "-c", script], text=True) == "set()\n"


def failing(monkeypatch, target, error):
    def fail(*arguments, **keywords):
        raise error

    monkeypatch.setattr(target, fail)


def test_a_bug_gives_one_line_and_a_status_of_its_own(write, monkeypatch):
    failing(monkeypatch, "gpusa.solver.search.solve_in", ZeroDivisionError("division by zero"))
    done = CliRunner().invoke(main, ["solve", str(write(TABLE)), "--quiet"])
    assert done.exit_code == 70 and done.output.count("\n") == 1 and "a bug" in done.output


@pytest.mark.parametrize("target", ["gzip.open", "gpusa.io.source.normalised"])
def test_memory_that_runs_out_in_reading_is_called_that(write, monkeypatch, target):
    path = write(gzip.compress(TABLE.encode()))
    failing(monkeypatch, target, MemoryError())
    done = CliRunner().invoke(main, ["solve", str(path)])
    assert (done.exit_code, done.output) == (2, f"Error: {path}: out of memory while reading it\n")


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_full_disk_behind_standard_output(write, tmp_path, flags):
    command = [*COMMAND, "solve", write(TABLE), "--quiet", "--out", tmp_path / "a.sol", *flags]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and (tmp_path / "a.sol").exists()
    assert done.stderr == "Error: the output cannot be written: No space left on device\n"


def test_a_failed_out_costs_neither_the_report_nor_the_summary(write, tmp_path):
    (out := tmp_path / "plan.json").symlink_to("/dev/full")
    done = run_command("solve", write(TABLE), "--out", out, "--report", tmp_path / "run.html")
    assert done.returncode == 2 and "plan.json: cannot be written" in done.stderr
    assert "optimal" in done.stdout and "Optimal" in (tmp_path / "run.html").read_text()


def test_a_rewritten_file_keeps_its_mode(write):
    (out := write("old", "plan.sol")).chmod(0o640)
    run_command("solve", write(TABLE), "--out", out)
    assert out.stat().st_mode & 0o777 == 0o640 and out.read_text().startswith("=obj= 7")


def test_help_groups_the_flags_and_a_plan_shows_only_its_own():
    solving, planning = (run_command(name, "--help").stdout for name in ("solve", "plan"))
    order = [solving.index(word) for word in ("--time-limit", "Reading:", "--layout", "--reheat-q")]
    assert order == sorted(order)
    assert (
        "--bases" in planning and "--reheat-q" not in planning and "--alternatives" not in planning
    )
    hidden = ["--bases", "HUB", "--steps", 0, "--reheat-q", 1, "--alternatives", 2]
    assert run_command("plan", ROOT / "examples" / "timetable.csv", *hidden).returncode == 0
