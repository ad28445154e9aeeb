"""Formats that know their own layout: which way round they are, and what in them is not a measurement."""
