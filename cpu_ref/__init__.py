"""The plain reference: the definition of a chain, written to be read."""
