"""The search of a large sparse problem: swaps that its graph guides, from coarse to fine, again and again."""
