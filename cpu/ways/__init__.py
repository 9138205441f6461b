"""The ways to compute a delta. A kernel is compiled with one of those in hot.py and one of those in cold.py.

Every way gives the deltas of cpu_ref/chain.py, which tests/cpu/test_cpu_equals_reference.py checks. The terms of
the memory layout (lane, band, tile, strip) are defined in cpu/workspace.py.
"""
