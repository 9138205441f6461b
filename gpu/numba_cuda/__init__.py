"""Kernels written in Python: a thread for each chain, of a QAP or of any Model."""
