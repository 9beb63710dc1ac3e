"""Everything that makes a site. Start at `fitting.py`."""
