"""Lists of pairs, from text or from a sheet: edges, flows, distances, routings and groups."""
