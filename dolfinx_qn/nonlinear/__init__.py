"""The paper's method. Start at `algorithm.py`."""
