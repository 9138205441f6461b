"""An import path of `manychain.load_tables` that was released, and is kept for the programs that use it."""

from manychain.instances.assemble.problem import load_tables, with_linear_costs
from manychain.instances.assemble.rules.layouts import read_assignment

__all__ = ["load_tables", "read_assignment", "with_linear_costs"]
