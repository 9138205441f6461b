"""Proofs that a solution is optimal, and bounds where there is none. `prover.py` leads the others."""
