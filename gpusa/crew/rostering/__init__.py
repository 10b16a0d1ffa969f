"""The search for rosters."""
