"""A released home of `manychain.load_tables`, kept for the programs that import it."""

from manychain.instances.assemble.problem import load_tables, with_linear_costs
from manychain.instances.assemble.rules.layouts import read_assignment

__all__ = ["load_tables", "read_assignment", "with_linear_costs"]
