"""Before the first round: open the machine, measure it, and settle all that the request left open."""
