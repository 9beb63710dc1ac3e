"""A sparse, robust pose graph: one solver, and a small class for each kind of evidence."""
