"""A path of solutions: its lambdas, the loop that follows it, and its diagnostics."""
