"""A parser for each form of table: matrices, lists of pairs, points, floor plans, routings and groups."""
