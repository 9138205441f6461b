"""The search of a Floor, by chains that anneal the cuts of its layout.

manychain/problems/floors/slicing.py defines layouts, cuts, cells, rooms, aims and windows.
"""
