"""The solver "cd": coordinate descent."""
