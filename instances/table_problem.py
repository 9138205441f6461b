"""A released home of `manychain.load_tables`, kept for the programs that import it."""

from manychain.instances.rules.layouts import read_assignment
from manychain.instances.tables.problem import load_tables, with_linear_costs

__all__ = ["load_tables", "read_assignment", "with_linear_costs"]
