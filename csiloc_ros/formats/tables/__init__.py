"""CSV and its kin, from the single cell to what a table holds."""
