"""What a method is, and the annealers that run on any problem. None holds kernel code."""
