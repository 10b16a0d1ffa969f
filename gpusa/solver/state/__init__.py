"""What a solve keeps while it runs: the prepared problem, and each run's solutions and bound."""
