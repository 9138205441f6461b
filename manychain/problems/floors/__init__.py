"""Floors: departments of given areas and shapes, each of which is laid out as a rectangle."""
