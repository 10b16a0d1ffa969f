"""The LP relaxation, and the pruning that its duals allow."""
