"""The paper's nine test problems, as files of the OR-Library."""

from pathlib import Path
from typing import NamedTuple

import gpusa


class PaperProblem(NamedTuple):
    name: str
    optimum: int  # With each cost divided by ten and rounded down, as the paper has them.
    columns: int  # Left by the paper's preprocessing.

    def read(self, data: Path) -> gpusa.Problem:
        problem = gpusa.read(next((data / "airline").glob(f"spp{self.name}.*")))
        return gpusa.Problem(problem.costs // 10, problem.matrix)


# For the last two the paper gives 106 and 3049, under a scaling that it does not explain.
PROBLEMS = [
    PaperProblem("nw37", 1004, 639),
    PaperProblem("nw29", 426, 2034),
    PaperProblem("nw30", 393, 1884),
    PaperProblem("nw31", 802, 1823),
    PaperProblem("nw33", 667, 2415),
    PaperProblem("nw19", 1086, 2134),
    PaperProblem("nw06", 779, 5956),
    PaperProblem("kl01", 103, 5915),
    PaperProblem("aa02", 3013, 3846),
]
