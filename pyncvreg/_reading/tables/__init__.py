"""Users' tables: one module reads each format into a `Table`, and the others make a data set of it."""
