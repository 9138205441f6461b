"""The methods. Each builds or steers programs; none holds kernel code."""
