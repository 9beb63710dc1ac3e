"""Ranges to anchors, and their differences. Start at `model.py`."""
