"""The search for rosters, against enumeration and on every backend."""

import signal

import pytest
from common.random_rosters import RandomRostering
from support import vary

from gpusa.crew.rostering.annealer import PoolAnnealer


@pytest.mark.parametrize("seed", range(40))
def test_small_rosters_are_proved_at_the_enumerated_optimum(seed):
    problem = RandomRostering(seed)
    roster = problem.solve(steps=120, threads=1)
    assert (roster.status, roster.objective) == ("optimal", pytest.approx(problem.optimum()))


def test_the_annealer_and_the_bound_alone_enclose_the_optimum_and_mostly_meet_it(monkeypatch):
    vary(monkeypatch, "crew.rostering.listing", MOST_ROSTERS=0)
    hits = proofs = 0
    for problem in map(RandomRostering, range(100, 140)):
        roster = problem.solve(steps=100, threads=1)
        assert not list(problem.false_statements(roster))
        hits += roster.objective == pytest.approx(problem.optimum())
        proofs += roster.status == "optimal"
    assert hits >= 36 and proofs >= 12


def test_the_soak_notices_a_bound_that_is_too_tight(monkeypatch):
    monkeypatch.setattr(PoolAnnealer, "most_worth", property(lambda self: self.best_worth))
    problem = RandomRostering(3)
    assert list(problem.false_statements(problem.solve(steps=5)))


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 6, 7, 8])
def test_teams_and_copies_keep_every_rule_and_count_the_true_cost(seed):
    """The search raises if the checker refuses a roster, or prices it otherwise."""
    seen = []
    roster = RandomRostering(seed, 150, 70).solve(steps=12, chains=9, callback=seen.append)
    assert seen and roster.bound <= roster.objective < roster.history[0].objective


def outcome(problem, **search):
    roster = problem.solve(steps=3, chains=4, seed=5, **search)
    return roster.objective, roster.bound, [each.pairings for each in roster.rosters]


@pytest.fixture
def few_moves(monkeypatch):
    vary(monkeypatch, "crew.rostering.rostering", _MOVES_PER_SEAT=2)


@pytest.mark.parametrize("seed", range(3))
def test_threads_and_builds_change_no_bit(seed, few_moves):
    problem = RandomRostering(seed, 120, 40)
    assert (
        outcome(problem, threads=1)
        == outcome(problem, threads=3)
        == outcome(problem, backend="numpy")
    )


@pytest.mark.parametrize(
    ("seed", "card"),
    [
        (0, {}),
        (1, {"order": "reversed"}),
        (2, {"shared": 64}),
        (4, {"races": True}),
        (7, {"races": True}),
    ],
)
def test_emulated_warps_equal_the_cpu(seed, card, emulate, few_moves):
    problem = RandomRostering(seed, 70, 36)
    expected, (card,) = outcome(problem, backend="cpu"), emulate(**card)
    assert outcome(problem, backend="cuda") == expected
    assert card.launches_of("roster_step")


def test_a_small_crew_leaves_the_gpu_alone(emulate):
    (card,) = emulate()
    roster = RandomRostering(0).solve(steps=2)
    assert "too small" in roster.no_gpu_reason and not card.launches_of("")


def test_best_of_n_and_a_start_are_never_worse():
    problem = RandomRostering(1, 80, 12)
    problem.more = {}
    best = problem.solve(steps=4, runs=3)
    assert len({run.seed for run in best.runs}) == 3
    assert best.objective == min(run.objective for run in best.runs)
    assert problem.solve(steps=0, start=best).objective == pytest.approx(best.objective)


def test_ctrl_c_returns_the_best_roster_so_far():
    seen = []

    def interrupt(roster):
        seen.append(roster.objective)
        if len(seen) == 1:
            signal.raise_signal(signal.SIGINT)

    roster = RandomRostering(1, 150, 70).solve(time_limit=300, callback=interrupt)
    assert roster.stopped_by == "interrupt" and roster.objective <= seen[0]
