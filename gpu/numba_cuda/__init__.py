"""The back end `numba-cuda`: kernels written in Python, with a thread for each chain of a QAP or of a Model."""
