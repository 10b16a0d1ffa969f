"""Batches on local workers."""

import csv
import json
import signal
import subprocess

import psutil
import pytest
from support import COMMAND, planted, run_command, unprovable, wait_until, write_spp

import gpusa
from gpusa.batch.folder import BatchEntry, Folder, digest
from gpusa.cli.doctor.checks import fingerprint

OPTIONS = {"steps": 12, "chains": 2, "backend": "cpu"}


@pytest.fixture
def inputs(tmp_path):
    (tmp_path / "in").mkdir()
    return [write_spp(tmp_path / "in" / f"p{k}.txt", planted(60, 400, k)) for k in range(3)]


def redone(entries):
    return [entry.name for entry in entries if not entry.skipped]


@pytest.mark.parametrize("jobs", [1, 2])
def test_workers_give_the_results_of_serial_solves(tmp_path, inputs, jobs):
    entries = gpusa.solve_batch(tmp_path / "in", tmp_path / "out", jobs=jobs, **OPTIONS)
    for path, entry in zip(inputs, entries, strict=True):
        stored = gpusa.Result.from_dict(
            json.loads((tmp_path / "out" / f"{path.name}.json").read_text())
        )
        assert stored == entry.result
        assert fingerprint(stored) == fingerprint(gpusa.solve(gpusa.read(path), **OPTIONS))


def test_a_rerun_does_only_what_failed_or_changed(tmp_path, inputs):
    def run(**more):
        return redone(gpusa.solve_batch(inputs, tmp_path / "out", **OPTIONS, **more))

    inputs[0].write_text("3 4\n1 1")
    assert len(run()) == 3
    assert run(threads=1) == ["p0.txt"]
    write_spp(inputs[0], planted(20, 50))
    write_spp(inputs[1], planted(20, 50))
    assert run() == ["p0.txt", "p1.txt"]
    (tmp_path / "out" / "p2.txt.json").write_text("{")
    assert run() == ["p2.txt"]
    assert run() == []
    assert len(run(seed=1)) == 3


def test_equal_names_do_not_collide_and_stay_text(tmp_path, write):
    paths = [
        write(f"1 1\n{cost} 1 1\n", name) for cost, name in enumerate(["a/p", "b/p", "=SUM(1)"])
    ]
    done = run_command("batch", *paths, write("1 1\n", "bad"), "--out", tmp_path / "out")
    assert done.returncode == 1 and "4 in all, 0 skipped as finished, 1 failed" in done.stdout
    with (tmp_path / "out" / "summary.csv").open() as file:
        rows = [(row["name"], row["status"], row["objective"]) for row in csv.DictReader(file)]
    assert rows == [
        ("a__p", "optimal", "0.0"),
        ("b__p", "optimal", "1.0"),
        ("'=SUM(1)", "optimal", "2.0"),
        ("bad", "error", ""),
    ]
    assert run_command("batch", paths[1], "--out", tmp_path / "out").returncode == 0
    assert json.loads((tmp_path / "out" / "a__p.json").read_text())["objective"] == 0


def stuck_batch(tmp_path):
    """A batch that has finished its first instance, and will not finish its second."""
    paths = [
        write_spp(tmp_path / name, problem)
        for name, problem in zip("abc", (planted(9, 20), unprovable(), planted(9, 20)), strict=True)
    ]
    arguments = [
        "--out",
        tmp_path / "out",
        "--jobs",
        "1",
        "--time-limit",
        "600",
        "--backend",
        "cpu",
    ]
    process = subprocess.Popen(
        [*COMMAND, "batch", *paths, *arguments, "-q"], stdout=subprocess.PIPE, text=True
    )
    wait_until((tmp_path / "out" / "a.json").exists)
    return paths, process, psutil.Process(process.pid).children()[0]


def test_a_crashed_worker_costs_one_instance(tmp_path):
    _, process, worker = stuck_batch(tmp_path)
    worker.kill()
    table = process.communicate(timeout=60)[0]
    assert process.returncode == 1 and table.count("optimal") == 2 and "crashed (signal 9)" in table


def test_a_killed_batch_leaves_no_worker_and_resumes(tmp_path):
    paths, process, worker = stuck_batch(tmp_path)
    with pytest.raises(gpusa.InputError, match="another batch is writing here"):
        gpusa.solve_batch(paths, tmp_path / "out")
    process.kill()
    process.communicate()
    wait_until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
    assert redone(
        gpusa.solve_batch(paths[::2], tmp_path / "out", time_limit=600, backend="cpu")
    ) == ["c"]


def test_ctrl_c_keeps_the_solutions_under_way_and_a_rerun_redoes_them(tmp_path):
    path, out = write_spp(tmp_path / "p", unprovable()), tmp_path / "out"
    command = [*COMMAND, "batch", path, "--out", out, "--time-limit", "600", "--backend", "cpu"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr.readline() == "Running: p\n"
        (worker,) = psutil.Process(process.pid).children()
        wait_until(lambda: worker.cpu_times().user > 2)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
    stored = json.loads((out / "p.json").read_text())
    assert (stored["status"], stored["stopped_by"]) == ("feasible", "interrupt")
    assert not Folder(out, gpusa.Result).finished(
        BatchEntry("p", path), digest(path), stored["options"]
    )
