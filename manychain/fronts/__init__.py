"""Several objectives: the search for a Pareto front, its weights and its indicators."""
