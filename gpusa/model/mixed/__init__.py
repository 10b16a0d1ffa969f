"""Continuous and unbounded variables, restated in whole numbers where the others settle them."""
