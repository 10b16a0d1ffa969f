"""The kernels on GPUs, through CuPy."""
