"""Damaged files are read or refused, and nothing else happens."""

import io
import random

import pytest
from test_model_files import FIXED, LP, mps
from test_orlib_files import SPP
from test_solutions import OTHER_SOLVERS
from test_tables import TABLES

import gpusa

PROBLEMS = {
    "spp": SPP,
    "bus": "3 2 2\n5 2 0 1\n1 1 2\n",
    "scp": "3 4\n5 1 0 7\n2 1 4\n2 1 3\n2 2 3\n",
    "free": mps("OBJSENSE MAX\n", "RANGES\n r a 2\nBOUNDS\n UP B z 3\n BV B x\n"),
    "fixed": FIXED,
    "lp": LP,
    **TABLES,
}
SOLUTIONS = {
    "sol": "=obj= 3.5\nx1 1\nx2 1\n",
    "csv": "column,value\nx1,1\nx2,1\n",
    "json": '{"format_version": 1, "objective": 3.5, "columns": ["x1", "x2"], "values": [1, 1]}',
    "cbc": "Optimal - objective value 3.5\n 0 x1 1 5\n",
    **{
        name: OTHER_SOLVERS[name].replace("W", "x1")
        for name in ("highs", "gurobi, json", "cplex, pool", "glpk, printed")
    },
}
PIECES = [
    *(bytes([byte]) for byte in b" \n\t,;\"'[]{}:-+.e019*\\<=\0\xff"),
    *(b"nan", b"inf", b"1e400", b"9" * 25, b"-1", b"null", b"RHS", b"End", "²".encode()),
]


def damaged(text, rng):
    data = bytearray(text.encode())
    for _ in range(rng.randint(1, 3)):
        at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        data[at : at + rng.choice((0, 1, 1, 3, 12))] = rng.choice(
            (b"", rng.choice(PIECES), rng.choice(PIECES), data[other : other + 15])
        )
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.1 else data)


def outcomes(text, attempt, count):
    rng, seen = random.Random(text), set()
    for _ in range(count):
        try:
            attempt(damaged(text, rng))
            seen.add("read")
        except gpusa.InputError:
            seen.add("refused")
    return seen


@pytest.mark.parametrize("sample", PROBLEMS)
def test_problem_files(sample):
    assert outcomes(PROBLEMS[sample], lambda data: gpusa.read(io.BytesIO(data)), 1000) == {
        "read",
        "refused",
    }


@pytest.mark.parametrize("sample", SOLUTIONS)
def test_solution_files(write, sample):
    problem = gpusa.read(io.StringIO(SPP))
    assert outcomes(SOLUTIONS[sample], lambda data: gpusa.verify(problem, write(data)), 1000) == {
        "read",
        "refused",
    }
