"""The check of a solution against the original problem. It uses nothing of the solver."""
