"""Real floors: departments with areas, and drawn plans with walls."""
