"""From the chains' best states to a `Result`: recounts, checks of the rules, proofs and alternatives."""
