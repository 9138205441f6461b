"""Proofs that a solution is optimal, and bounds where no proof is found. Start reading at prover.py."""
