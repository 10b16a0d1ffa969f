"""Where the instances of a batch run."""

from collections import Counter

import pytest

import gpusa
from gpusa.backends.cuda import driver
from gpusa.backends.cuda.card import CardFacts
from gpusa.batch import seating as module
from gpusa.batch.seating import Guest, Seating, needs_core
from gpusa.options import Options

SMALL, LARGE = 300_000, 50_000_000


@pytest.fixture
def box(monkeypatch):
    """Call it to seat guests of these sizes. `box.surveys` counts the looks at the driver."""

    def seat(
        sizes, multiprocessors=(48,), gigabytes=40, jobs=None, is_plan=False, cores=12, **options
    ):
        cards = [
            CardFacts(number, "A card", 86, count, int(gigabytes * 2**30), 100_000, 1024)
            for number, count in enumerate(multiprocessors)
        ]
        monkeypatch.setattr(driver, "survey", lambda: seat.surveys.append(1) or cards)
        seating = Seating(Options(**options), jobs, len(sizes), cores)
        seating.waiting += [Guest(size, is_plan) for size in sizes]
        return seating, list(iter(seating.seat_next, None))

    monkeypatch.setattr(driver, "missing_part", lambda: None)
    monkeypatch.setattr(module, "_HOST_BYTES_PER_SOLVE", 1)
    seat.surveys = []
    return seat


def places(seated):
    return Counter(each.share["devices"].gpu for each in seated)


@pytest.mark.parametrize(
    ("jobs", "count", "threads"),
    [(None, 99, [1] * 12), (5, 99, [3, 3, 2, 2, 2]), (None, 2, [6, 6])],
)
def test_instances_share_the_cores(box, jobs, count, threads):
    _, seated = box([LARGE] * count, jobs=jobs, backend="cpu")
    assert [each.share["threads"] for each in seated] == threads and places(seated).keys() == {None}


@pytest.mark.parametrize(("size", "options"), [(SMALL, {}), (LARGE, {"time_limit": 1})])
def test_short_instances_get_every_core_and_never_start_the_driver(box, size, options):
    assert places(box([size] * 99, **options)[1]) == {None: 12} and not box.surveys


def test_the_cores_that_a_gpu_does_not_need_take_instances_of_their_own(box):
    _, seated = box([LARGE] * 99)
    on_gpu = [each for each in seated if each.lane.gpu == 0]
    lanes = {each.lane for each in on_gpu}
    assert 0 < len(lanes) < len(on_gpu) and places(seated)[None] == 12 - len(lanes) > 0
    assert {each.share["devices"].company for each in on_gpu} == {len(on_gpu)}


def test_one_large_instance_among_small_ones_has_the_gpu_to_itself(box):
    _, seated = box([SMALL, LARGE, *[SMALL] * 30])
    assert places(seated) == {None: 11, 0: 1} and seated[1].share["devices"].company == 1


def test_a_larger_gpu_gets_more(box):
    counts = places(box([LARGE] * 99, multiprocessors=(12, 48))[1])
    assert counts[1] > 2 * counts[0] > 0


def test_a_huge_gpu_gets_no_more_than_one_process_can_serve(box):
    seats = [places(box([LARGE] * 99, (count,), cores=24)[1]) for count in (132, 600)]
    assert seats[0] == seats[1] and seats[0][None] > 0


def test_device_memory_limits_the_seats(box):
    assert places(box([LARGE] * 99, gigabytes=1.5)[1]) == {0: 3, None: 9}


def test_jobs_limits_all_that_run_at_once(box):
    assert len(box([LARGE] * 99, jobs=3)[1]) == 3


def test_with_the_cuda_backend_all_wait_for_the_gpu(box):
    assert places(box([SMALL] * 99, backend="cuda")[1]).keys() == {0}


def test_plans_do_not_share_a_core(box):
    _, seated = box([LARGE] * 99, is_plan=True)
    assert len(seated) == 12 and places(seated)[0] > 1


@pytest.mark.parametrize(("size", "seconds", "place"), [(SMALL, 60, 0), (LARGE, 0.1, None)])
def test_instances_that_have_ended_correct_the_guess(box, size, seconds, place):
    seating, seated = box([size] * 99)
    for each in seated:
        seating.leave(each, seconds)
    assert seating.seat_next().share["devices"].gpu == place != seated[0].share["devices"].gpu


def test_a_gpu_that_fails_again_gets_no_more(box):
    seating, seated = box([LARGE] * 99)
    for each in seated:
        seating.leave(each, None)
    seating.count_fault(0, "it broke")
    assert seating.seat_next().lane.gpu == 0
    seating.count_fault(0, "it broke")
    assert seating.seat_next().share["devices"].reason == "the GPU failed: it broke"


def test_a_short_time_limit_is_not_spent_waiting_for_a_shared_core(box):
    counts = [len(box([LARGE] * 99, time_limit=seconds)[1]) for seconds in (4, 12, 60)]
    assert 12 == counts[0] < counts[1] < counts[2] < len(box([LARGE] * 99, gap=0.01)[1])


def test_instances_that_need_a_core_hand_their_seats_back_and_a_few_stay(box):
    seating, seated = box([LARGE] * 99, (96,))
    tight = [each for each in seated if each.share["devices"].is_tight]
    for each in tight:
        seating.hand_back(each)
    again = list(iter(seating.seat_next, None))
    assert len(tight) > 12 and places(again)[0] == 3 and len(seated) - len(tight) + len(again) == 12
    assert not any(each.share["devices"].is_tight for each in again)


@pytest.mark.parametrize(
    ("rows", "sides", "expected"), [(300, 0, True), (2000, 20, False), (2000, 900, True)]
)
def test_only_a_large_problem_of_set_rows_can_share_a_core(rows, sides, expected):
    upper = [5] * sides + [1] * (rows - sides)
    lists = [[row] for row in range(rows)]
    problem = gpusa.Problem.from_lists([1] * rows, lists, row_lower=0, row_upper=upper)
    assert needs_core(problem) == expected
