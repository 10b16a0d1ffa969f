"""How chains are divided among the attempts."""

import pytest
from support import dive_early, planted, vary

import gpusa
from gpusa.lns import search as lns
from gpusa.search.heuristics import HeuristicsParameters


@pytest.mark.parametrize(
    ("chains", "searchers", "group"), [(8, 2, 4), (256, 32, 8), (512, 64, 8), (2048, 128, 16)]
)
def test_all_chains_work_in_as_many_groups_as_the_host_can_steer(
    monkeypatch, chains, searchers, group
):
    dive_early(monkeypatch)
    problem = planted(60, 600)
    start = gpusa.solve(problem, backend="cpu", steps=1, finish="none", chains=64)
    groups, slices = set(), []
    attempt, next_slice = lns.attempt, lns.NeighbourhoodSearch.next_slice
    vary(monkeypatch, HeuristicsParameters, longest_slice=1e6)
    monkeypatch.setattr(
        lns, "attempt", lambda order, *rest: groups.add(order.chains) or attempt(order, *rest)
    )
    monkeypatch.setattr(
        lns.NeighbourhoodSearch,
        "next_slice",
        lambda *given: slices.append(next_slice(*given)) or slices[-1],
    )
    gpusa.solve(problem, backend="cpu", chains=chains, steps=1, finish="none", start=start)
    assert len(slices[0].searchers) == searchers and groups == {group}
