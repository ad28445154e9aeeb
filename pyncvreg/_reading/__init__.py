"""The way in: users' own files, R's data, and the example data sets."""
