"""The research community's file formats, a file for each."""
