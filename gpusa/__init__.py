"""Set partitioning by parallel annealing, on a GPU or a CPU.

The names in `__all__` are the public interface, and so is `PulpSolver`, which needs PuLP.
Everything else may change.
"""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

# Python started inside a checkout finds these sources first; this finds the installed extension.
__path__ = extend_path(__path__, __name__)
__version__ = "0.4.0"

if TYPE_CHECKING:
    from gpusa.adapters.pulp_solver import PulpSolver as PulpSolver
    from gpusa.adapters.scipy_milp import milp
    from gpusa.api import plan, roster, solve, solve_lp
    from gpusa.batch.driver import solve_batch
    from gpusa.crew.verifying import verify_plan, verify_roster
    from gpusa.errors import BackendError, InputError
    from gpusa.io.reader import read
    from gpusa.io.solutions.verify import verify
    from gpusa.problem import Problem
    from gpusa.report.saving import save, to_frame
    from gpusa.result import Result
    from gpusa.synthetic import generate

__all__ = [
    "BackendError",
    "InputError",
    "Problem",
    "Result",
    "generate",
    "milp",
    "plan",
    "read",
    "roster",
    "save",
    "solve",
    "solve_batch",
    "solve_lp",
    "to_frame",
    "verify",
    "verify_plan",
    "verify_roster",
]

# Imported on first use, so that `gpusa --help` does not wait for NumPy.
_HOMES = {
    "BackendError": "errors",
    "InputError": "errors",
    "Problem": "problem",
    "PulpSolver": "adapters.pulp_solver",
    "Result": "result",
    "generate": "synthetic",
    "milp": "adapters.scipy_milp",
    "plan": "api",
    "read": "io.reader",
    "roster": "api",
    "save": "report.saving",
    "solve": "api",
    "solve_batch": "batch.driver",
    "solve_lp": "api",
    "to_frame": "report.saving",
    "verify": "io.solutions.verify",
    "verify_plan": "crew.verifying",
    "verify_roster": "crew.verifying",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'gpusa' has no attribute {name!r}")
        return getattr(import_module(f"gpusa.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
