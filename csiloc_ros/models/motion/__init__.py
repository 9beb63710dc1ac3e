"""How a robot or a walker moves, and how wrong its dead reckoning may be."""
