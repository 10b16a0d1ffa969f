"""The process that runs HiGHS for mip.py. It answers each "?" and ends with its input."""

import os
import pickle
import queue
import sys
import threading
from typing import Any

import highspy
import numpy as np

Message = tuple[str, list[int] | None, float]


def solve(request: dict[str, Any], messages: "queue.Queue[Message]") -> None:
    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "threads": 1,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": request["gap"],
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    count, rows = len(request["costs"]), len(request["lower"])
    binaries, lp = request["binaries"], highspy.HighsLp()
    lp.num_col_, lp.num_row_, lp.col_cost_ = count, rows, request["costs"]
    lp.col_lower_, lp.col_upper_ = np.zeros(count), np.where(np.arange(count) < binaries, 1, np.inf)
    lp.row_lower_, lp.row_upper_ = request["lower"], request["upper"]
    matrix = lp.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = (request[k] for k in ("start", "rows", "values"))
    kinds = highspy.HighsVarType
    lp.integrality_ = [kinds.kInteger] * binaries + [kinds.kContinuous] * (count - binaries)
    if highs.passModel(lp) == highspy.HighsStatus.kError:
        messages.put(("unknown", None, 0.0))
        return
    if request["incumbent"] is not None:
        solution = highspy.HighsSolution()
        solution.col_value = request["incumbent"]
        highs.setSolution(solution)

    def chosen(primal: Any) -> list[int]:
        return [int(column) for column in np.flatnonzero(np.asarray(primal)[:binaries] > 0.5)]

    highs.cbMipImprovingSolution.subscribe(
        lambda event: messages.put(("running", chosen(event.data_out.mip_solution), 0.0))
    )
    highs.run()
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kOptimal:
        messages.put(("optimal", chosen(highs.getSolution().col_value), highs.getObjectiveValue()))
    else:
        infeasible = status == highspy.HighsModelStatus.kInfeasible
        messages.put(("infeasible" if infeasible else "unknown", None, 0.0))


def solve_or_say_why(request: dict[str, Any], messages: "queue.Queue[Message]") -> None:
    try:
        solve(request, messages)
    except Exception as error:  # Else this thread would end unheard.
        messages.put((f"{type(error).__name__}: {error}", None, 0.0))


def main() -> None:
    messages: queue.Queue[Message] = queue.Queue()
    request = pickle.load(sys.stdin.buffer)
    threading.Thread(target=solve_or_say_why, args=(request, messages), daemon=True).start()
    try:
        while sys.stdin.buffer.read(1):
            try:
                message = messages.get(timeout=0.2)
            except queue.Empty:
                message = None
            pickle.dump(message, sys.stdout.buffer)
            sys.stdout.buffer.flush()
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
