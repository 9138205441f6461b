"""Figures, for Python and the command line alike. matplotlib is imported only when one is drawn."""
