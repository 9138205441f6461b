"""Several objectives: `pareto`, which searches for a Pareto front, and the `Front` that it returns."""
