"""Seconds and memory to read a problem as MPS, LP, CSV and xlsx, with highspy beside gpusa."""

import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median_high

import click
import highspy
from common.instances import print_header, print_row
from compare import export

import gpusa
from gpusa.io.solutions.writers import rows_of

# Each reader has a process of its own, and its imports are left out of the time.
MEASURE = """
import re, sys, time
{}
started = time.perf_counter()
read(sys.argv[1])
print(time.perf_counter() - started)
print(re.findall(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[0])
"""
READERS = {
    "gpusa": "from gpusa import read",
    "highspy": "import highspy; h = highspy.Highs(); h.silent(); read = h.readModel",
}


def measured(reader: str, path: Path, repeats: int) -> str:
    command = [sys.executable, "-P", "-c", MEASURE.format(READERS[reader]), path]
    trials = [tuple(map(float, subprocess.check_output(command).split())) for _ in range(repeats)]
    seconds, peak = median_high(trials)
    return f"{seconds:.2f} s, {peak / 1024:.0f} MiB"


def write_tables(problem: gpusa.Problem, folder: Path, sheet_lines: int) -> None:
    import xlsxwriter

    lines = [("pairing", "cost", "legs")]
    lines += [
        (f"P{j}", cost, " ".join(rows_of(problem, j)))
        for j, cost in enumerate(problem.costs.tolist())
    ]
    (folder / "problem.csv").write_text("".join("{},{},{}\n".format(*line) for line in lines))
    with xlsxwriter.Workbook(folder / "problem.xlsx") as book:
        sheet = book.add_worksheet()
        for number, line in enumerate(lines[: sheet_lines + 1]):
            sheet.write_row(number, 0, line)


@click.command(help=__doc__)
@click.option("--columns", default=1_000_000, show_default=True)
@click.option("--sheet-lines", default=100_000, show_default=True)
@click.option("--repeats", default=3, show_default=True)
def main(columns: int, sheet_lines: int, repeats: int) -> None:
    problem = gpusa.generate(rows=500, columns=columns, seed=1)
    with tempfile.TemporaryDirectory() as scratch:
        folder, highs = Path(scratch), highspy.Highs()
        export(problem, folder, ["highs"])
        highs.silent()
        highs.readModel(str(folder / "problem.mps"))
        highs.writeModel(str(folder / "problem.lp"))
        write_tables(problem, folder, sheet_lines)
        print_header("format", "MB", *READERS)
        for suffix in ("mps", "lp", "csv", "xlsx"):
            path = folder / f"problem.{suffix}"
            theirs = measured("highspy", path, repeats) if suffix in ("mps", "lp") else ""
            print_row(
                suffix, round(path.stat().st_size / 1e6), measured("gpusa", path, repeats), theirs
            )


if __name__ == "__main__":
    main()
