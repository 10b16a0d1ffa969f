"""The limits that the options put on every kind of search."""

from gpusa._native import Stop
from gpusa.options import Options


def limit_reached(
    options: Options,
    stop: Stop,
    objective: float | None,
    gap: float | None,
    steps: float,
    maximizes: bool = False,
) -> str | None:
    """The limit that ends a search with this best objective, gap and number of steps, if any."""
    if objective is not None and options.target is not None:
        excess = (objective - options.target) * (-1 if maximizes else 1)
        if excess <= 1e-12 * abs(objective):
            return "target"
    if gap is not None and 0 < options.gap >= gap:
        return "gap"
    if stop.requested:
        return "interrupt"
    if options.steps is not None and steps >= options.steps:
        return "steps"
    return "time_limit" if stop.reached else None
