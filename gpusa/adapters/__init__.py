"""gpusa behind the interfaces of SciPy and PuLP."""
