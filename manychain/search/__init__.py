"""`solve`, and all that it does with any strategy: planning, rounds, stopping, checkpoints and the result."""
