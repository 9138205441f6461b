"""The tuned CPU path: delta tables, vector instructions and all cores."""
