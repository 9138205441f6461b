"""The integer form of a large sparse problem, which chains search by swaps that its graph guides."""
