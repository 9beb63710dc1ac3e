"""Signal strengths, compared with a radio map. Start at `model.py`."""
