"""From the user's numbers to the one integer form that dense chains search."""
