"""The base classes of methods and searches, and the annealers that run on any problem. No kernel is here."""
