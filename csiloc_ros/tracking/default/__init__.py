"""The default tracker: one particle filter that fuses every radio with whatever tells of motion."""
