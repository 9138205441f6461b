"""Spreadsheets: from cells (text, xlsx, npy), through labels and numbers, to a problem."""
