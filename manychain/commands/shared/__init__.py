"""What the commands share: parsing, reading the problem, and saving the result."""
