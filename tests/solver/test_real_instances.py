"""Published instances, from the folder that GPUSA_DATA names. Speed is measured in bench/."""

import csv
import os
from pathlib import Path

import pytest
from common.paper_problems import PROBLEMS
from support import data_file

import gpusa
from gpusa._native import Stop
from gpusa.model.prepare.binary_form import BinaryForm

KNOWN = Path(os.environ.get("GPUSA_DATA", "missing")) / "known.csv"
BEST = {
    row["file"]: float(row["best"])
    for row in csv.DictReader(KNOWN.read_text().splitlines() if KNOWN.exists() else [])
}
PROVABLE = (
    "airline/",
    "binary/",
    "bus/",
    "side/",
    "tables/",
    "cover/scp41",
    "hard/eil33",
    "hard/heart",
    "hard/irp",
    "large/crew-100k",
)


@pytest.mark.parametrize("name", [name for name in BEST if name.startswith(PROVABLE)])
def test_the_known_optimum_is_proved(name):
    problem = gpusa.read(data_file(name))
    result = gpusa.solve(problem, time_limit=300)
    assert (result.status, result.objective) == ("optimal", pytest.approx(BEST[name], rel=1e-8))
    assert gpusa.verify(problem, result).valid


@pytest.mark.parametrize("name", ["sppaa02", "sppkl01", "sppnw04"])
def test_the_annealer_alone_reaches_the_optimum(name):
    best = BEST.get(f"airline/{name}.txt.gz")
    result = gpusa.solve(
        gpusa.read(data_file(f"airline/{name}.txt.gz")), finish="none", target=best, steps=5000
    )
    assert (result.objective, result.history[-1].source) == (best, "anneal")


@pytest.mark.parametrize("paper", PROBLEMS[:7], ids=lambda paper: paper.name)
def test_presolve_leaves_no_more_columns_than_the_paper(paper):
    model = BinaryForm(paper.read(data_file("airline").parent)).model().presolve(Stop(60))
    assert model.column_count <= paper.columns


@pytest.mark.parametrize("paper", PROBLEMS[:6], ids=lambda paper: paper.name)
def test_the_papers_method_reaches_its_optimum(paper):
    problem = paper.read(data_file("airline").parent)
    result = gpusa.solve(problem, method="paper", finish="none", target=paper.optimum, steps=5000)
    assert result.objective == paper.optimum
