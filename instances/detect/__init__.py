"""The one place that decides what a table is, whatever its role."""
