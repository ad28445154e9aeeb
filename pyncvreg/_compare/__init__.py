"""Comparing a result with R's."""
