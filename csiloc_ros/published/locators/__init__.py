"""Locators as their papers state them. docs/papers.md lists what was chosen where a paper is silent."""
