"""Receivers and phones that report over MQTT or HTTP. Start at `reception.py`."""
