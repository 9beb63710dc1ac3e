"""What is known about a building. `mapping` is how it comes to be known."""
