"""The cells of a table, from text, JSON or a workbook. Nothing here decides what a table means."""
