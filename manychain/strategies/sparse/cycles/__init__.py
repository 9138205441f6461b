"""The cycles of the sparse search, which the host steers: coarsen the problem, then anneal from coarse to fine.

Read `search.py` first. A coarse item or place is the *parent* of the finer ones that it joins, and they are its
*parts*. A level's *depth* is how often the problem was coarsened to make it.
"""
