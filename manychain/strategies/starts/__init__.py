"""Computed starts: solutions that are built directly, for chains to improve. Whoever reports one checks it first.

`choose.py` picks a start. `embedding.py` and `matching.py` are the two kinds, and the other files hold their
algorithms.
"""
