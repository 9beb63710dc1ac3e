"""Locators: one observation to a fix and, where the method has one, a likelihood over positions."""
