"""The conversion of the user's numbers and rules into the integer matrices that dense chains search."""
