"""Filters, and the locator, tracker and smoother that run the models through them. Start at `tracker.py`."""
