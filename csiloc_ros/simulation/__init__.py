"""Simulated buildings, radios and drives. Nothing here shares a model with the estimators."""
