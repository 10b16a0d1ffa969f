"""How chains are divided among the attempts."""

import pytest
from support import dive_early, planted, vary

import gpusa
from gpusa.solver.lns import search as lns


@pytest.mark.parametrize("chains", [1, 8, 100, 256, 512, 2048, 5000])
def test_the_chains_work_in_equal_groups_that_the_host_can_steer(monkeypatch, chains):
    dive_early(monkeypatch)
    problem = planted(60, 600)
    start = gpusa.solve(problem, backend="cpu", steps=1, finish="none", chains=64)
    groups, slices = set(), []
    carry_out, next_slice = lns.carry_out, lns.NeighbourhoodSearch.next_slice
    vary(monkeypatch, "solver.heuristics", LONGEST_SLICE=1e6)
    monkeypatch.setattr(
        lns, "carry_out", lambda each, *rest: groups.add(each.chains) or carry_out(each, *rest)
    )
    monkeypatch.setattr(
        lns.NeighbourhoodSearch,
        "next_slice",
        lambda *given: slices.append(next_slice(*given)) or slices[-1],
    )
    gpusa.solve(problem, backend="cpu", chains=chains, steps=1, finish="none", start=start)
    (group,), searchers = groups, len(slices[0].searchers)
    assert chains - group < searchers * group <= chains
    assert searchers < 200 and (searchers > 1 or chains == 1)
