"""The tuned CPU back end, which uses tables of deltas, vector instructions and all cores."""
