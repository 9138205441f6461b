"""Choose a back end, check it, and fall back from it."""
