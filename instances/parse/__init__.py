"""A parser for each kind of table: matrices, lists of pairs, points, floor plans, routings and groups."""
