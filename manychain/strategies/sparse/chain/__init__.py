"""The parts of a chain of guided moves, which every back end compiles. `cpu_ref/sparse.py` shows their use."""
