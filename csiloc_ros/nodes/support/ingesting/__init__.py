"""Parts of the ingest nodes."""
