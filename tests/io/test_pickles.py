"""Each file in stored/pickles/ has what a release returned, beside its `to_dict()`."""

import pickle

import pytest
from support import ROOT

import gpusa

STORED = ROOT / "tests" / "stored"


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0", "0.4.0"])
def test_pickles_of_each_release_open_whole(release):
    pickled = pickle.loads((STORED / "pickles" / f"{release}.pickle").read_bytes())
    for found, as_it_was in pickled.values():
        assert found.to_dict().items() >= as_it_was.items()
    assert gpusa.verify(gpusa.read(STORED / "format-1/pairings.csv"), pickled["result"][0]).valid
    if release != "0.1.0":
        assert gpusa.verify_plan(STORED / "plan-format-1/timetable.csv", pickled["plan"][0]).valid
    if "roster" in pickled:
        files = (
            STORED / "roster-format-1" / f"{name}.csv"
            for name in ("timetable", "plan", "crew", "requests")
        )
        *inputs, requests = files
        assert gpusa.verify_roster(*inputs, pickled["roster"][0], requests=requests).valid
