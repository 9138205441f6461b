"""The search of a QAP as full matrices: its form, the default method, and the methods that need that form."""
