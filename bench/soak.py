"""Solves fresh random models, and holds every statement about them against enumeration.

Run it after any change to how a model is restated or bounded. It exits with 1 on a false statement.
"""

import secrets
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from unittest.mock import patch

import click
from common.random_rosters import RandomRostering
from common.soaking import Trial, trial

from gpusa.crew.rostering import listing

_MOST_SHOWN = 50


def roster_trial(seed: int) -> Trial:
    """Every other one has only the annealer and the bound, which large problems rely on."""
    with patch.object(listing, "MOST_ROSTERS", listing.MOST_ROSTERS * (seed % 2)):
        problem = RandomRostering(seed)
        roster = problem.solve(steps=120, threads=1)
    return Trial(roster.status, list(problem.false_statements(roster)))


KINDS = {"problems": trial, "rosters": roster_trial}


def trial_or_crash(kind: str, seed: int) -> Trial:
    try:
        return KINDS[kind](seed)
    except Exception as error:
        return Trial("crashed", [f"{type(error).__name__}: {error}"])


@click.command(help=__doc__)
@click.option("--kind", type=click.Choice(list(KINDS)), default="problems", show_default=True)
@click.option("--models", default=20_000, show_default=True)
@click.option("--first-seed", type=int, help="To repeat a run. Default: a new one.")
@click.option("--jobs", type=int, help="Processes. Default: one per core.")
def main(kind: str, models: int, first_seed: int | None, jobs: int | None) -> None:
    first = secrets.randbelow(10**12) if first_seed is None else first_seed
    seeds, statuses, wrong = range(first, first + models), Counter[str](), 0
    print(f"{models:,} models from --first-seed {first}", flush=True)
    with ProcessPoolExecutor(jobs) as pool:
        outcomes = pool.map(partial(trial_or_crash, kind), seeds, chunksize=100)
        for seed, outcome in zip(seeds, outcomes, strict=True):
            statuses[outcome.status] += 1
            wrong += bool(outcome.faults)
            if outcome.faults and wrong <= _MOST_SHOWN:
                print(f"seed {seed}: {'; '.join(outcome.faults)}", flush=True)
    print(", ".join(f"{count:,} {status}" for status, count in statuses.most_common()))
    print(f"{wrong:,} with a false statement")
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main()
