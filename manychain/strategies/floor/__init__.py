"""The search of a Floor: chains that anneal the cuts of its layout."""
