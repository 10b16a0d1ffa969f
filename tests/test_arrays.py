"""The native helpers for arrays, against NumPy."""

import numpy as np
import pytest

from gpusa.core.arrays import positions_in, smallest


@pytest.mark.parametrize("kept", [0, 1, 2, 30, 97, 100])
def test_ids_are_found_however_many_are_missing(kept):
    rng = np.random.default_rng(kept)
    ids = np.sort(rng.choice(100, kept, replace=False)).astype(np.int32)
    wanted = rng.permutation(np.arange(-2, 103, dtype=np.int32))
    present = [each for each in wanted if each in ids]
    assert ids[positions_in(ids, wanted)].tolist() == present


@pytest.mark.parametrize("count", [0, 5, 3000, 60_000, 99_990])
@pytest.mark.parametrize("values", [7, 10**9])
def test_the_least_of_many_scores_are_marked(count, values):
    scores = np.random.default_rng(count).integers(values, size=100_000).astype(float)
    marked = smallest(scores, count)
    assert np.array_equal(np.sort(scores[marked]), np.sort(scores)[:count])
