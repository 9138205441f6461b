"""Large sparse problems: graphs of flows, and places that need no matrix."""
