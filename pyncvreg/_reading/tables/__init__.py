"""Users' tables: one module reads each format into a `FileTable`, and the others make a data set of it."""
