"""The form of a sparse problem: its numbers as integers, and its places in order along a space-filling curve."""
