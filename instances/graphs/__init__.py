"""The named formats of graphs, such as METIS, GraphML and Matrix Market."""
