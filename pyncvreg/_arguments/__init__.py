"""Checking what users pass, and the words in which they are told of it."""
