"""Data sets, users' own files, and saved fits."""
