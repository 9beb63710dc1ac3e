"""Parts of `target_ingest` and `target_tracker`."""
