"""HiGHS on the pruned problem: the last resort for a proof, where the tree search is weak.

It runs in a process of its own, which can be ended at once and cannot clash with another
library's copy of HiGHS.
"""

import math
import pickle
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from gpusa._native import Model
from gpusa.core.arrays import Ints, positions_in
from gpusa.model.prepare.binary_form import SIDE, columns_of
from gpusa.solver.exact import tree_search
from gpusa.solver.exact.exact_method import ExactMethod, Work

# The verdict so far or the cause of a failure, and a solution's columns and scaled cost.
Message = tuple[str, list[int] | None, float]
_VERDICTS = ("running", "optimal", "infeasible", "unknown")

# HiGHS's tolerances are absolute. It has called feasible problems infeasible from entries of 1e8,
# and tests/solver/exact/test_mip.py shows it right within these limits.
LEAST_ENTRY = 1e-2
MOST_ENTRY = 1e4
MOST_COST_IN_MARGINS = 1e10
# HiGHS waits until no more than so many columns are live.
_MOST_COLUMNS = 200_000
# HiGHS does not start before this time, as the tree closes most problems sooner.
PATIENCE_SECONDS = 3.0
# The most live columns for HiGHS on set rows alone, where it is rarely quicker than the tree.
FEW_COLUMNS = 5_000
# On set rows alone, HiGHS waits this many times as long to start.
_LATER = 4
# From so many rows HiGHS rarely finishes, so it yields while the other methods gain.
_YIELDING_ROWS = 500
# The other methods have stalled once they have gained nothing for this share of the time so far.
_STALLED_SHARE = 0.4
# The share of the threads that HiGHS gets while it yields.
_YIELDING_MERIT = 0.03


def is_trusted(model: Model, margin: float) -> bool:
    """Whether HiGHS's verdict on these numbers counts as a proof. Its solutions always count."""
    sizes = np.abs(model.values)
    return bool(
        np.all((sizes >= LEAST_ENTRY) & (sizes <= MOST_ENTRY))
        and _largest_cost(model) <= MOST_COST_IN_MARGINS * margin
    )


def cost_scale(model: Model, margin: float) -> float:
    """Keeps the margin well above HiGHS's tolerances, and the costs below its infinity."""
    unit = min(model.typical_cost(), 1e3 * margin)
    return 1 / max(unit, 1e-12 * _largest_cost(model))


def request_for(model: Model, scale: float, margin: float, start: Ints | None) -> dict[str, Any]:
    """Each soft side gets a continuous slack, after the model's columns."""
    under, over = (np.flatnonzero(each < np.inf) for each in (model.under_cost, model.over_cost))
    slacks = np.arange(1, 1 + len(under) + len(over))
    incumbent = None
    if start is not None:
        sums = columns_of(model).times(start)
        misses = np.append((model.lower - sums)[under], (sums - model.upper)[over]).clip(0)
        incumbent = np.append(np.bincount(start, minlength=model.column_count), misses)
    return {
        "binaries": model.column_count,
        "costs": np.concatenate((model.costs, model.under_cost[under], model.over_cost[over]))
        * scale,
        "start": np.append(model.start, model.start[-1] + slacks).astype(np.int32),
        "rows": np.concatenate((model.rows, under, over)).astype(np.int32),
        "values": np.append(columns_of(model).all_values(), np.where(slacks > len(under), -1, 1)),
        "lower": np.array(model.lower),
        "upper": np.array(model.upper),
        "incumbent": incumbent,
        "gap": margin * scale / 2,
    }


def _largest_cost(model: Model) -> float:
    prices = np.append(model.under_cost, model.over_cost)
    return float(max(np.abs(model.costs).max(initial=0), prices[prices < np.inf].max(initial=0)))


class Mip(ExactMethod):
    _process: subprocess.Popen[bytes] | None = None
    _finished = False

    @property
    def merit(self) -> float:
        history = self.incumbent.history
        if not history or self.live.model.row_count < _YIELDING_ROWS:
            return 1.0
        is_stalled = history[-1].seconds < (1 - _STALLED_SHARE) * self.shared.seconds
        return 1.0 if is_stalled or history[-1].source == "mip" else _YIELDING_MERIT

    def plan(self, seconds: float) -> Work | None:
        if self._finished or (self._process is None and not self._is_due()):
            return None
        if self._process is None:
            self.shared.has_mip = True
            worker = Path(__file__).with_name("mip_worker.py")
            try:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", str(worker)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.PIPE,
                    process_group=0,  # Out of the reach of Ctrl-C.
                )
            except OSError as error:
                self.collect((f"its process did not start: {error}", None, 0.0))
                return None
            self._request: dict[str, Any] | None = self._describe()
        return self._listen

    def collect(self, outcome: Message | None) -> float:
        if outcome is None:
            return 0.0
        verdict, columns, objective = outcome
        model, conclusive = self._model, verdict == "infeasible"
        if columns is not None:
            found = self.incumbent.offer(np.append(model.taken, model.ids[columns]), "mip")
            # Its optimum counts only if that is the true cost of a solution that passes the check.
            error = abs(
                model.cost_of(np.array(columns, np.int32)) - model.offset - objective / self._scale
            )
            conclusive = verdict == "optimal" and found is not None and error < self._margin / 2
        if verdict not in _VERDICTS and not self._finished:
            self.shared.notices.append(f"HiGHS failed, and the search went on alone: {verdict}")
        self._finished = self._finished or verdict != "running"
        if conclusive and self._trusted:
            self.incumbent.raise_bound(math.inf)
        return 0.0

    def close(self) -> None:
        self._finished = True
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    def _is_due(self) -> bool:
        shared, model = self.shared, self.live.model
        overdue = shared.seconds > _LATER * PATIENCE_SECONDS
        if shared.options.repeatable or shared.has_mip or not (shared.relaxation.done or overdue):
            return False
        if model.row_count > tree_search.MOST_ROWS or np.any(model.kinds == SIDE):
            return self.live.count <= _MOST_COLUMNS and shared.seconds > PATIENCE_SECONDS
        return self.live.count <= FEW_COLUMNS and overdue

    def _describe(self) -> dict[str, Any]:
        model = self._model = self.live.model.select(
            np.flatnonzero(self.live.mask), self.live.duals
        )
        best, margin = self.incumbent.solution, self.incumbent.margin
        self._trusted, self._margin = is_trusted(model, margin), margin
        self._scale = cost_scale(model, margin)
        start = positions_in(model.ids, best.ids) if best else None
        return request_for(model, self._scale, margin, start)

    def _listen(self) -> Message | None:
        """Holds a thread's place while HiGHS works, so that the cores are not oversubscribed."""
        process = self._process
        assert process is not None and process.stdin is not None and process.stdout is not None
        process.send_signal(signal.SIGCONT)
        try:
            if request := self._request:
                self._request = None
                pickle.dump(request, process.stdin)
                process.stdin.flush()
            process.stdin.write(b"?")
            process.stdin.flush()
            message: Message | None = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            return _cause_of_end(process), None, 0.0
        options = self.shared.options
        if options.thread_count == 1 or options.runs > 1 or self.merit < 1:
            process.send_signal(signal.SIGSTOP)  # It takes turns with the chains.
        return message


def _cause_of_end(process: subprocess.Popen[bytes]) -> str:
    assert process.stderr is not None
    with suppress(subprocess.TimeoutExpired):
        process.wait(0.2)
    process.kill()
    last_words = process.stderr.read().decode(errors="replace").strip().splitlines()
    return last_words[-1] if last_words else f"its process ended with the status {process.wait()}"
