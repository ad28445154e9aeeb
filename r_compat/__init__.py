"""Comparison with R: one table of cases, run against recorded outputs and against a live R."""
