"""The problems: validation, exact costs, and the integer form that chains search."""
