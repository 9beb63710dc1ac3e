"""Parts of `static_positioning` and `tracker`."""
