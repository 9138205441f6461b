"""Solutions that are computed, for chains to start from. Whoever reports one checks it first."""
