"""The chain loop for models, floors and few moves, which runs on the CPU and in numba.cuda alike."""
