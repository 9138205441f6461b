"""The chains of a search for a front, and their archive."""
