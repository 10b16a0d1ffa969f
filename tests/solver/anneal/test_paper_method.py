"""The parts of the paper's annealer, one by one."""

from itertools import pairwise

import pytest
from support import planted

import gpusa
from gpusa.backends.reference.flip import FlipChain

PAPER = {"method": "paper", "finish": "none", "backend": "cpu"}


@pytest.mark.parametrize("share", [0, 1e-4])
def test_an_artificial_bound_that_is_too_tight_is_widened(share):
    problem = planted(14, 60, 2)
    optimum = gpusa.solve(problem).objective
    result = gpusa.solve(problem, artificial_bound=share, steps=3000, target=optimum, **PAPER)
    assert result.objective == optimum > 1.01 * result.history[0].bound


def test_each_pruning_rule_leaves_fewer_columns():
    problem = gpusa.generate(20, 200, 3)
    none, lp, full = (
        gpusa.solve(problem, prune=rule, steps=100, **PAPER).live_columns
        for rule in ("none", "lp", "full")
    )
    assert none > lp >= full


def calls_of(monkeypatch, method, note):
    """Runs the reference chain, which the kernels equal, and notes each call of one method."""
    notes, original = [], getattr(FlipChain, method)

    def spy(chain, *arguments):
        outcome = original(chain, *arguments)
        notes.append(note(chain, outcome, *arguments))
        return outcome

    monkeypatch.setattr(FlipChain, method, spy)
    options = {"backend": "numpy", "chains": 1, "steps": 120, "chain_length": 300, "prune": "none"}
    gpusa.solve(planted(12, 120), **PAPER | options)
    return notes


def test_a_chain_cools_by_a_tenth_until_it_is_reheated(monkeypatch):
    steps = calls_of(
        monkeypatch, "_next_temperature", lambda chain, _, reheat: (chain._temperature, reheat)
    )
    reheats = [
        (now, reheat) for (before, _), (now, reheat) in pairwise(steps) if now != before * 9 // 10
    ]
    assert 0 < len(reheats) < len(steps) / 10 and all(now == reheat for now, reheat in reheats)


def test_a_swap_covers_exactly_the_vacated_rows(monkeypatch):
    def note(chain, group, vacated, key):
        return (
            len(group),
            sorted(row for column in group for row in chain._row_set(column)),
            sorted(vacated),
        )

    swaps = [swap for swap in calls_of(monkeypatch, "_replacement", note) if swap[0]]
    assert {size for size, _, _ in swaps} == {1, 2, 3}
    assert all(covered == vacated for _, covered, vacated in swaps)
