"""How chains are divided among the attempts."""

import pytest
from support import dive_early, planted

import gpusa
from gpusa.anneal import crowd


@pytest.mark.parametrize(
    ("chains", "workers", "group"), [(8, 2, 4), (256, 16, 16), (512, 32, 16), (2048, 32, 64)]
)
def test_all_chains_work_in_as_many_groups_as_the_host_can_steer(
    monkeypatch, chains, workers, group
):
    dive_early(monkeypatch)
    problem = planted(60, 600)
    start = gpusa.solve(problem, backend="cpu", steps=1, finish="none", chains=64)
    groups, shifts = set(), []
    attempt, next_shift = crowd.attempt, crowd.Crowd.next_shift
    monkeypatch.setattr("gpusa.search.heuristics._LONGEST_SHIFT", 1e6)
    monkeypatch.setattr(
        crowd, "attempt", lambda order, *rest: groups.add(order.chains) or attempt(order, *rest)
    )
    monkeypatch.setattr(
        crowd.Crowd, "next_shift", lambda *given: shifts.append(next_shift(*given)) or shifts[-1]
    )
    gpusa.solve(problem, backend="cpu", chains=chains, steps=1, finish="none", start=start)
    assert len(shifts[0].workers) == workers and groups == {group}
