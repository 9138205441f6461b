"""The default search for a large sparse problem: anneal it from coarse to fine, again and again."""
