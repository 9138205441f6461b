"""Graphs from files: edge lists, Matrix Market, METIS, GraphML and GML."""
