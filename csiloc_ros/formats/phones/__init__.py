"""Logs of phones, as their apps write them."""
