"""HiGHS on the pruned problem: the last resort for a proof, where the tree search is weak.

It runs in a process of its own, which can be ended at once and cannot clash with another
library's copy of HiGHS.
"""

import math
import pickle
import signal
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from gpusa.arrays import positions_in
from gpusa.binary import SIDE, columns_of
from gpusa.finish.helper import Helper, Task
from gpusa.finish.proof import MOST_TREE_ROWS

_MOST_COLUMNS = 200_000
# The tree search closes most problems before this; HiGHS's cuts pay on the rest.
_PATIENCE_SECONDS = 3.0
# On set rows alone HiGHS is rarely quicker than the tree, so it gets only small problems, later.
_FEW_COLUMNS, _LATER = 5_000, 4


class Mip(Helper):
    _process: subprocess.Popen[bytes] | None = None
    _finished = False

    def plan(self, seconds: float) -> Task | None:
        if self._finished or (self._process is None and not self._is_due()):
            return None
        if self._process is None:
            self.ground.has_mip = True
            worker = Path(__file__).with_name("mip_worker.py")
            self._process = subprocess.Popen(
                [sys.executable, "-P", str(worker)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                process_group=0,  # Out of the reach of Ctrl-C.
            )
            self._request: dict[str, Any] | None = self._describe()
        return self._listen

    def collect(self, outcome: tuple[str, list[int] | None] | None) -> float:
        if outcome is None:
            return 0.0
        verdict, columns = outcome
        found = None
        if columns is not None:
            found = self.board.offer(np.append(self._model.taken, self._model.ids[columns]), "mip")
        self._finished = verdict != "running"
        # Its optimum counts only if the checker accepts the solution behind it.
        if verdict == "infeasible" or (verdict == "optimal" and found):
            self.board.raise_bound(math.inf)
        return 0.0

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    def _is_due(self) -> bool:
        ground, model = self.ground, self.live.model
        overdue = ground.seconds > _LATER * _PATIENCE_SECONDS
        if ground.options.repeatable or ground.has_mip or not (ground.relaxation.done or overdue):
            return False
        # HiGHS's tolerances are absolute, so its word is good only for costs of ordinary size.
        if self.board.margin < 1e-10 * np.abs(model.costs).max():
            return False
        if model.row_count > MOST_TREE_ROWS or np.any(model.kinds == SIDE):
            return self.live.count <= _MOST_COLUMNS and ground.seconds > _PATIENCE_SECONDS
        return self.live.count <= _FEW_COLUMNS and overdue

    def _describe(self) -> dict[str, Any]:
        model = self._model = self.live.model.select(
            np.flatnonzero(self.live.mask), self.live.duals
        )
        best, scale = self.board.best, 1 / min(model.typical_cost(), 1e3 * self.board.margin)
        start = positions_in(model.ids, best.ids) if best else None
        return {
            "costs": model.costs * scale,
            "start": np.array(model.start, np.int32),
            "rows": np.array(model.rows),
            "values": np.array(columns_of(model).all_values()),
            "lower": np.array(model.lower),
            "upper": np.array(model.upper),
            "incumbent": start,
            "gap": self.board.margin * scale / 2,
        }

    def _listen(self) -> tuple[str, list[int] | None] | None:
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
            message: tuple[str, list[int] | None] | None = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            return "failed", None
        if self.ground.options.thread_count == 1 or self.ground.options.runs > 1:
            process.send_signal(signal.SIGSTOP)  # It takes turns with the chains.
        return message
