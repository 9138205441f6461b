"""The search under `max_moves`: swaps that never take too many items from their current places."""
