"""What is known about a building: floor plan, graph, survey, and the radio maps learned from it."""
