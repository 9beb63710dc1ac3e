"""What is believed about the world. Nothing here knows a filter, a file or a node."""
