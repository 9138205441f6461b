"""From the chains' best states to a Result: the rules, the rivals and the alternatives."""
