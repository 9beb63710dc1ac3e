"""Trackers: measurements in time order to an estimate for any instant."""
