"""What `manychain verify` and `manychain bench` run."""
