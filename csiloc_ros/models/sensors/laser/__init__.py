"""A laser on the floor plan. Start at `model.py`."""
