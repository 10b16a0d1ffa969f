"""Files that earlier releases wrote still open whole. Those in stored/ are never rewritten."""

import json
import shutil

import pytest
from support import ROOT

import gpusa

FOLDERS = sorted((ROOT / "tests" / "stored").glob("format-*"))
pytestmark = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


@pytest.mark.parametrize("name", ["plan.json", "plan.csv", "plan.sol", "batch/pairings.csv.json"])
def test_solutions_verify_and_serve_as_a_start(folder, name):
    problem = gpusa.read(folder / "pairings.csv")
    assert gpusa.verify(problem, folder / name).valid
    assert gpusa.solve(problem, start=folder / name, steps=0).objective == 7.5


@pytest.mark.parametrize("name", ["plan.json", "infeasible.json"])
def test_results_keep_every_field(folder, name):
    stored = json.loads((folder / name).read_text())
    loaded = gpusa.Result.from_dict(stored).to_dict()
    assert loaded.items() >= (stored | {"format_version": loaded["format_version"]}).items()


def test_a_batch_folder_is_resumed_even_after_a_move(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    (entry,) = gpusa.solve_batch(copy / "pairings.csv", copy / "batch", time_limit=5)
    assert entry.skipped and entry.result.objective == 7.5


def test_a_newer_format_is_refused_and_left_alone(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    newer = copy / "batch" / "pairings.csv.json"
    newer.write_text(text := json.dumps(json.loads(newer.read_text()) | {"format_version": 999}))
    with pytest.raises(gpusa.InputError, match="newer gpusa"):
        gpusa.solve_batch(copy / "pairings.csv", copy / "batch")
    assert newer.read_text() == text
