"""The way from coarse to fine, which the host steers."""
