"""The user's model: how it is restated for the solver, and how solutions are checked against it."""
