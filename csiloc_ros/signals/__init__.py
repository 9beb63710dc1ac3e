"""Raw measurements to the quantities that positioning uses."""
