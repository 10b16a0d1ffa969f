import numpy as np
import pytest

from gpusa._native import Model, Stop


def huge(*extra_columns, rows=50):
    """Over four million entries on the first rows, and then the given columns."""
    count, rng = 420_000, np.random.default_rng(0)
    bulk = rng.integers(40, size=(count, 1)) + np.arange(10)
    start = np.cumsum([0, *[10] * count, *map(len, extra_columns)])
    entries = np.concatenate([bulk.ravel(), *extra_columns]).astype(np.int32)
    costs = rng.integers(1, 99, len(start) - 1).astype(float)
    return Model(costs, start, entries, np.empty(0), np.ones(rows), np.ones(rows))


def test_presolving_in_place_equals_presolving_a_copy():
    model = huge([50], [3, 49], [49], [51], rows=52)
    expected = model.presolve(Stop(60))
    assert model.presolve_in_place() and len(model.taken) == 2 and model.offset == expected.offset
    for name in ("costs", "start", "rows", "lower", "upper", "kinds", "ids", "row_ids", "taken"):
        assert np.array_equal(getattr(model, name), getattr(expected, name)), name


@pytest.mark.parametrize("extra", [[], [[3, 49]], [[49], []]], ids=["bare", "forcing", "empty"])
def test_what_needs_more_is_left_as_it_is(extra):
    model = huge(*extra)
    assert not model.presolve_in_place() and model.row_count == 50 and not len(model.taken)
