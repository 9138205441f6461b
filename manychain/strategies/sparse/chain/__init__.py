"""One chain of guided moves, as every back end compiles it."""
