"""The search for a Pareto front: its weights, its archive and its indicators."""
