"""What the system's wireless tools print."""
