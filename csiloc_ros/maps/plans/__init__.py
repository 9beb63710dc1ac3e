"""The floor plan, and the Voronoi graph of its free space."""
