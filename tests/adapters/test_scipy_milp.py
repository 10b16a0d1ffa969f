"""`gpusa.milp`, against SciPy's."""

import numpy as np
import pytest
from scipy import optimize, sparse

import gpusa

COSTS, MATRIX = [5, 2, 4, 7], np.array([[1, 0, 0, 1], [1, 0, 1, 0], [0, 1, 1, 0]])


@pytest.mark.parametrize(
    "keywords",
    [
        {"constraints": optimize.LinearConstraint(MATRIX, 1, 1)},
        {"constraints": (sparse.csr_array(MATRIX), 2, np.inf)},
        {"constraints": [(MATRIX[:1], 1, 1), (MATRIX[1], 1, 1), (MATRIX[2], 1, 1)]},
        {"constraints": [optimize.LinearConstraint(MATRIX, 1, 1), ([1, 1, 1, 1], 0, 1)]},
        {"constraints": (MATRIX, 1.5, 3), "integrality": [1, 0, 1, 1], "bounds": (0, 2)},
        {"bounds": optimize.Bounds([1, 0, -2, 0], 3)},
    ],
)
def test_milp_answers_as_scipy_does(keywords):
    ours, theirs = (f(COSTS, **{"integrality": 1} | keywords) for f in (gpusa.milp, optimize.milp))
    assert isinstance(ours, optimize.OptimizeResult) and ours.keys() == theirs.keys()
    assert (ours.status, ours.success, ours.fun) == (
        theirs.status,
        theirs.success,
        pytest.approx(theirs.fun),
    )
    assert ours.x is theirs.x is None or np.allclose(ours.x, theirs.x)


def test_milp_refuses_or_warns_of_what_it_cannot_do():
    with pytest.raises(ValueError, match="semi-continuous"):
        gpusa.milp([1], integrality=2)
    with pytest.warns(RuntimeWarning, match="node_limit"):
        gpusa.milp([1], integrality=1, options={"node_limit": 1})


ROW, ROWS = [1, 1], [[1, 1], [1, 0]]
SHAPES = [
    *({"c": c} for c in (3, [], [[1, 2]], [1, np.nan], sparse.csr_array([[1, 2]]))),
    *({"integrality": each} for each in ([1], [[1, 1]], [1, 1, 1], True, 1.0, 5, -1)),
    *({"bounds": each} for each in ((1,), ([1], [2]), [(0, 1), (1, 2)], ([0] * 3, 1), 4, ("a", 1))),
    *({"bounds": each} for each in ((2, 1), (0.2, 0.8), ([0, 3], [1, 2]), (1, 1e20), (1, 1e30))),
    *(
        {"constraints": each}
        for each in (
            [],
            7,
            (ROW, 1),
            (ROWS, 1),
            (ROW, 1, 2),
            (ROW, 2, 1),
            (ROW, 1, 1e25),
            (ROWS, [1, 1], [2, 2]),
            (ROWS, [1, 1, 1], 2),
            ([1, 1, 1], 1, 2),
            [(ROW, [3], [9])],
            [(ROW, 1), (ROWS, 1, 5)],
            [(ROW, 1, 2, False)],
            [(ROW, 1, 2), 5],
            np.array(ROWS),
        )
    ),
]


@pytest.mark.parametrize("shape", SHAPES, ids=range(len(SHAPES)))
def test_milp_takes_or_rejects_what_scipy_does(shape):
    def outcome(milp):
        try:
            result = milp(**{"c": [2, 3], "integrality": 1} | shape)
        except ValueError:
            return "rejected"
        return result.status, result.fun

    assert outcome(gpusa.milp) == outcome(optimize.milp)


def test_milp_reads_a_lone_constraint_of_one_column():
    assert gpusa.milp([1], integrality=1, constraints=[([2], [3], [9])]).fun == 2


def test_crossed_bounds_are_infeasible_even_in_a_truly_mixed_model():
    rows = [[1, 2, 0], [2, 1, 0]], 1.5, np.inf
    assert gpusa.milp([1, 1, 1], bounds=([0, 0, 2], [9, 9, 1]), constraints=rows).status == 2
