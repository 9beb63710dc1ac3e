"""How likely each observation is from each pose. Start at `sensor.py`."""
