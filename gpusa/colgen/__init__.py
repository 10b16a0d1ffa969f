"""Column generation: the solver's LP and dives on columns that are made as the duals ask."""
