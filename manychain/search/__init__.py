"""solve(): the choice of back end, rounds, stopping and the result."""
