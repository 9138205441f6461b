"""The chain that runs a Model, on the CPU and in numba.cuda alike."""
