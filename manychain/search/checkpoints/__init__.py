"""Save a search as it goes, and take it up again."""
