"""The comparisons of `manychain verify`, and the timings of `manychain bench`."""
