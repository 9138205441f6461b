"""Results and progress as text, for Python and the command line alike."""
