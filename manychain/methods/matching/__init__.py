"""Starts for graph matching."""
