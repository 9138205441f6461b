"""The host's side of the CUDA C++ kernels in gpu/kernels/."""
