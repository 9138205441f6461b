"""The ways to compute a delta, which is what swapping the places of two items would add to the cost.

A way is one technique for that. A kernel is compiled with one from hot.py, for chains that accept many
proposals, and one from cold.py, for chains that accept few.

Every way gives the deltas of cpu_ref/chain.py, which tests/cpu/test_cpu_equals_reference.py checks. The terms of
the memory layout (layer, lane, band, tile, strip) are defined in cpu/workspace.py.
"""
