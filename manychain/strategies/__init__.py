"""The strategies, each a solver for one kind of problem. `choose.py` picks the one that suits a problem."""
