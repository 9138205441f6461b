"""The solvers, a folder or file each. `choose` gives a problem the one that suits it."""
