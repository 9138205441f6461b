"""The default method for a dense QAP, `auto`. Read method.py first, then islands.py and steering.py."""
