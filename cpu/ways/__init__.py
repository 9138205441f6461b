"""The ways to a delta. `hot.py` and `cold.py` name those of which a kernel gets one each."""
