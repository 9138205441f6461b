"""Figures, for Python and the command line alike. They need matplotlib only when they are drawn."""
