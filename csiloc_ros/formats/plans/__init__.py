"""Floor plans and their graphs."""
