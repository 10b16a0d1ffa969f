"""One solver on one model, in a process of its own. It reports to compare.py in JSON lines.

The clock runs from the moment the solver holds the model: reading and building are left out.
"""

import json
import re
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np


class Reporter:
    def start(self) -> None:
        self._say(started=True)
        self._started = time.perf_counter()

    def improved(self, objective: float) -> None:
        self._say(seconds=time.perf_counter() - self._started, objective=objective)

    def stop(self) -> None:
        self._say(ended=time.perf_counter() - self._started)

    def answer(self, proved: bool, values: Any) -> None:
        columns = (
            None if values is None else {int(j): float(values[j]) for j in np.flatnonzero(values)}
        )
        self._say(proved=proved, columns=columns)

    def _say(self, **event: Any) -> None:
        # Unlike ru_maxrss, this does not begin at the size of the parent process.
        peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
        print("\n" + json.dumps(event | {"peak": int(peak[0]) / 1024}), flush=True)


def run_gpusa(folder: Path, limit: float, seed: int, threads: int, report: Reporter) -> None:
    import pickle

    from gpusa import solve

    problem = pickle.loads((folder / "problem.pickle").read_bytes())
    report.start()
    result = solve(
        problem,
        time_limit=limit,
        seed=seed,
        threads=threads,
        callback=lambda found: report.improved(found.objective),
    )
    report.stop()
    values = np.bincount(result.indices, result.values) if result.indices else None
    report.answer(result.status == "optimal", values)


def run_highs(folder: Path, limit: float, seed: int, threads: int, report: Reporter) -> None:
    import highspy

    highs = highspy.Highs()
    options = {
        "log_to_console": False,
        "time_limit": limit,
        "random_seed": seed,
        "threads": threads,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 0.0,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.readModel(str(folder / "problem.mps"))
    highs.cbMipImprovingSolution.subscribe(
        lambda event: report.improved(event.data_out.objective_function_value)
    )
    report.start()
    highs.run()
    report.stop()
    solution = highs.getSolution()
    proved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    report.answer(proved, np.array(solution.col_value) if solution.value_valid else None)


def run_scip(folder: Path, limit: float, seed: int, threads: int, report: Reporter) -> None:
    """SCIP's search has one thread."""
    from pyscipopt import SCIP_EVENTTYPE, Model

    def improved(model: Any, event: Any) -> None:
        report.improved(model.getSolObjVal(model.getBestSol()))

    model = Model()
    model.hideOutput()
    model.readProblem(str(folder / "problem.mps"))
    model.setParams(
        {"limits/time": limit, "limits/gap": 0.0, "randomization/randomseedshift": seed}
    )
    model.attachEventHandlerCallback(improved, [SCIP_EVENTTYPE.BESTSOLFOUND])
    report.start()
    model.optimize()
    report.stop()
    values = None
    if model.getNSols():
        values, best = np.zeros(model.getNVars(False)), model.getBestSol()
        for variable in model.getVars():
            values[int(variable.name[1:])] = model.getSolVal(best, variable)
    report.answer(model.getStatus() == "optimal", values)


def run_cpsat(folder: Path, limit: float, seed: int, threads: int, report: Reporter) -> None:
    from ortools.sat.python import cp_model

    class Improvements(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            report.improved(self.objective_value)

    arrays = dict(np.load(folder / "problem.npz"))
    if arrays["continuous"].any():
        _run_cpsat_as_mip(folder, limit, seed, threads, report)
        return
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    _fill_proto(model.proto, arrays)
    solver.parameters.max_time_in_seconds, solver.parameters.random_seed = limit, seed
    solver.parameters.num_workers, solver.parameters.absolute_gap_limit = threads, 0.0
    report.start()
    status = solver.solve(model, Improvements())
    report.stop()
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    report.answer(
        status == cp_model.OPTIMAL,
        np.array(list(solver.response_proto.solution)) if found else None,
    )


def _run_cpsat_as_mip(
    folder: Path, limit: float, seed: int, threads: int, report: Reporter
) -> None:
    """Through OR-Tools' own scaling of continuous variables, which reports no progress."""
    from ortools.linear_solver.python import model_builder

    model, solver = model_builder.Model(), model_builder.Solver("sat")
    model.import_from_mps_file(str(folder / "problem.mps"))
    solver.set_time_limit_in_seconds(limit)
    solver.set_solver_specific_parameters(f"num_workers:{threads},random_seed:{seed}")
    report.start()
    status = solver.solve(model)
    found = status in (model_builder.SolveStatus.OPTIMAL, model_builder.SolveStatus.FEASIBLE)
    if found:
        report.improved(solver.objective_value)
    report.stop()
    values = np.array([solver.value(each) for each in model.get_variables()]) if found else None
    report.answer(status == model_builder.SolveStatus.OPTIMAL, values)


def _fill_proto(proto: Any, arrays: dict[str, Any]) -> None:
    """CP-SAT's rows are whole numbers, so fractional ones are scaled by a million."""
    for bounds in zip(
        arrays["column_lower"].tolist(), arrays["column_upper"].tolist(), strict=True
    ):
        proto.variables.add().domain.extend([int(bound) for bound in bounds])
    for row, (lower, upper) in enumerate(
        zip(arrays["row_lower"], arrays["row_upper"], strict=True)
    ):
        entries = slice(*arrays["indptr"][row : row + 2])
        values, linear = arrays["data"][entries], proto.constraints.add().linear
        scale = 1 if np.all(values == np.round(values)) else 1e6
        linear.vars.extend(arrays["indices"][entries].tolist())
        linear.coeffs.extend(np.round(values * scale).astype(int).tolist())
        linear.domain.extend(
            [int(max(np.ceil(lower * scale), -1e15)), int(min(np.floor(upper * scale), 1e15))]
        )
    costs = arrays["costs"]
    whole = np.all(costs == np.round(costs))
    objective = proto.objective if whole else proto.floating_point_objective
    objective.vars.extend(list(range(len(costs))))
    objective.coeffs.extend((costs.astype(int) if whole else costs).tolist())
    objective.offset = float(arrays["constant"])


def run_pycft(folder: Path, limit: float, seed: int, threads: int, report: Reporter) -> None:
    """The heuristic of Caprara, Fischetti and Toth, on one thread. It takes only covering."""
    from pycft import SetCoverSolver

    arrays, solver = dict(np.load(folder / "problem.npz")), SetCoverSolver()
    costs, owners = arrays["costs"], arrays["indices"]
    rows = np.repeat(np.arange(len(arrays["row_lower"])), np.diff(arrays["indptr"]))
    ends = np.cumsum(np.bincount(owners, minlength=len(costs)))[:-1]
    for cost, covered in zip(
        costs, np.split(rows[np.argsort(owners, kind="stable")], ends), strict=True
    ):
        solver.add_set(covered.tolist(), float(cost))
    report.start()
    solver.solve(seed=seed, time_limit=limit, verbose=0)
    report.improved(solver.get_cost())
    report.stop()
    report.answer(False, np.bincount(solver.get_solution()))


def run_localmip(folder: Path, limit: float, seed: int, threads: int, report: Reporter) -> None:
    """A local search on one thread. It proves nothing, and its clock includes reading."""
    from localmip_py import LocalMIP

    solver = LocalMIP()
    solver.set_model_file(str(folder / "problem.mps"))
    solver.set_time_limit(limit)
    solver.set_random_seed(seed)
    solver.set_log_obj(False)
    report.start()
    solver.run()
    if solver.is_feasible():
        report.improved(solver.get_obj_value())
    report.stop()
    report.answer(False, np.array(solver.get_solution()) if solver.is_feasible() else None)


SOLVERS = {"gpusa": run_gpusa, "scip": run_scip, "highs": run_highs, "cpsat": run_cpsat}
SOLVERS |= {"pycft": run_pycft, "localmip": run_localmip}

if __name__ == "__main__":
    solver, folder, limit, seed, threads = sys.argv[1:]
    SOLVERS[solver](Path(folder), float(limit), int(seed), int(threads), Reporter())
