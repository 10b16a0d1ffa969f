"""The kernels restated in NumPy, to hold the compiled ones against."""
