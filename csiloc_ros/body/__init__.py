"""Posture, gait and a foot's path, from IMUs that are worn any way round."""
