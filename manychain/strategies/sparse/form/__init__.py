"""Bring a problem into integers, with its places along a curve."""
