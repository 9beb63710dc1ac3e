"""Estimates against the truth: figures and reports."""
