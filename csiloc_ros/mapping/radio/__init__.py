"""From fingerprints to a radio map, and how far to believe it. Start at `model.py`."""
