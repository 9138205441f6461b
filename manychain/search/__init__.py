"""solve(): its options, its rounds, stopping and the result."""
