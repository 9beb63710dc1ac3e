"""Many targets at one site: a filter for each, and their comings and goings. Start at `crowd.py`."""
